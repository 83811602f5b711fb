/* SPDX-License-Identifier: BSD-3-Clause */
/* Reading the kernel's clock, and the kernel's estimate of its quality. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/timex.h>
#include <time.h>

#include "base/util.h"
#include "clock/error_bound.h"

struct clock_quality {
	bool synchronised;
	bool tai_from_kernel; /* false if no daemon has set it, so that we use a default */
	int tai_offset;       /* TAI minus UTC, in seconds */
	uint64_t error_ns;
};

/** Returns the time of a kernel clock in nanoseconds. */
static inline int64_t
clock_read_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

/** Sets the TAI offset from the kernel's value, adding a default if no daemon has set that. */
void clock_quality_set_tai(struct clock_quality *quality, int kernel_offset);

/** Converts the results of adjtimex(). If the call failed, the clock counts as unsynchronised. */
struct clock_quality clock_quality_from(struct error_history *history, int state,
					const struct timex *timex);

/**
 * Returns the present quality of the kernel's clock. It needs no privilege. Only one thread may
 * call it.
 */
struct clock_quality clock_quality_read(void);

/** Returns the leap seconds that the kernel will insert at the next UTC midnight: 1, 0 or -1. */
int clock_pending_leap(void);
