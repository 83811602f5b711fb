/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A bound on the system clock's error, from what a time daemon leaves in adjtimex(). Each daemon
 * fills it differently; docs/timestamps.md has the table.
 */
#pragma once

#include <stdint.h>
#include <sys/timex.h>

/** What earlier readings of `maxerror` showed. It starts zeroed. */
struct error_history {
	int64_t read_at_s;
	int64_t read_us;
	int64_t written_us; /* the daemon's latest value, or more if that was not seen at once */
};

/** Takes a reading of adjtimex(), and returns the bound in nanoseconds. */
uint64_t clock_error_bound(struct error_history *history, const struct timex *timex);
