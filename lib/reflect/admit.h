/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides whether a packet is answered, and under which policy. */
#pragma once

#include "reflect/drop.h"
#include "reflect/reply.h"
#include "reflect/request.h"

enum drop reflect_admit(struct request *request);

struct session_key reflect_session_key(const struct request *request);

/**
 * Checks a waiting reply against newer rules, and refreshes its keys and its session's policy.
 * False if those rules would not have sent it.
 */
bool reflect_confirm(const struct rules *rules, struct session_ref session, struct reply *reply);

/*
 * Longer than any path's round trip, yet so short that random padding falls in it once in thirty
 * million times.
 */
#define LOOP_WINDOW_S 64

/**
 * Whether the seconds of a request's Session-Sender Timestamp field, which a true sender leaves
 * zero or random, are those of a reply that we have just sent.
 */
static inline bool
reflect_is_own_timestamp(uint32_t seconds, uint32_t ntp_now, uint32_t ptp_now)
{
	return seconds != 0 &&
	       (ntp_now - seconds < LOOP_WINDOW_S || ptp_now - seconds < LOOP_WINDOW_S);
}
