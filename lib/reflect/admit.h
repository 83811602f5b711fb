/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides whether a packet is answered, and under which policy. */
#pragma once

#include "reflect/drop.h"
#include "reflect/reply.h"
#include "reflect/request.h"

/**
 * Checks a classified test packet's lengths, checksums, addresses, access and HMACs, and chooses
 * its policy. Returns DROP_NONE, with the last part of the request filled in, or the reason to drop
 * it.
 */
enum drop reflect_admit(struct request *request);

/** Returns the key of an admitted request's session. */
struct session_key reflect_session_key(const struct request *request);

/** Returns the policy of a session that has been admitted or confirmed under these rules. */
const struct policy *reflect_session_policy(const struct rules *rules, struct session_ref session,
					    struct blend *blend);

/**
 * Checks a waiting reply against newer rules, and refreshes its keys and its session's policy.
 * Returns false if those rules would not have sent it.
 */
bool reflect_confirm(const struct rules *rules, struct session_ref session, struct reply *reply);

/*
 * This is longer than any round trip, yet short enough that random padding falls within it only
 * once in thirty million packets.
 */
#define LOOP_WINDOW_S 64

/**
 * Detects one of our own replies that another reflector has sent back. `seconds` is from the
 * request's Session-Sender Timestamp field. A real sender leaves that zero or random, while a
 * reflection has there the T3 that we wrote a moment ago.
 */
static inline bool
reflect_is_own_timestamp(uint32_t seconds, uint32_t ntp_now, uint32_t ptp_now)
{
	return seconds != 0 &&
	       (ntp_now - seconds < LOOP_WINDOW_S || ptp_now - seconds < LOOP_WINDOW_S);
}
