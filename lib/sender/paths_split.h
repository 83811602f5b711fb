/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds the flows to which something happens more often than to the others. */
#pragma once

#include "sender/paths_flow.h"

/** These are doubles because a long run outgrows struct share. */
struct paths_tally {
	double hits;
	double maybe; /* further packets that may have been hits; they never count against a flow */
	double packets;
};

enum paths_side {
	PATHS_USUAL,
	PATHS_SUSPECT, /* among the worse flows, but perhaps by chance */
	PATHS_WORSE,
};

static inline void
paths_tally_add(struct paths_tally *into, struct paths_tally more)
{
	into->hits += more.hits;
	into->maybe += more.maybe;
	into->packets += more.packets;
}

/** Gives each flow a side. Returns false, with every flow usual, if chance explains the spread. */
bool paths_split(const struct paths_tally *tallies, size_t count, enum paths_side *sides);

/** Tells whether one flow of `count` has more hits than chance allows, beside the usual flows. */
bool paths_exceeds(struct paths_tally flow, struct paths_tally usual, size_t count);
