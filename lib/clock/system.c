/* SPDX-License-Identifier: BSD-3-Clause */
#include "clock/system.h"

/* TAI minus UTC since 2017. The kernel reports 0 until a time daemon sets the offset. */
#define DEFAULT_TAI_OFFSET 37

/*
 * The offset was 10 s when it began in 1972. A smaller value means that no daemon has set it, and
 * that the kernel has only counted the leap seconds since it booted.
 */
#define LEAST_TAI_OFFSET 10

/* The kernel itself reports this error for a clock that nothing disciplines. */
#define UNKNOWN_ERROR_NS (16 * NS_PER_S)

void
clock_quality_set_tai(struct clock_quality *quality, int kernel_offset)
{
	quality->tai_from_kernel = kernel_offset >= LEAST_TAI_OFFSET;
	quality->tai_offset = kernel_offset + (quality->tai_from_kernel ? 0 : DEFAULT_TAI_OFFSET);
}

struct clock_quality
clock_quality_from(struct error_history *history, int state, const struct timex *timex)
{
	struct clock_quality quality = {.tai_offset = DEFAULT_TAI_OFFSET,
					.error_ns = UNKNOWN_ERROR_NS};

	if (state < 0)
		return quality;
	quality.synchronised = state != TIME_ERROR && !(timex->status & STA_UNSYNC);
	clock_quality_set_tai(&quality, timex->tai);
	quality.error_ns = clock_error_bound(history, timex);
	/* Nothing says that the frequency is still being corrected, so all of `maxerror` counts. */
	if (!quality.synchronised)
		quality.error_ns = MAX(quality.error_ns, (uint64_t)timex->maxerror * NS_PER_US);
	return quality;
}

struct clock_quality
clock_quality_read(void)
{
	static struct error_history history;
	struct timex timex = {0};
	int state = adjtimex(&timex);

	return clock_quality_from(&history, state, &timex);
}

int
clock_pending_leap(void)
{
	struct timex timex = {0};
	int state = adjtimex(&timex);

	/* After the leap, the flag stays until the daemon clears it. */
	if (state < 0 || state == TIME_WAIT)
		return 0;
	return timex.status & STA_INS ? 1 : timex.status & STA_DEL ? -1 : 0;
}
