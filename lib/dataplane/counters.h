/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What a worker counts. Between any two bursts:
 *
 *   received + train_replies = reflected + waiting + the sum of dropped
 */
#pragma once

#include <stddef.h>

#include "reflect/drop.h"
#include "wire/tos.h"

/* clang-format off */
#define COUNTERS(X) \
	X(received,          "test packets: UDP to a port that we listen on") \
	X(reflected,         "replies handed to the port") \
	X(train_replies,     "replies granted to trains, beyond the first of each") \
	X(fast_path,         "test packets that the fast path took") \
	X(delayed,           "replies that waited for their session's bucket") \
	X(sessionless,       "test packets that found no room in the session table") \
	X(sessions_created,  "sessions learned") \
	X(sessions_expired,  "sessions removed for being idle") \
	X(tlv_hmac_failed,   "requests whose TLVs came back with the I flag") \
	X(trains,            "Reflected Test Packet Control requests granted several replies") \
	X(trains_limited,    "such requests that met a limit or the MTU (C flag)") \
	X(trains_replayed,   "such requests that were not in sequence (U flag)") \
	X(trains_conflicted, "such requests that also asked for no reply (U flag)") \
	X(fragments,         "IP fragments received") \
	X(sender_replies_lost, "replies to our senders that could not be passed to their worker") \
	X(ignored,           "frames that are not test packets and that nothing here needs") \
	X(malformed,         "frames without a usable IP header") \
	X(host_passed,       "frames passed to a host interface") \
	X(host_limited,      "frames for a host interface, dropped by its rate limit or full ring") \
	X(host_sent,         "frames sent for a host interface") \
	X(host_tx_full,      "frames from a host interface that the port would not take")
/* clang-format on */

struct counters {
#define X(name, meaning) uint64_t name;
	COUNTERS(X)
#undef X
	uint64_t dropped[DROP_COUNT];
	uint64_t ecn_received[ECN_COUNT]; /* of test packets that were admitted */
};

struct counter_info {
	const char *name;
	const char *meaning;
	size_t offset;
};

/** One row for each of COUNTERS, then a row without a name. */
extern const struct counter_info counter_table[];

static inline uint64_t
counter_value(const struct counters *counters, const struct counter_info *info)
{
	return *(const uint64_t *)((const char *)counters + info->offset);
}

void counters_add(struct counters *total, const struct counters *more);
