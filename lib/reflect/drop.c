/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/drop.h"

const struct counter drop_counters[] = COUNTER_TABLE(DROP_REASONS);
