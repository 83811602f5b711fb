/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/observe/stats.h"

#include <inttypes.h>

#include "base/log.h"
#include "control/host/iface.h"
#include "dataplane/fast_path.h"
#include "dataplane/scheduler.h"
#include "shell/render.h"

/* How often the counters are checked for something to log, and so the most lines a second. */
#define WATCH_INTERVAL_NS NS_PER_S

struct watch {
	struct event *timer;
	uint64_t conflicts_logged;
};

struct port_choice {
	const char *text;
};

static void
add_worker(struct worker *worker, void *argument)
{
	struct totals *totals = argument;

	counters_merge(&totals->counters, &worker->counters);
	totals->waiting += worker->scheduler->waiting;
	totals->sessions += worker->sessions.active;
	if (worker->counters.events[EVENT_TRAINS_CONFLICTED] > 0)
		totals->last_conflict = worker->last_conflict;
}

int
observe_totals(struct control *control, struct totals *totals, struct cause *cause)
{
	*totals = (struct totals){.counters = control->dataplane.counters};
	return dataplane_call_all(&control->dataplane, add_worker, totals, cause);
}

struct rte_eth_stats
observe_port_stats(struct control *control, uint16_t port)
{
	struct rte_eth_stats stats = {0};

	rte_eth_stats_get(port, &stats);
	stats.imissed += ifaces_missed(control, port, false);
	return stats;
}

static int
run_show_stats(struct invocation *call)
{
	struct totals totals;
	uint64_t missed = 0;

	if (observe_totals(call->control, &totals, call->cause) < 0)
		return -ETIMEDOUT;

	json_t *stats = json_object(), *dropped = json_object(), *ecn_received = json_object();

	json_put_counters(stats, event_counters, totals.counters.events);
	json_put_counters(dropped, drop_counters, totals.counters.dropped);
	for (int ecn = 0; ecn < ECN_COUNT; ecn++)
		json_put_int(ecn_received, ecn == ECN_NOT_ECT ? "not_ect" : ecn_name(ecn),
			     totals.counters.ecn_received[ecn]);
	for (uint16_t port = 0; port < call->control->dataplane.port_count; port++)
		missed += observe_port_stats(call->control, port).imissed;

	json_put_int(stats, "rx_missed", missed);
	json_put_int(stats, "waiting", totals.waiting);
	json_put_int(stats, "sessions", totals.sessions);
	json_put(stats, "ecn_received", ecn_received);
	json_put(stats, "dropped", dropped);
	render_fields(stats, call->out);
	call->data = stats;
	return 0;
}

static int
run_show_port_stats(struct invocation *call)
{
	const char *choice = ((const struct port_choice *)call->values)->text;
	uint64_t first = 0, last = call->control->dataplane.port_count - 1;

	if (strcasecmp(choice, "all") != 0) {
		if (quantity_parse(QUANTITY_COUNT, choice, 0, last, &first, call->cause) < 0)
			return -EINVAL;
		last = first;
	}

	json_t *rows = json_array();

	for (uint64_t port = first; port <= last; port++) {
		struct rte_eth_stats stats = observe_port_stats(call->control, port);
		json_t *row = json_object();

		json_put_int(row, "port", port);
		json_put_int(row, "rx_packets", stats.ipackets);
		json_put_int(row, "rx_bytes", stats.ibytes);
		json_put_int(row, "rx_missed", stats.imissed);
		json_put_int(row, "rx_errors", stats.ierrors);
		json_put_int(row, "rx_nombuf", stats.rx_nombuf);
		json_put_int(row, "tx_packets", stats.opackets);
		json_put_int(row, "tx_bytes", stats.obytes);
		json_put_int(row, "tx_errors", stats.oerrors);
		json_array_append_new(rows, row);
	}
	render_table(
		rows,
		"port rx_packets rx_bytes rx_missed rx_errors rx_nombuf tx_packets tx_bytes tx_errors",
		call->out);
	call->data = json_pack("{so}", "ports", rows);
	return 0;
}

static void
describe_worker(struct worker *worker, void *argument)
{
	uint64_t *figures = argument;

	figures[0] = worker->counters.events[EVENT_RECEIVED];
	figures[1] = worker->sessions.active;
}

static int
run_show_workers(struct invocation *call)
{
	struct dataplane *dataplane = &call->control->dataplane;
	const struct fast_path *fast_path = atomic_load(&dataplane->shared.fast_path);
	json_t *rows = json_array();

	call->data = json_pack("{so}", "workers", rows);
	for (unsigned int i = 0; i < dataplane->worker_count; i++) {
		const struct worker *worker = dataplane->workers[i];
		uint64_t figures[2];

		if (dataplane_call(dataplane, i, describe_worker, figures, call->cause) < 0)
			return -ETIMEDOUT;

		json_t *queues = json_array();

		for (unsigned int queue = 0; queue < worker->queue_count; queue++)
			json_array_append_new(queues,
					      json_sprintf("%u/%u", worker->queues[queue].port->id,
							   worker->queues[queue].id));
		json_array_append_new(rows, json_pack("{si si si so ss sI sI}", "worker", i,
						      "lcore", worker->lcore, "node",
						      rte_lcore_to_socket_id(worker->lcore),
						      "queues", queues, "fast_path",
						      fast_path != NULL ? fast_path->name : "off",
						      "received", (json_int_t)figures[0],
						      "sessions", (json_int_t)figures[1]));
	}
	render_table(rows, "worker lcore node queues fast_path received sessions", call->out);
	return 0;
}

/* What waits now will leave later, and must have been received for the counters to add up. */
static void
clear_worker(struct worker *worker, void *argument)
{
	(void)argument;
	worker->counters = (struct counters){.events[EVENT_RECEIVED] = worker->scheduler->waiting};
}

static int
run_clear(struct invocation *call)
{
	struct control *control = call->control;

	for (uint16_t port = 0; port < control->dataplane.port_count; port++) {
		rte_eth_stats_reset(port);
		ifaces_missed(control, port, true);
	}
	for (const struct feature *const *feature = features; *feature != NULL; feature++)
		if ((*feature)->clear_stats != NULL)
			(*feature)->clear_stats(control);
	control->watch->conflicts_logged = 0;
	control->dataplane.counters = (struct counters){0};
	return dataplane_call_all(&control->dataplane, clear_worker, NULL, call->cause);
}

static void
on_watch(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	struct totals totals;
	struct cause cause;

	(void)fd;
	(void)what;
	if (observe_totals(control, &totals, &cause) < 0) {
		log_warning("%s", cause.text);
		return;
	}
	if (totals.counters.events[EVENT_TRAINS_CONFLICTED] > control->watch->conflicts_logged)
		log_warning(
			"%" PRIu64
			" test packet(s) asked both for No Reply and for reflected packets, most recently from %s",
			totals.counters.events[EVENT_TRAINS_CONFLICTED] -
				control->watch->conflicts_logged,
			ip_format(&totals.last_conflict).text);
	control->watch->conflicts_logged = totals.counters.events[EVENT_TRAINS_CONFLICTED];
}

static int
start(struct control *control, struct cause *cause)
{
	control->watch = calloc(1, sizeof(*control->watch));
	if (control->watch == NULL)
		return out_of_memory(cause);
	control->watch->timer = control_every(control, WATCH_INTERVAL_NS, on_watch, control, cause);
	return control->watch->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	if (control->watch != NULL)
		control_cancel(control->watch->timer);
	free(control->watch);
}

static const struct param port_params[] = {
	{"PORT", &param_text, PARAM_FIELD(struct port_choice, text), "all, or a port's number",
	 .choices = "all"},
	{0},
};

static const struct command commands[] = {
	{"show stats", "Show test packets, replies and drops by reason", .run = run_show_stats},
	{"show port stats PORT", "Show the drivers' counters", .run = run_show_port_stats,
	 .params = port_params},
	{"show workers", "Show each worker's queues and load", .run = run_show_workers},
	{"clear stats", "Zero the counters, but not the sessions'", .run = run_clear},
	{0},
};

const struct feature feature_stats = {.commands = commands, .start = start, .stop = stop};
