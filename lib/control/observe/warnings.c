/* SPDX-License-Identifier: BSD-3-Clause */
/* Logs what the counters show to be going wrong, since workers cannot log. */
#include <inttypes.h>

#include "base/log.h"
#include "control/observe/port_status.h"
#include "control/observe/stats.h"

/* The counters are checked at this interval, which limits the log's rate. */
#define CHECK_INTERVAL_NS NS_PER_S

/* A fault that lasts until the operator acts is logged again only after this many checks. */
#define CHECKS_BETWEEN_REMINDERS 60

struct reminder {
	uint64_t logged; /* the counter's value at the last line */
	unsigned int quiet_checks;
};

struct warnings {
	struct event *timer;
	uint64_t conflicts_logged;
	struct reminder zero_checksums;
	struct reminder missed[MAX_PORTS];
};

extern const struct feature feature_warnings;

static struct warnings *
state_of(const struct control *control)
{
	return control_state(control, &feature_warnings);
}

/* Returns how far the counter has risen since its last line, or 0 if no line is due. */
static uint64_t
take_rise(struct reminder *reminder, uint64_t count)
{
	if (reminder->quiet_checks > 0)
		reminder->quiet_checks--;
	if (reminder->quiet_checks > 0 || count <= reminder->logged)
		return 0;

	const uint64_t rise = count - reminder->logged;

	*reminder = (struct reminder){count, CHECKS_BETWEEN_REMINDERS};
	return rise;
}

static void
warn_of_conflicts(struct warnings *warnings, const struct totals *totals)
{
	const uint64_t conflicts = totals->counters.events[EVENT_TRAINS_CONFLICTED];

	if (conflicts > warnings->conflicts_logged)
		log_warning(
			"%" PRIu64
			" test packet(s) asked both for No Reply and for reflected packets, most recently from %s",
			conflicts - warnings->conflicts_logged,
			ip_format(&totals->last_conflict).text);
	warnings->conflicts_logged = conflicts;
}

static void
warn_of_zero_checksums(struct warnings *warnings, const struct totals *totals)
{
	const uint64_t rise =
		take_rise(&warnings->zero_checksums, totals->counters.dropped[DROP_ZERO_CHECKSUM]);

	if (rise > 0)
		log_warning(
			"%" PRIu64
			" IPv6 test packet(s) with a UDP checksum of 0 were dropped, most recently from %s; 'peer set PREFIX zero-checksum allow' has them answered",
			rise, ip_format(&totals->last_zero_checksum).text);
}

/* Only --iface ports are read, because some NICs take milliseconds to give their counters. */
static void
warn_of_missed_frames(struct control *control)
{
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		if (!control->dataplane.ports[id].setup.shared)
			continue;

		const struct port_status status = observe_port(control, id);
		const uint64_t rise =
			take_rise(&state_of(control)->missed[id], status.counts[PORT_RX_MISSED]);

		if (rise > 0)
			log_warning(
				"%s lost %" PRIu64
				" frame(s) before a worker saw them (rx_missed); give the workers cores of their own, add workers, or lower 'set idle-sleep'",
				status.name, rise);
	}
}

static void
on_check(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	struct totals totals;
	struct cause cause;

	(void)fd;
	(void)what;
	warn_of_missed_frames(control);
	if (observe_totals(control, &totals, &cause) < 0) {
		log_warning("%s", cause.text);
		return;
	}
	warn_of_conflicts(state_of(control), &totals);
	warn_of_zero_checksums(state_of(control), &totals);
}

static int
start(struct control *control, struct cause *cause)
{
	state_of(control)->timer =
		control_every(control, CHECK_INTERVAL_NS, on_check, control, cause);
	return state_of(control)->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(state_of(control)->timer);
}

static void
clear_stats(struct control *control)
{
	*state_of(control) = (struct warnings){.timer = state_of(control)->timer};
}

const struct feature feature_warnings = {
	.state_size = sizeof(struct warnings),
	.start = start,
	.stop = stop,
	.clear_stats = clear_stats,
};
