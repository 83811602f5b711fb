/* SPDX-License-Identifier: BSD-3-Clause */
/* Notices when the system clock is stepped. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/** The range in which UTC less steady time is known to lie. Only a step changes that offset. */
struct offset_range {
	int64_t least_ns;
	int64_t most_ns;
};

struct step_watch {
	int fd;
	struct offset_range offset;
};

/** Narrows `known` by a new reading. Returns true, and starts afresh, if the two disagree. */
bool offset_range_update(struct offset_range *known, struct offset_range seen);

/** Returns 0 or a negative errno. */
int step_watch_open(struct step_watch *watch);
void step_watch_close(struct step_watch *watch);

/** Returns whether the clock has been stepped since the last call. It never blocks. */
bool step_watch_check(struct step_watch *watch);
