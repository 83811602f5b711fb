/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/results.h"

#include "control/sender/runs.h"

/* Merging one session's histograms takes about a microsecond of the worker's time. */
#define SESSIONS_PER_CALL 32

struct collection {
	const struct sender_run *run;
	struct sender_report *report;
	unsigned int next;
	unsigned int done;
	uint8_t route;
};

static void
collect_some(struct worker *worker, void *argument)
{
	struct collection *collection = argument;
	const struct sender_run *run = collection->run;
	unsigned int end = MIN(collection->next + SESSIONS_PER_CALL, run->setup.sessions);

	(void)worker;
	for (; collection->next < end; collection->next++) {
		const struct sender *engine = sender_run_engine(run, collection->next);

		sender_results_merge(&collection->report->results, sender_results(engine));
		collection->report->rate_share += sender_rate_share(engine) / run->setup.sessions;
		collection->done += sender_done(engine);
	}
	collection->report->bad_replies = run->bad_replies;
	collection->route = run->route;
}

int
sender_report_collect(struct control *control, const struct sender_spec *spec,
		      struct sender_report *report, struct cause *cause)
{
	static const char *const by_route[] = {[ROUTE_RESOLVING] = "resolving",
					       [ROUTE_UNREACHABLE] = "unreachable",
					       [ROUTE_KNOWN] = "running"};
	const struct started_sender *run = runs_find(control, spec->name);

	*report = (struct sender_report){.state = "idle"};
	if (run == NULL)
		return 0;

	struct collection collection = {.run = run->run, .report = report};

	while (collection.next < spec->sessions)
		if (dataplane_call(&control->dataplane, run->worker, collect_some, &collection,
				   cause) < 0)
			return -ETIMEDOUT;
	if (run->stopped)
		report->state = "stopped";
	else
		report->state = collection.done == spec->sessions && collection.route == ROUTE_KNOWN
					? "done"
					: by_route[collection.route];
	return 0;
}
