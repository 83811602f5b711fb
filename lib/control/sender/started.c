/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/started.h"

#include "base/log.h"

/* When a backbone fails, thousands of senders have news at once. */
#define LOG_PERIOD_NS (10 * NS_PER_S)
#define LINES_PER_PERIOD 100

struct batch {
	struct started_sender *const *runs;
	size_t count;
	worker_call_fn *function;
};

struct watch_name
session_name(const struct sender_spec *spec, uint16_t session)
{
	struct watch_name name;

	if (spec->sessions == 1)
		snprintf(name.text, sizeof(name.text), "%s", spec->name);
	else
		snprintf(name.text, sizeof(name.text), "%s/%d", spec->name, session + 1);
	return name;
}

struct history_interval *
watch_recent(const struct watch *watch, unsigned int back)
{
	const struct started_sender *run = watch->run;

	if (back >= MIN(watch->intervals, run->recent_count))
		return NULL;
	return &run->recent[(watch - run->watches) * run->recent_count +
			    (watch->intervals - 1 - back) % run->recent_count];
}

struct health
watch_health(const struct watch *watch, int64_t utc)
{
	const struct history_interval *last = watch_recent(watch, 0);
	const struct sender_spec *spec = watch->run->spec;
	/* The next interval is due by then, unless we are not measuring. */
	const bool fresh = last != NULL && !watch->run->stopped &&
			   utc < last->start + 2 * (last->length + spec->probe.interval) +
					   spec->probe.timeout + 2 * NS_PER_S;

	return (struct health){.known = watch->down || fresh,
			       .down = watch->down,
			       .sla = fresh ? last->sla : SLA_NONE,
			       .last = fresh ? last : NULL};
}

struct health
started_health(const struct started_sender *run)
{
	const int64_t utc = clock_read_ns(CLOCK_REALTIME);
	struct health all = {0};

	for (unsigned int i = 0; i < run->watch_count; i++) {
		const struct health one = watch_health(&run->watches[i], utc);

		all = (struct health){all.known || one.known, all.down || one.down,
				      MAX(all.sla, one.sla), NULL};
	}
	return all;
}

void
started_log(const char *sender, const char *what, const char *detail)
{
	static int64_t period_ends_ns;
	static unsigned int lines;
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);

	if (now_ns >= period_ends_ns) {
		period_ends_ns = now_ns + LOG_PERIOD_NS;
		lines = 0;
	}
	if (++lines <= LINES_PER_PERIOD)
		log_info("sender %s: %s%s%s", sender, what, detail[0] != '\0' ? ": " : "", detail);
	else if (lines == LINES_PER_PERIOD + 1)
		log_info("more senders have news than the log can hold; see 'show events'");
}

void
started_set_problem(struct started_sender *run, const char *problem)
{
	if (problem != NULL && (run->problem == NULL || strcmp(run->problem, problem) != 0))
		started_log(run->spec->name, "cannot send", problem);
	free(run->problem);
	run->problem = problem != NULL ? strdup(problem) : NULL;
}

static void
call_each(struct worker *worker, void *argument)
{
	const struct batch *batch = argument;

	for (size_t i = 0; i < batch->count; i++)
		batch->function(worker, batch->runs[i]->run);
}

int
started_call(struct started_sender *const *runs, size_t count, worker_call_fn *function)
{
	struct cause ignored;

	return count == 0 ? 0
			  : dataplane_call(&runs[0]->control->dataplane, runs[0]->worker, call_each,
					   &(struct batch){runs, count, function}, &ignored);
}

void
started_steer(struct started_sender *run)
{
	started_call(&run, 1, sender_run_steer);
	run->run->aim.terms = NULL;
}
