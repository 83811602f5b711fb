/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Joins the real sender engine to a real worker by a scenario's path, on simulated time, and keeps
 * an account of what truly became of each probe.
 */
#pragma once

#include "scenario.h"
#include "sender/sender.h"

#define MOST_PROBES 2048
#define MOST_REPLIES 16384

struct true_probe {
	bool measuring; /* it was sent, and not as a closing probe */
	bool closing;
	unsigned int arrivals;  /* at the reflector */
	unsigned int numbered;  /* replies that the reflector made */
	unsigned int delivered; /* of those, how many reached the sender at least once */
	unsigned int run;       /* which of the reflector's runs of numbers answered it first */
	uint32_t number;
	bool out_of_place; /* it overtook another on the way out, or was overtaken */
	int64_t sent_at;
	int64_t answered_at;
};

struct truth {
	uint32_t probe_count;
	struct true_probe probes[MOST_PROBES];
	unsigned int runs;  /* how many times the numbering has started again */
	uint64_t datagrams; /* that answered measuring probes, with every copy */
	uint64_t rtt_count;
	int64_t rtts[MOST_REPLIES];

	/* These are of the replies that the sender said it used. */
	uint64_t delay_counts[DIRECTIONS];
	int64_t delays[DIRECTIONS][MOST_REPLIES];
	uint64_t marks[DIRECTIONS][MARK_FIELDS][VERDICTS];
	uint64_t changed_to[DIRECTIONS][DSCP_COUNT + ECN_COUNT];
	uint64_t ce_marks[DIRECTIONS];
	uint64_t wrong_delays; /* replies whose own figures were not the true ones */

	struct sender_results before_stop; /* of a sender without a count */
};

/** Returns the sender, which has finished and stays valid until the next call. */
const struct sender *network_run(const struct scenario *scenario, struct truth *truth);

void network_release(void);
