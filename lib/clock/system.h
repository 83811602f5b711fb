/* SPDX-License-Identifier: BSD-3-Clause */
/* The kernel's clock and what it says of its own quality. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/timex.h>
#include <time.h>

#include "base/util.h"

struct clock_quality {
	bool synchronised;
	bool tai_from_kernel; /* false: no daemon has told the kernel, so we use a default */
	int tai_offset;       /* TAI less UTC, in seconds */
	uint64_t error_ns;
};

static inline int64_t
clock_read_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

/** Takes the kernel's idea of TAI less UTC. */
void clock_quality_set_tai(struct clock_quality *quality, int kernel_offset);

/** Interprets what adjtimex() returned. */
struct clock_quality clock_quality_from(int state, const struct timex *timex);

/** Asks the kernel. Needs no privilege. */
struct clock_quality clock_quality_read(void);

/** The seconds that the kernel will insert at the next midnight of UTC: 1, 0 or -1. */
int clock_pending_leap(void);
