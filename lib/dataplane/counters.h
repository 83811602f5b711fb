/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What a worker counts. Between any two bursts:
 *
 *   received + train_replies = reflected + waiting + the sum of dropped
 */
#pragma once

#include "reflect/drop.h"
#include "wire/tos.h"

/* clang-format off */
#define WORKER_EVENTS(X) \
	X(EVENT_RECEIVED,            "received",            "test packets: UDP to a port that we listen on") \
	X(EVENT_REFLECTED,           "reflected",           "replies handed to the port") \
	X(EVENT_TRAIN_REPLIES,       "train_replies",       "replies granted to trains, beyond the first of each") \
	X(EVENT_FAST_PATH,           "fast_path",           "test packets that the fast path took") \
	X(EVENT_DELAYED,             "delayed",             "replies that waited because their session was over its rate") \
	X(EVENT_SESSIONLESS,         "sessionless",         "test packets without a session, as the table or their source's share of it was full") \
	X(EVENT_SESSIONS_CREATED,    "sessions_created",    "sessions learned") \
	X(EVENT_SESSIONS_EXPIRED,    "sessions_expired",    "sessions removed for being idle") \
	X(EVENT_SESSIONS_EVICTED,    "sessions_evicted",    "sessions removed from a full table to make room for another sender") \
	X(EVENT_TLV_HMAC_FAILED,     "tlv_hmac_failed",     "requests whose TLVs came back with the I flag") \
	X(EVENT_TRAINS,              "trains",              "Reflected Test Packet Control requests granted several replies") \
	X(EVENT_TRAINS_LIMITED,      "trains_limited",      "requests for a train that a limit or the MTU cut short (C flag)") \
	X(EVENT_TRAINS_REPLAYED,     "trains_replayed",     "requests for a train that were replayed or not in sequence (U flag)") \
	X(EVENT_TRAINS_CONFLICTED,   "trains_conflicted",   "requests for a train that also asked for no reply (U flag)") \
	X(EVENT_FRAGMENTS,           "fragments",           "IP fragments received") \
	X(EVENT_NEXT_HOPS_LIMITED,   "next_hops_limited",   "searches for a next hop that were put off, because one source asked for too many") \
	X(EVENT_SENDER_REPLIES_LOST, "sender_replies_lost", "replies to our senders that could not be passed to their worker") \
	X(EVENT_FINDINGS_LOST, "findings_lost", "intervals and outage edges of our senders that the control lcore had no time to take") \
	X(EVENT_IGNORED,             "ignored",             "frames that are not test packets and that nothing here needs") \
	X(EVENT_MALFORMED,           "malformed",           "frames without a usable IP header") \
	X(EVENT_HOST_PASSED,         "host_passed",         "frames passed to a host interface") \
	X(EVENT_HOST_LIMITED,        "host_limited",        "frames for a host interface, dropped by a rate limit or its full ring") \
	X(EVENT_HOST_SENT,           "host_sent",           "frames sent for a host interface") \
	X(EVENT_HOST_TX_FULL,        "host_tx_full",        "frames from a host interface that the port would not take") \
	X(EVENT_HOST_LOST,           "host_lost",           "frames that a host interface did not take")
/* clang-format on */

enum worker_event {
	WORKER_EVENTS(COUNTER_ID) EVENT_COUNT,
};

struct counters {
	uint64_t events[EVENT_COUNT];
	uint64_t dropped[DROP_COUNT];
	uint64_t ecn_received[ECN_COUNT]; /* of test packets that were admitted */
};

extern const struct counter event_counters[];

/** Adds every counter of `more` to `total`. */
void counters_merge(struct counters *total, const struct counters *more);
