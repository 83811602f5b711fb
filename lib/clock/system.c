/* SPDX-License-Identifier: BSD-3-Clause */
#include "clock/system.h"

/* TAI less UTC since 2017. The kernel says 0 until a time daemon tells it better. */
#define DEFAULT_TAI_OFFSET 37

/* What the kernel itself reports for a clock that nobody disciplines. */
#define UNKNOWN_ERROR_NS (16 * NS_PER_S)

struct clock_quality
clock_quality_from(int state, const struct timex *timex)
{
	struct clock_quality quality = {.tai_offset = DEFAULT_TAI_OFFSET,
					.error_ns = UNKNOWN_ERROR_NS};

	if (state < 0)
		return quality;
	quality.synchronised = state != TIME_ERROR && !(timex->status & STA_UNSYNC);
	quality.tai_from_kernel = timex->tai > 0;
	if (quality.tai_from_kernel)
		quality.tai_offset = timex->tai;
	/* The kernel counts whole microseconds, so 0 means "under one". */
	quality.error_ns =
		MAX(quality.synchronised ? timex->esterror : timex->maxerror, 1) * NS_PER_US;
	return quality;
}

struct clock_quality
clock_quality_read(void)
{
	struct timex timex = {0};
	int state = adjtimex(&timex);

	return clock_quality_from(state, &timex);
}
