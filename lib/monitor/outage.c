/* SPDX-License-Identifier: BSD-3-Clause */
#include "monitor/outage.h"

#include "base/util.h"

/* Three probes keep a slow sender's chance losses out, and two seconds a fast one's short bursts.
 */
#define LEAST_PROBES 3
#define LEAST_TIME (2 * NS_PER_S)

/* Each outage that follows another within this time doubles the wait for its end, up to this. */
#define FLAP_TIME (64 * NS_PER_S)

static struct outage_step
take_loss(struct outage *outage, int64_t at, int64_t interval, struct outage_step step)
{
	if (outage->lost++ == 0)
		outage->silent_since = at;
	if (outage->lost < LEAST_PROBES || at - outage->silent_since + interval < LEAST_TIME)
		return step;
	if (outage->back_since != 0) {
		step.down += at - outage->back_since;
		outage->back_since = 0;
	}
	if (outage->down)
		return step;

	const bool flaps =
		outage->ended_at != 0 && outage->silent_since - outage->ended_at < FLAP_TIME;

	outage->down = true;
	outage->hold = flaps ? MIN(2 * outage->hold, FLAP_TIME) : LEAST_TIME;
	return (struct outage_step){true, HISTORY_DOWN, outage->silent_since,
				    at - outage->silent_since};
}

struct outage_step
outage_take(struct outage *outage, int64_t at, int64_t gap, int64_t interval, bool answered)
{
	const struct outage_step step = {.down = outage_is_silent(outage) ? gap : 0};

	if (!answered)
		return take_loss(outage, at, interval, step);
	outage->lost = 0;
	if (!outage->down)
		return step;
	if (outage->back_since == 0) {
		outage->back_since = at;
		outage->answered = 0;
	}
	if (++outage->answered < LEAST_PROBES || at - outage->back_since + interval < outage->hold)
		return step;
	return outage_pause(outage, at);
}

struct outage_step
outage_pause(struct outage *outage, int64_t last)
{
	const struct outage_step step = {outage->down,
					 outage->back_since != 0 ? HISTORY_UP : HISTORY_PAUSED,
					 outage->back_since ?: last, 0};

	*outage = (struct outage){.hold = outage->hold,
				  .ended_at = outage->back_since ?: outage->ended_at};
	return step;
}
