/* SPDX-License-Identifier: BSD-3-Clause */
/* Logs the frames that a port loses before a worker sees them, which no sample can show. */
#include <inttypes.h>

#include "base/log.h"
#include "control/observe/port_status.h"

#define CHECK_INTERVAL_NS NS_PER_S

/* Anyone can cause this, so it is repeated only seldom. */
#define REPEAT_AFTER_NS (600 * NS_PER_S)

struct watched {
	uint64_t count;
	int64_t quiet_until_ns;
};

struct missed {
	struct watched ports[MAX_PORTS];
	struct event *timer;
};

extern const struct feature feature_missed;

/* Returns how far a counter has risen since it was last logged, or 0 if it is too soon to say. */
static uint64_t
news_of(struct watched *watched, uint64_t count, int64_t now_ns)
{
	/* It is lower if it has been cleared. */
	watched->count = count < watched->count ? 0 : watched->count;

	const uint64_t more = count - watched->count;

	if (more == 0 || now_ns < watched->quiet_until_ns)
		return 0;
	*watched = (struct watched){count, now_ns + REPEAT_AFTER_NS};
	return more;
}

static void
on_check(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	struct missed *missed = control_state(control, &feature_missed);
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);

	(void)fd;
	(void)what;
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		const uint64_t more =
			news_of(&missed->ports[id],
				observe_port(control, id).counts[PORT_RX_MISSED], now_ns);

		if (more > 0)
			log_warning(
				"port %u lost %" PRIu64
				" frame(s) before a worker saw them (rx_missed); give it more workers, on cores of their own",
				id, more);
	}
}

static int
start(struct control *control, struct cause *cause)
{
	struct missed *missed = control_state(control, &feature_missed);

	missed->timer = control_every(control, CHECK_INTERVAL_NS, on_check, control, cause);
	return missed->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(((struct missed *)control_state(control, &feature_missed))->timer);
}

const struct feature feature_missed = {
	.state_size = sizeof(struct missed), .start = start, .stop = stop};
