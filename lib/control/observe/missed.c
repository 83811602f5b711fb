/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Logs why test packets go unanswered, and what to do about it, where the cause lies in how the
 * host or the port is set up and not in the policy.
 */
#include <inttypes.h>

#include "base/log.h"
#include "control/observe/port_status.h"
#include "control/observe/stats.h"

#define CHECK_INTERVAL_NS NS_PER_S

/* Anyone can cause these, so each is repeated only seldom. */
#define REPEAT_AFTER_NS (600 * NS_PER_S)

static const char *const cures[DROP_COUNT] = {
	[DROP_TOO_LONG] = "raise the MTU, or send smaller probes",
	[DROP_FRAGMENT] = "look for a filter that drops fragments, or send smaller probes",
	[DROP_BAD_CHECKSUM] = "behind a virtual link, turn the sender's checksum offload off",
	[DROP_ZERO_CHECKSUM] = "'peer set PREFIX zero-checksum allow' has them answered",
	[DROP_BAD_SOURCE] = "send from another host's unicast address",
	[DROP_NOT_OURS] = "if the address should be served, use 'port N address add'",
	[DROP_OTHER_STATION] = "if they are for us, check the sender's ARP or neighbour entry",
	[DROP_NO_ROUTE] = "serve the interface that the route goes by, or 'set reply-path arrival'",
	[DROP_NO_BUFFER] = "give the ports more buffers, as 'help set' describes",
	[DROP_TX_FULL] = "check that the link is up and fast enough",
};

struct watched {
	uint64_t count;
	int64_t quiet_until_ns;
};

struct advice {
	struct watched drops[DROP_COUNT];
	struct watched missed[MAX_PORTS];
	struct event *timer;
};

extern const struct feature feature_advice;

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
	struct advice *advice = control_state(control, &feature_advice);
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);
	struct totals totals;
	struct cause ignored;

	(void)fd;
	(void)what;
	if (observe_totals(control, &totals, &ignored) < 0)
		return;
	COUNTERS_FOREACH(drop, drop_counters) {
		const uint64_t more = news_of(&advice->drops[drop->id],
					      totals.counters.dropped[drop->id], now_ns);

		if (more > 0 && cures[drop->id] != NULL)
			log_warning("%" PRIu64 " test packet(s) got no reply (%s: %s); %s", more,
				    drop->name, drop->meaning, cures[drop->id]);
	}
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		const uint64_t more =
			news_of(&advice->missed[id],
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
	struct advice *advice = control_state(control, &feature_advice);

	advice->timer = control_every(control, CHECK_INTERVAL_NS, on_check, control, cause);
	return advice->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(((struct advice *)control_state(control, &feature_advice))->timer);
}

const struct feature feature_advice = {
	.state_size = sizeof(struct advice), .start = start, .stop = stop};
