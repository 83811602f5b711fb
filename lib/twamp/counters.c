/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/counters.h"

const struct counter twamp_counters[] = COUNTER_TABLE(TWAMP_EVENTS);
