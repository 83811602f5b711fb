/* SPDX-License-Identifier: BSD-3-Clause */
/* The arithmetic of a sender's schedule. */
#pragma once

#include <math.h>

#include "base/util.h"

/* Probes that are due this recently are still sent, in a burst; older ones are skipped. */
#define CATCH_UP NS_PER_MS

/** Moves `due` past the probes that are too late to send, and returns how many those are. */
static inline int64_t
schedule_skip_late(int64_t *due, int64_t now, int64_t interval)
{
	if (now - *due <= MAX(interval, CATCH_UP))
		return 0;

	const int64_t missed = (now - *due) / interval;

	*due += missed * interval;
	return missed;
}

/** Draws a gap by RFC 2330, section 11.1.3, from the top bits of Knuth's MMIX generator. */
static inline int64_t
schedule_poisson_gap(uint64_t *random, int64_t mean)
{
	*random = *random * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
	return llround(-log((double)((*random >> 11) + 1) * 0x1p-53) * (double)mean);
}
