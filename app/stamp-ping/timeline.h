/* SPDX-License-Identifier: BSD-3-Clause */
/* Delay and loss over time in constant memory: when the slices run out, each pair becomes one. */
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

/** The slice for a probe that was sent at this time. Set start and width first. */
struct slice *timeline_slice(struct timeline *timeline, int64_t utc);
