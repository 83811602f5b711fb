/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The kernel cancels a timer at a step of any size, but only some time after the clock has moved:
 * for a leap second, from a work queue. Comparing the clocks shows a larger step at once.
 */
#include "clock/step.h"

#include <errno.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "clock/system.h"

/* Readings may disagree by this much through rounding and the skew between CPUs. */
#define READ_NOISE_NS NS_PER_US

bool
offset_range_update(struct offset_range *known, struct offset_range seen)
{
	if (seen.least_ns > known->most_ns || seen.most_ns < known->least_ns) {
		*known = seen;
		return true;
	}
	known->least_ns = MAX(known->least_ns, seen.least_ns);
	known->most_ns = MIN(known->most_ns, seen.most_ns);
	return false;
}

static struct offset_range
read_offset(void)
{
	int64_t before_ns = clock_read_ns(CLOCK_MONOTONIC);
	int64_t utc_ns = clock_read_ns(CLOCK_REALTIME);
	int64_t after_ns = clock_read_ns(CLOCK_MONOTONIC);

	return (struct offset_range){utc_ns - after_ns - READ_NOISE_NS,
				     utc_ns - before_ns + READ_NOISE_NS};
}

int
step_watch_open(struct step_watch *watch)
{
	const struct itimerspec never = {.it_value.tv_sec = INT64_MAX / NS_PER_S};

	watch->fd = timerfd_create(CLOCK_REALTIME, TFD_CLOEXEC | TFD_NONBLOCK);
	if (watch->fd < 0)
		return -errno;
	if (timerfd_settime(watch->fd, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never, NULL) <
	    0) {
		int rc = -errno;

		close(watch->fd);
		return rc;
	}
	watch->offset = read_offset();
	return 0;
}

void
step_watch_close(struct step_watch *watch)
{
	close(watch->fd);
}

bool
step_watch_check(struct step_watch *watch)
{
	uint64_t expirations;

	/* The timer stays on the kernel's list, so it reports the next step too. */
	if (read(watch->fd, &expirations, sizeof(expirations)) < 0 && errno == ECANCELED) {
		watch->offset = read_offset();
		return true;
	}
	return offset_range_update(&watch->offset, read_offset());
}
