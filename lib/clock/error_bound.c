/* SPDX-License-Identifier: BSD-3-Clause */
#include "clock/error_bound.h"

#include <stdbool.h>
#include <stdlib.h>

#include "base/util.h"

/* The kernel adds this to `maxerror` each second, as for an oscillator that nothing corrects. */
#define KERNEL_GROWTH_US 500

/* NTP allows this much each second for a disciplined clock (PHI in RFC 5905). */
#define DISCIPLINED_GROWTH_US 15

/* `esterror` has this value from boot or a step until a daemon writes it. */
#define UNSET_US 16000000

/* systemd-timesyncd does not report the delay to its server. This covers a round trip of 20 ms. */
#define SNTP_ALLOWANCE_NS (10 * NS_PER_MS)

/* Returns the daemon's own `maxerror`, aged at the rate of a disciplined clock. */
static int64_t
age_maxerror(struct error_history *history, const struct timex *timex)
{
	int64_t growth_us = timex->maxerror - history->read_us;
	int64_t seconds = timex->time.tv_sec - history->read_at_s;

	/* The kernel's addition can come a tick after the second has changed. */
	if (history->read_at_s == 0 || growth_us < 0 || growth_us % KERNEL_GROWTH_US != 0 ||
	    growth_us > (seconds + 1) * KERNEL_GROWTH_US)
		history->written_us = timex->maxerror;
	history->read_at_s = timex->time.tv_sec;
	history->read_us = timex->maxerror;
	return history->written_us +
	       (timex->maxerror - history->written_us) / KERNEL_GROWTH_US * DISCIPLINED_GROWTH_US;
}

uint64_t
clock_error_bound(struct error_history *history, const struct timex *timex)
{
	/* This is the part of the last measured offset that the kernel has yet to slew away. */
	int64_t offset_ns = llabs(timex->offset) * (timex->status & STA_NANO ? 1 : NS_PER_US);
	int64_t aged_ns = age_maxerror(history, timex) * NS_PER_US;
	int64_t grown_ns = timex->maxerror * NS_PER_US;

	/* phc2sys writes a `maxerror` of 0, and leaves `esterror` as it finds it. */
	if (timex->esterror >= UNSET_US || timex->esterror > history->written_us)
		return MAX(grown_ns, KERNEL_GROWTH_US * NS_PER_US) + offset_ns;
	/* systemd-timesyncd writes 0 to both, so `maxerror` holds only the kernel's additions. */
	if (timex->esterror == 0 && timex->maxerror % KERNEL_GROWTH_US == 0 &&
	    (timex->status & STA_PLL))
		return MAX(grown_ns + offset_ns, SNTP_ALLOWANCE_NS);
	/*
	 * chrony and ntpd write the root distance to `maxerror`. Their `esterror` is only the
	 * jitter, which leaves out any asymmetry of the path to the server. The kernel counts whole
	 * microseconds, so 0 means less than one.
	 */
	return MAX(aged_ns, NS_PER_US) + offset_ns;
}
