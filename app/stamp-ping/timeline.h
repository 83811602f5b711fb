/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Records delay and loss over time in constant memory. When the slices run out, each two neighbours
 * are merged into one of twice the width.
 */
#pragma once

#include "sender/sender.h"

#define TIMELINE_SLICES 512

struct slice {
	struct range rtt;
	uint64_t lost;
	uint64_t ce_marks;
};

struct timeline {
	int64_t start; /* UTC */
	int64_t width;
	unsigned int used;
	struct slice slices[TIMELINE_SLICES];
};

/** Returns the slice for a probe sent at this time. The caller must have set start and width. */
struct slice *timeline_slice(struct timeline *timeline, int64_t utc);
