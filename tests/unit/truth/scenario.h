/* SPDX-License-Identifier: BSD-3-Clause */
/* A seeded description of a run: a sender, a reflector, and all that goes wrong between them. */
#pragma once

#include "sender/options.h"
#include "wire/marks.h"

enum reflector_kind {
	REFLECTOR_STATEFUL,
	REFLECTOR_STATELESS,
	REFLECTOR_LIGHT,
	REFLECTOR_LIGHT_STATELESS,
};

/** Shares are in thousandths. */
struct link {
	int64_t delay;
	int64_t jitter;
	bool keeps_order;
	unsigned int loss;
	unsigned int burst_start; /* then each further packet of the burst is lost with 3 in 4 */
	unsigned int doubling;
	unsigned int straggling;
	int64_t straggle; /* the most that a straggler is held up by */
	int64_t outage_from;
	int64_t outage_to;
	unsigned int rewriting;
	uint8_t rewrite_mask; /* the bits of the TOS octet that are replaced */
	uint8_t rewrite_to[2];
	unsigned int marking; /* of ECT packets, as CE */
};

enum upset_kind {
	UPSET_RESTART,
	UPSET_NEW_MAPPING, /* a NAT gives the sender another port */
	UPSET_OLD_MAPPING, /* or one that an earlier sender had, with its count */
	UPSET_STEP_SENDER,
	UPSET_STEP_REFLECTOR,
	UPSET_KINDS,
};

struct upset {
	enum upset_kind kind;
	int64_t at;
	int64_t amount;
};

struct scenario {
	uint64_t seed;
	struct probe_options options;
	int64_t stop_at; /* for a sender without a count */
	enum reflector_kind reflector;
	int64_t clock_offset;
	int64_t session_timeout;    /* 0 for the default */
	unsigned int reflector_pps; /* its own rate limit, or 0 */
	unsigned int earlier_count; /* the port's session has had so many packets before */
	struct link links[DIRECTIONS];
	unsigned int upset_count;
	struct upset upsets[3];
};

struct scenario scenario_make(uint64_t seed);
