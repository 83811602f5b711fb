/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Losses whose direction the sender has not given yet. It gives only totals, so an episode must
 * last until they stop moving, or its directions would be taken for the next one's.
 */
#pragma once

#include "history/records.h"
#include "sender/sender.h"

/** Zero it to start. */
struct episode {
	uint32_t lost; /* 0 between episodes */
	uint32_t bursts;
	uint32_t answers;            /* since the last loss */
	uint32_t first;              /* the sequence number of the first loss */
	uint32_t before[DIRECTIONS]; /* the low bits of the sender's counts before it */
	int64_t carried_from;        /* the earliest closed interval that has some, or 0 */

	/* These outlast an episode. */
	uint16_t highest;  /* of the low bits of the reflector's numbers */
	uint16_t disorder; /* the most places by which a probe has been overtaken on the way out */
};

void episode_lose(struct episode *episode, const struct sender *sender, uint32_t sequence,
		  bool begins_burst);

/** Takes the next probe that was answered. Returns true if the episode is now ripe to end. */
bool episode_answer(struct episode *episode, const struct sender *sender, uint16_t number,
		    bool overtaken);

/** Takes back a loss whose reply came late. Returns false if it was not in this episode. */
bool episode_recover(struct episode *episode, uint32_t sequence);

/** Gives the open interval its part, and returns what the closed ones need for theirs. */
struct history_placement episode_end(struct episode *episode, const struct sender *sender,
				     struct history_interval *interval);
