/* SPDX-License-Identifier: BSD-3-Clause */
/* The Session-Senders' part of /metrics. A sender's sessions are summed under its name. */
#include "control/observe/exposition.h"
#include "control/sender/status.h"

/* Each has about a hundred series. site_metrics.c has a few for many more. */
#define MOST_IN_DETAIL 128

struct named_status {
	const char *name;
	struct sender_status status;
};

static void
write_state(struct exposition *page, const char *name, const struct sender_status *status)
{
	/* A sender that cannot find its next hop sends nothing, and so loses nothing. */
	static const char *const states[] = {"idle",    "resolving", "unreachable",
					     "running", "stopped",   "done"};

	for (size_t i = 0; i < ARRAY_SIZE(states); i++)
		expose_count(page, LABELS("sender", name, "state", states[i]),
			     strcmp(status->state, states[i]) == 0);
}

/* A late reply takes back a loss, but a counter must not fall. */
static void
write_timeouts(struct exposition *page, const char *name, const struct sender_status *status)
{
	const uint64_t *counters = status->report.results.counters;

	expose_count(page, LABELS("sender", name), counters[COUNT_LOST] + counters[COUNT_LATE]);
}

static void
write_lost(struct exposition *page, const char *name, const struct sender_status *status)
{
	const uint64_t *counters = status->report.results.counters;
	const uint64_t placed = counters[COUNT_LOST_FORWARD] + counters[COUNT_LOST_REVERSE];

	expose_count(page, LABELS("sender", name, "direction", "forward"),
		     counters[COUNT_LOST_FORWARD]);
	expose_count(page, LABELS("sender", name, "direction", "reverse"),
		     counters[COUNT_LOST_REVERSE]);
	expose_count(page, LABELS("sender", name, "direction", "unknown"),
		     counters[COUNT_LOST] - MIN(placed, counters[COUNT_LOST]));
}

static void
write_skipped(struct exposition *page, const char *name, const struct sender_status *status)
{
	const uint64_t *counters = status->report.results.counters;

	expose_count(page, LABELS("sender", name),
		     counters[COUNT_SKIPPED_LATE] + counters[COUNT_SKIPPED_WINDOW] +
			     counters[COUNT_SKIPPED_UNSENT]);
}

static void
write_verdicts(struct exposition *page, const char *name, const struct sender_status *status)
{
	for (enum direction way = 0; way < DIRECTIONS; way++)
		for (enum mark_field field = 0; field < MARK_FIELDS; field++)
			for (enum verdict verdict = 0; verdict < VERDICTS; verdict++)
				expose_count(page,
					     LABELS("sender", name, "direction",
						    direction_name(way), "field",
						    field == MARK_DSCP ? "dscp" : "ecn", "verdict",
						    verdict_name(verdict)),
					     status->report.results.directions[way]
						     .verdicts[field][verdict]);
}

static void
write_ce_marks(struct exposition *page, const char *name, const struct sender_status *status)
{
	for (enum direction way = 0; way < DIRECTIONS; way++)
		expose_count(page, LABELS("sender", name, "direction", direction_name(way)),
			     status->report.results.directions[way].ce_marks);
}

static void
write_rtt(struct exposition *page, const char *name, const struct sender_status *status)
{
	if (!status->lean)
		expose_delays(page, LABELS("sender", name), &status->report.results.rtt);
}

static void
write_one_way(struct exposition *page, const char *name, const struct sender_status *status)
{
	for (enum direction way = 0; way < DIRECTIONS && !status->lean; way++)
		expose_delays(page, LABELS("sender", name, "direction", direction_name(way)),
			      &status->report.results.directions[way].delay);
}

static void
write_unsynchronised(struct exposition *page, const char *name, const struct sender_status *status)
{
	expose_count(page, LABELS("sender", name), status->report.results.unsynchronised);
}

/* clang-format off */
static const struct family {
	const char *name;
	expose_family_fn *begin;
	const char *help;
	void (*write)(struct exposition *page, const char *name, const struct sender_status *status);
	enum sender_counter counter; /* where there is no function */
} families[] = {
	{"sender_state", expose_gauge, "1 for the state that the sender is in", .write = write_state},
	{"sender_sent", expose_counter, "probes sent", .counter = COUNT_SENT},
	{"sender_skipped", expose_counter, "probes that were due but not sent", .write = write_skipped},
	{"sender_received", expose_counter, "probes that drew a reply", .counter = COUNT_RECEIVED},
	{"sender_timeouts", expose_counter, "probes without a reply in time", .write = write_timeouts},
	{"sender_late", expose_counter, "of those, probes whose reply came after all", .counter = COUNT_LATE},
	{"sender_lost", expose_gauge, "probes lost so far; later replies can revise it", .write = write_lost},
	{"sender_duplicates", expose_counter, "replies that came again", .counter = COUNT_DUPLICATES},
	{"sender_reordered", expose_counter, "replies that came out of order", .counter = COUNT_REORDERED},
	{"sender_verdicts", expose_counter, "what the path did to each packet's marks", .write = write_verdicts},
	{"sender_ce_marks", expose_counter, "packets that the path marked CE", .write = write_ce_marks},
	{"sender_rate_reductions", expose_counter, "times that CE lowered the rate", .counter = COUNT_RATE_REDUCTIONS},
	{"sender_rtt_seconds", expose_histogram, "round-trip time, less the reflector's own", .write = write_rtt},
	{"sender_one_way_delay_seconds", expose_histogram, "one-way delay, as true as the two clocks", .write = write_one_way},
	{"sender_unsynchronised", expose_counter, "one-way delays taken without two synchronised clocks", .write = write_unsynchronised},
};
/* clang-format on */

static void
write_family(struct exposition *page, const struct family *family,
	     const struct named_status *senders, size_t count)
{
	family->begin(page, family->name, family->help);
	for (const struct named_status *sender = senders; sender < senders + count; sender++) {
		if (family->write != NULL)
			family->write(page, sender->name, &sender->status);
		else
			expose_count(page, LABELS("sender", sender->name),
				     sender->status.report.results.counters[family->counter]);
	}
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	const struct table *specs = sender_specs(control->config);

	if (specs->count == 0)
		return 0;

	struct named_status *senders = calloc(MIN(specs->count, MOST_IN_DETAIL), sizeof(*senders));
	int rc = senders != NULL ? 0 : out_of_memory(cause);
	const struct sender_spec *spec;
	size_t count = 0;

	/* Those that were added by hand come first, and so keep their series beside a large sheet.
	 */
	for (int pooled = 0; pooled < 2; pooled++) {
		TABLE_FOREACH(spec, specs) {
			if (rc < 0 || count == MOST_IN_DETAIL)
				break;
			if (sender_spec_is_pooled(spec) != pooled)
				continue;
			senders[count].name = spec->name;
			rc = sender_status_collect(control, spec, &senders[count++].status, NULL,
						   cause);
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(families) && rc == 0; i++) {
		write_family(page, &families[i], senders, count);
		task_pause();
	}
	free(senders);
	return rc;
}

const struct feature feature_sender_metrics = {.metrics = metrics};
