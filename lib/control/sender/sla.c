/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/sla.h"

#define MAX_SLAS 1024
#define FIELD(member) PARAM_FIELD(struct sla, member)

extern const struct feature feature_slas;

static const struct param params[] = {
	{"NAME", &param_title, FIELD(name), .help = "what senders call it", .names = "SLA"},
	{0},
};

_Static_assert(SLA_WHOLE == QUANTITY_WHOLE, "limits are read as percentages");

static const struct param limits[] = {
	[LIMIT_RTT] = {"rtt", &param_quantity, FIELD(limits.rtt),
		       "the most round-trip time, at p99", .kind = QUANTITY_DURATION, .least = 1,
		       .greatest = 3600 * NS_PER_S, .argument = "TIME"},
	[LIMIT_VARIATION] = {"variation", &param_quantity, FIELD(limits.variation),
			     "the most by which that may exceed the least",
			     .kind = QUANTITY_DURATION, .least = 1, .greatest = 3600 * NS_PER_S,
			     .argument = "TIME"},
	[LIMIT_LOSS] = {"loss", &param_quantity, FIELD(limits.loss),
			"the most loss, there and back", .kind = QUANTITY_PERCENT,
			.greatest = SLA_WHOLE, .argument = "PERCENT"},
	[LIMIT_AVAILABILITY] = {"availability", &param_quantity, FIELD(limits.availability),
				"the least time outside outages", .kind = QUANTITY_PERCENT,
				.greatest = SLA_WHOLE, .argument = "PERCENT", .near_whole = true},
	[LIMIT_MARKS] = {"marks", &param_choice, FIELD(marks), "no DSCP or ECN may be changed",
			 .choices = "preserved", .argument = "preserved"},
	{0},
};

const struct table *
sla_table(const struct config *config)
{
	return config_table(config, &feature_slas);
}

void
sla_print(const struct sla *sla, FILE *out)
{
	words_print_quoted(out, sla->name);
	params_print(limits, sla->limits.given, sla, out);
}

/* As with `peer set`, the limits that are not given stay as they were. */
static int
run_set(struct invocation *call)
{
	struct table *slas = draft_table(call->draft, &feature_slas);
	const struct sla *given = call->values;
	struct sla sla = *(const struct sla *)(table_find(slas, given) ?: given);

	params_merge(limits, call->given[0], given, &sla);
	sla.limits.given |= call->given[0];
	return table_put(slas, &sla, call->cause);
}

static int
run_del(struct invocation *call)
{
	if (table_remove(draft_table(call->draft, &feature_slas), call->values) < 0)
		return cause_set(call->cause, ENOENT, "there is no SLA %s",
				 (const char *)call->values);
	return 0;
}

static void
print(const struct config *config, FILE *out)
{
	const struct sla *sla;

	TABLE_FOREACH(sla, sla_table(config)) {
		fputs("sla set ", out);
		sla_print(sla, out);
		fputc('\n', out);
	}
}

static const struct command commands[] = {
	{"sla set NAME", "Set limits that each interval is judged by", COMMAND_CONFIGURES, run_set,
	 .params = params, .options = {limits}},
	{"sla del NAME", "Remove an SLA that no sender has", COMMAND_CONFIGURES, run_del,
	 .params = params},
	{0},
};

static const struct table_type slas = {"SLAs", MAX_SLAS, sizeof(struct sla), table_compare_names};

const struct feature feature_slas = {
	.commands = commands, .table_type = &slas, .names = "SLA", .print = print};
