/* SPDX-License-Identifier: BSD-3-Clause */
/* What one worker has counted under each rule, in an array of RULE_SLOTS. */
#pragma once

#include "reflect/policies.h"

struct tally {
	uint64_t packets;
	uint64_t dropped;
	uint32_t sessions;
	uint32_t id; /* of the rule; a slot's counts start again with its next rule */
};

/** Returns the counts of a rule that one of the worker's sessions has under the present rules. */
static inline struct tally *
tallies_at(struct tally *tallies, uint32_t id)
{
	return &tallies[id % RULE_SLOTS];
}

/** Returns the counts of any rule that exists. */
static inline struct tally *
tallies_claim(struct tally *tallies, uint32_t id)
{
	struct tally *tally = tallies_at(tallies, id);

	if (tally->id != id)
		*tally = (struct tally){.id = id};
	return tally;
}

/** Counts the end of a session, whose rule may have gone long ago. */
static inline void
tallies_leave(struct tally *tallies, uint32_t id)
{
	struct tally *tally = tallies_at(tallies, id);

	tally->sessions -= tally->id == id && tally->sessions > 0;
}

/** Counts a session's change from one rule to another, which may be the same. */
static inline void
tallies_move(struct tally *tallies, uint32_t from, uint32_t to)
{
	if (from == to)
		return;
	tallies_leave(tallies, from);
	tallies_claim(tallies, to)->sessions++;
}
