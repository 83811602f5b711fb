/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/status.h"

#include "control/sender/runs.h"

/* Merging one session's histograms takes about a microsecond of the worker's time. */
#define SESSIONS_PER_CALL 32

struct collection {
	const struct sender_run *run;
	struct sender_status *status;
	unsigned int next;
	unsigned int done;
	uint8_t route;
};

static void
collect_some(struct worker *worker, void *argument)
{
	struct collection *collection = argument;
	const struct sender_run *run = collection->run;
	unsigned int end = MIN(collection->next + SESSIONS_PER_CALL, run->sessions);
	struct sender_report *report = &collection->status->report;

	for (; collection->next < end; collection->next++) {
		const struct sender *engine = sender_run_engine(run, collection->next);

		if (sender_results(engine) != NULL)
			sender_results_merge(&report->results, sender_results(engine));
		else
			monitor_totals(sender_run_monitor(run, collection->next), &report->results);
		report->rate_share += sender_rate_share(engine) / run->sessions;
		collection->done += sender_done(engine);
	}
	collection->status->lean = sender_run_config(run)->lean;
	collection->status->bad_replies = run->bad_replies;
	collection->route = sender_run_readiness(run);
	report->hardware_timed = run->hardware_timed;
	report->elapsed_ns = MAX((run->ended_ns ?: worker->arrival.now_ns) - run->started_ns, 0);
}

struct flow_copy {
	const struct sender_run *run;
	size_t session;
	struct sender_results results;
};

static void
copy_flow(struct worker *worker, void *argument)
{
	struct flow_copy *copy = argument;

	(void)worker;
	copy->results = *sender_results(sender_run_engine(copy->run, copy->session));
}

static int
collect_flows(const struct started_sender *run, struct sender_status *status, struct cause *cause)
{
	for (struct flow_copy copy; status->flow_count < run->run->sessions; task_pause()) {
		copy.run = run->run;
		copy.session = status->flow_count;
		if (dataplane_call(&run->control->dataplane, run->worker, copy_flow, &copy, cause) <
		    0)
			return -ETIMEDOUT;
		status->flows[status->flow_count] = paths_flow_reduce(
			&copy.results, run->run->first_port + status->flow_count, 0);
		status->flow_count++;
	}
	return 0;
}

int
sender_status_collect(struct control *control, const struct sender_spec *spec,
		      struct sender_status *status, struct paths_flow *flows, struct cause *cause)
{
	static const char *const by_route[] = {[ROUTE_RESOLVING] = "resolving",
					       [ROUTE_UNREACHABLE] = "unreachable",
					       [ROUTE_KNOWN] = "running"};
	struct started_sender *run = runs_find(control, spec->name);
	const struct sender_config config = probe_options_config(&spec->probe, spec->sessions);

	*status = (struct sender_status){
		.state = "idle",
		.flows = flows,
		.report =
			{
				.host = spec->target.host[0] != '\0' ? spec->target.host : NULL,
				.address = run != NULL ? run->run->aim.target : spec->target.addr,
				.port = spec->dst_port,
				.tos = config.tos,
				.reply_tos = config.reply_tos,
				/*
				 * A port does not say whose frames it missed, and ICMP errors go to
				 * the host.
				 */
				.dropped_by_this_host = SENDER_REPORT_UNKNOWN,
				.errors = SENDER_REPORT_UNKNOWN,
			},
	};
	if (run == NULL)
		return 0;

	struct collection collection = {.run = run->run, .status = status};

	while (collection.next < spec->sessions) {
		if (dataplane_call(&control->dataplane, run->worker, collect_some, &collection,
				   cause) < 0)
			return -ETIMEDOUT;
		task_pause();
	}
	if (flows != NULL && spec->probe.given & PROBE_BIT(PATHS) && !status->lean &&
	    collect_flows(run, status, cause) < 0)
		return -ETIMEDOUT;
	runs_count_missed(control, run);
	run->missed_is_final = collection.done == spec->sessions;
	sender_results_excuse(&status->report.results, 0, run->missed);

	if (run->stopped)
		status->state = "stopped";
	else if (collection.done < spec->sessions)
		status->state = by_route[collection.route];
	else /* A run whose time is up no longer looks for its next hop. */
		status->state = collection.route == ROUTE_KNOWN ? "done" : "unreachable";
	return 0;
}
