/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/counters.h"

const struct counter sctp_event_counters[] = COUNTER_TABLE(SCTP_EVENTS);
const struct counter sctp_drop_counters[] = COUNTER_TABLE(SCTP_DROPS);
