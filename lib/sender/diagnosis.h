/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A diagnosis steers a sender's probes and draws conclusions from the replies. Like the sender it
 * does no I/O. Its state is `size` zeroed octets. All but start, plan, reply and json may be NULL.
 */
#pragma once

#include "sender/sender.h"

enum plan {
	PLAN_SEND,
	PLAN_WAIT, /* ask again shortly */
	PLAN_DONE,
};

struct diagnosis_limits {
	uint8_t max_hops;
	uint16_t reply_length;  /* the largest UDP payload that we can receive */
	uint16_t header_length; /* IP and UDP */
	uint64_t max_rate;      /* bits a second */
};

/** An ICMP Time Exceeded message about one of our probes. */
struct hop_report {
	struct ip_addr router;
	uint8_t quoted_tos;
	bool has_sequence; /* a router need quote no more than the UDP header */
	uint32_t sequence;
};

struct diagnosis {
	const char *name;
	size_t size;
	void (*start)(void *state, const struct sender_config *config,
		      const struct diagnosis_limits *limits);
	/** Is offered each probe that falls due, and may change it. */
	enum plan (*plan)(void *state, int64_t now, struct sender_probe *probe);
	/** Gets no duplicates. */
	void (*reply)(void *state, int64_t now, const struct sender_reply *reply);
	void (*lost)(void *state, const struct sender_record *probe);
	void (*hop)(void *state, const struct hop_report *report);
	/** Says that this host has just dropped replies, which is no fault of the path. */
	void (*overflow)(void *state);
	/** Adds the verdicts that only the diagnosis can reach. */
	void (*amend)(const void *state, struct sender_results *results);
	/** Tells whether the diagnosis could be made. What it could not measure is null. */
	bool (*concluded)(const void *state);

	/** An object whose "findings" are plain sentences. */
	json_t *(*json)(const void *state);
};

extern const struct diagnosis survey_diagnosis;
extern const struct diagnosis locate_diagnosis;
extern const struct diagnosis compare_ecn_diagnosis;
extern const struct diagnosis capacity_diagnosis;

/** How long to wait for an answer that may never come, given the slowest so far (0: none). */
static inline int64_t
diagnosis_wait(int64_t slowest_rtt, int64_t timeout)
{
	return slowest_rtt == 0 ? timeout : MIN(MAX(3 * slowest_rtt, 200 * NS_PER_MS), timeout);
}
