/* SPDX-License-Identifier: BSD-3-Clause */
/* `show peers`: the sessions, packets and drops of each rule, which every worker counts. */
#include "control/observe/exposition.h"
#include "control/observe/page.h"
#include "control/observe/telemetry.h"
#include "control/policy/rule_names.h"
#include "reflect/settings.h"
#include "shell/render.h"

/* A worker reads this many rules' counts between two bursts. */
#define BATCH 64

/* The metrics name a rule for each VLAN, and then some. Each makes three series. */
#define MOST_IN_METRICS 5000

/** A run of the rows: the peer rules, then the provisioned sessions, then the defaults. */
struct rows {
	const struct rules *rules;
	size_t first;
	size_t count;
	struct tally *tallies; /* one for each, or NULL to zero the workers' counts */
};

static size_t
count_rows(const struct rules *rules)
{
	return rules->tables[RULES_PEERS].count + rules->tables[RULES_PROVISIONS].count + 1;
}

/* Returns NULL for the defaults. */
static const struct rule *
rule_at(const struct rules *rules, size_t row)
{
	const struct table *peers = &rules->tables[RULES_PEERS];

	return table_at(peers, row)
		       ?: table_at(&rules->tables[RULES_PROVISIONS], row - peers->count);
}

static void
visit_batch(struct worker *worker, void *argument)
{
	const struct rows *batch = argument;

	for (size_t i = 0; i < batch->count; i++) {
		const struct rule *rule = rule_at(batch->rules, batch->first + i);
		struct tally *own = tallies_claim(worker->sessions.tallies,
						  rule != NULL ? rule->id : RULE_DEFAULT);

		if (batch->tallies == NULL) {
			own->packets = own->dropped = 0;
			continue;
		}
		batch->tallies[i].packets += own->packets;
		batch->tallies[i].dropped += own->dropped;
		batch->tallies[i].sessions += own->sessions;
	}
}

static int
visit(struct control *control, const struct rows *rows, struct cause *cause)
{
	for (size_t done = 0; done < rows->count; done += BATCH) {
		struct rows batch = {rows->rules, rows->first + done,
				     MIN(BATCH, rows->count - done),
				     rows->tallies != NULL ? rows->tallies + done : NULL};

		if (dataplane_call_all(&control->dataplane, visit_batch, &batch, cause) < 0)
			return -ETIMEDOUT;
		task_pause();
	}
	return 0;
}

/* Adds up the workers' counts. The caller frees rows->tallies, even on failure. */
static int
collect(struct control *control, struct rows *rows, struct cause *cause)
{
	rows->tallies = calloc(rows->count + 1, sizeof(*rows->tallies));
	return rows->tallies != NULL ? visit(control, rows, cause) : out_of_memory(cause);
}

/** How a row is named. The port and the VLAN are empty where it has none. */
struct label {
	const char *kind;
	struct rule_name rule;
	char port[sizeof("65535")];
	struct addr_text vlan;
};

static struct label
label_row(const struct rules *rules, size_t row)
{
	const struct rule *rule = rule_at(rules, row);
	struct label label = {"default", .rule = {"default"}};

	if (rule == NULL)
		return label;
	label.kind = row < rules->tables[RULES_PEERS].count ? "peer" : "session";
	label.rule = row < rules->tables[RULES_PEERS].count
			     ? peer_name((const struct peer *)rule)
			     : provision_name((const struct provision *)rule);
	/* The scope comes last in a name, and has labels of its own. */
	*(strstr(label.rule.text, " port ") ?: strstr(label.rule.text, " vlan ") ?: strchr(label.rule.text, '\0')) = '\0';
	if (rule->scope.port != 0)
		snprintf(label.port, sizeof(label.port), "%u", (uint16_t)(rule->scope.port - 1));
	label.vlan = vlan_format(rule->scope.vlan);
	return label;
}

static json_t *
describe_settings(const struct rule *rule)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (out == NULL)
		return json_null();
	if (rule != NULL)
		params_print(settings_options, rule->given, &rule->settings, out);
	fclose(out);

	json_t *settings = text != NULL ? json_string(text + (size > 0)) : json_null();

	free(text);
	return settings;
}

static json_t *
describe(const struct rules *rules, size_t row, const struct tally *tally)
{
	const struct label label = label_row(rules, row);
	const struct rule *rule = rule_at(rules, row);

	return json_pack("{ss ss so ss sI sI sI so}", "kind", label.kind, "rule", label.rule.text,
			 "port",
			 label.port[0] != '\0' ? json_integer(rule->scope.port - 1) : json_null(),
			 "vlan", label.vlan.text, "sessions", JSON_INT(tally->sessions), "packets",
			 JSON_INT(tally->packets), "dropped", JSON_INT(tally->dropped), "settings",
			 describe_settings(rule));
}

static int
run_show(struct invocation *call)
{
	const struct page *page = call->values;
	const struct rules *rules = &call->control->config->rules;
	const size_t total = count_rows(rules), first = MIN(page->from, total);
	struct rows rows = {rules, first, .count = MIN(page->limit, total - first)};
	const int rc = collect(call->control, &rows, call->cause);
	json_t *list = json_array();

	call->data = json_pack("{so}", "peers", list);
	task_step_aside();
	for (size_t i = 0; i < rows.count && rc == 0; i++)
		json_array_append_new(list, describe(rules, first + i, &rows.tallies[i]));
	render_table(list, "kind rule port vlan sessions packets dropped settings", call->out);
	task_step_in();
	if (first + rows.count < total) {
		json_put_int(call->data, "next", first + rows.count);
		fprintf(call->out, "There are more: show peers from %zu\n", first + rows.count);
	}
	free(rows.tallies);
	return rc;
}

enum column {
	COLUMN_SESSIONS,
	COLUMN_PACKETS,
	COLUMN_DROPPED,
};

static void
expose_column(struct exposition *page, const struct rows *rows, enum column column)
{
	for (size_t i = 0; i < rows->count; i++) {
		const struct label label = label_row(rows->rules, rows->first + i);
		const struct tally *tally = &rows->tallies[i];
		const uint64_t values[] = {tally->sessions, tally->packets, tally->dropped};

		expose_count(page,
			     LABELS("kind", label.kind, "rule", label.rule.text, "port", label.port,
				    "vlan", label.vlan.text),
			     values[column]);
	}
}

static void
expose_rows(struct exposition *page, const struct rows *listed, const struct rows *defaults)
{
	static const struct {
		expose_family_fn *begin;
		const char *name;
		const char *help;
	} families[] = {
		[COLUMN_SESSIONS] = {expose_gauge, "peer_sessions", "sessions under each rule"},
		[COLUMN_PACKETS] = {expose_counter, "peer_packets", "test packets under each rule"},
		[COLUMN_DROPPED] = {expose_counter, "peer_dropped",
				    "replies refused under each rule"},
	};

	for (enum column column = 0; column < ARRAY_SIZE(families); column++) {
		families[column].begin(page, families[column].name, families[column].help);
		expose_column(page, listed, column);
		expose_column(page, defaults, column);
	}
	expose_level(page, "peer_rules_unlisted", "rules beyond those that the metrics name",
		     defaults->first - listed->count);
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	const struct rules *rules = &control->config->rules;
	struct rows defaults = {rules, count_rows(rules) - 1, .count = 1};
	struct rows listed = {rules, .count = MIN(defaults.first, MOST_IN_METRICS)};
	const int rc = collect(control, &listed, cause) ?: collect(control, &defaults, cause);

	task_step_aside();
	if (rc == 0)
		expose_rows(page, &listed, &defaults);
	task_step_in();
	free(listed.tallies);
	free(defaults.tallies);
	return rc;
}

static void
clear_stats(struct control *control)
{
	const struct rules *rules = &control->config->rules;
	struct cause ignored;

	visit(control, &(struct rows){rules, .count = count_rows(rules)}, &ignored);
}

static const struct endpoint telemetry[] = {
	{"/stamp/peers", ENDPOINT_PAGES("show peers", "32"),
	 .help = "Each rule's sessions, packets and drops, and the next cursor. Parameter: cursor"},
	{0},
};

static const struct command commands[] = {
	{"show peers", "List the rules, with their sessions, packets and drops", .run = run_show,
	 .options = {page_options}},
	{0},
};

const struct feature feature_peer_counts = {
	.commands = commands,
	.telemetry = telemetry,
	.metrics = metrics,
	.clear_stats = clear_stats,
};
