/* SPDX-License-Identifier: BSD-3-Clause */
#include "timeline.h"

static void
widen(struct timeline *timeline)
{
	for (unsigned int i = 0; i < TIMELINE_SLICES; i++) {
		struct slice from = timeline->slices[i], *into = &timeline->slices[i / 2];

		timeline->slices[i] = (struct slice){0};
		range_merge(&into->rtt, &from.rtt);
		into->lost += from.lost;
		into->ce_marks += from.ce_marks;
	}
	timeline->width *= 2;
	timeline->used = (timeline->used + 1) / 2;
}

struct slice *
timeline_slice(struct timeline *timeline, int64_t utc)
{
	int64_t elapsed = MAX(utc - timeline->start, 0);

	while (elapsed / timeline->width >= TIMELINE_SLICES)
		widen(timeline);
	timeline->used = MAX(timeline->used, elapsed / timeline->width + 1);
	return &timeline->slices[elapsed / timeline->width];
}
