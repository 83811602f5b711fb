/* SPDX-License-Identifier: BSD-3-Clause */
/* The response to CE marks (draft-ietf-ippm-stamp-cos-ecn, section 3.4). */
#pragma once

#include "sender/exchange.h"

struct congestion {
	double share; /* of the configured rate */
	int64_t rtt;  /* smoothed; 0 before the first reply */
	int64_t changed_at;
	int64_t reduced_at;
	uint32_t next_round; /* probes before this one left at the rate before the last cut */
};

struct congestion congestion_start(int64_t now);

/** Smooths the round trip as TCP does (RFC 6298, section 2). congestion_update() calls this. */
static inline void
congestion_note_rtt(struct congestion *congestion, int64_t rtt)
{
	const int64_t error = MAX(rtt, 1) - congestion->rtt;

	congestion->rtt += congestion->rtt != 0 ? error / 8 : error;
}

/** Takes a reply, and returns whether it lowered the rate. */
bool congestion_update(struct congestion *congestion, const struct sender_config *config,
		       int64_t now, uint32_t next_sequence, const struct sender_reply *reply);

int64_t congestion_interval(const struct congestion *congestion, int64_t configured);

/** Asks for fewer and slower replies, and once only one is left, for a shorter one. */
struct sender_train congestion_train(const struct congestion *congestion,
				     struct sender_train configured);
