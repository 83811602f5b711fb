/* SPDX-License-Identifier: BSD-3-Clause */
/* `show drops`. */
#include <inttypes.h>

#include "base/screen.h"
#include "control/drops/drops.h"
#include "history/words.h"

struct choice {
	struct ip_prefix source;
	uint32_t limit;
};

enum {
	OPTION_SOURCE
};

static json_t *
text_or_null(const char *text)
{
	return text != NULL && text[0] != '\0' ? json_text(text) : json_null();
}

static json_t *
describe(const struct drop_entry *entry)
{
	const struct drop_sample *sample = &entry->sample;
	json_t *row = json_object();

	json_put_text(row, "time", history_format_time(sample->utc_ns).text);
	json_put_text(row, "first_time", history_format_time(entry->first_utc_ns).text);
	json_put_int(row, "packets", sample->packets);
	json_put_text(row, "source", ip_format(&sample->source).text);
	json_put_int(row, "source_port", sample->source_port);
	json_put_text(row, "destination", ip_format(&sample->destination).text);
	json_put_int(row, "destination_port", sample->destination_port);
	json_put_text(row, "protocol", sample->protocol == IPPROTO_UDP ? "udp" : "tcp");
	json_put_int(row, "port", sample->port);
	json_put_text(row, "vlan", vlan_format(sample->vlan).text);
	json_put_text(row, "reason", entry->words.reason);
	json_put(row, "rule_kind", text_or_null(entry->rule_kind));
	json_put(row, "rule", text_or_null(entry->rule.text));
	json_put_text(row, "why", entry->words.why.text);
	json_put(row, "cure", text_or_null(entry->words.cure.text));
	return row;
}

static void
print_field(const char *label, const char *text, FILE *out)
{
	if (text[0] != '\0')
		screen_print_labelled(label, text, out);
}

static void
print_entry(const struct drop_entry *entry, FILE *out)
{
	const struct drop_sample *sample = &entry->sample;

	fprintf(out, "%s  %s, %" PRIu64 " seen\n",
		history_format_time(sample->utc_ns - sample->utc_ns % NS_PER_S).text,
		entry->words.reason, sample->packets);
	print_field("  from  ", drops_describe_flow(sample).text, out);
	print_field("  rule  ", drops_describe_rule(entry).text, out);
	print_field("  why   ", entry->words.why.text, out);
	print_field("  cure  ", entry->words.cure.text, out);
	fputc('\n', out);
}

static void
print_list(const struct drop_list *list, size_t omitted, FILE *out)
{
	for (size_t i = 0; i < list->count; i++)
		print_entry(&list->entries[i], out);
	if (list->count == 0)
		fputs("No drops have been seen. If a sender gets no reply and 'received' in\n"
		      "'show stats' does not rise, its packets do not reach the reflector: check the\n"
		      "address, the port ('show listeners'), the VLAN and the filters on the path.\n",
		      out);
	else
		fputs("These are samples, so more may have been dropped; 'show stats' counts them all.\n",
		      out);
	if (omitted > 0)
		fprintf(out,
			"%zu more are kept: 'show drops limit %d', or 'show drops source PREFIX'.\n",
			omitted, MAX_DROP_ENTRIES);
}

static int
run_show(struct invocation *call)
{
	const struct choice *choice = call->values;
	const struct drop_list *all = drops_gather(call->control, call->cause);

	if (all == NULL)
		return -ETIMEDOUT;

	struct drop_list *list = malloc(sizeof(*list));

	if (list == NULL)
		return out_of_memory(call->cause);
	*list = *all;
	task_step_aside();
	for (size_t i = list->count; call->given[0] >> OPTION_SOURCE & 1 && i-- > 0;)
		if (!prefix_contains(&choice->source, &list->entries[i].sample.source))
			drop_list_remove(list, &list->entries[i]);

	const size_t omitted = list->count - MIN(list->count, choice->limit);
	json_t *rows = json_array();

	/* Simply taking the latest would let a flood fill the page. */
	while (list->count > choice->limit)
		drop_list_shrink(list);
	drop_list_sort(list);
	for (size_t i = 0; i < list->count; i++)
		json_array_append_new(rows, describe(&list->entries[i]));
	call->data = json_pack("{so sI sb}", "drops", rows, "omitted", JSON_INT(omitted), "sampled",
			       true);
	print_list(list, omitted, call->out);
	free(list);
	task_step_in();
	return 0;
}

static const struct param options[] = {
	[OPTION_SOURCE] = {"source", &param_prefix, PARAM_FIELD(struct choice, source),
			   "only from this address or prefix", .argument = "PREFIX"},
	{"limit", &param_quantity, PARAM_FIELD(struct choice, limit), "how many entries",
	 .least = 1, .greatest = MAX_DROP_ENTRIES, .preset = "20"},
	{0},
};

static const struct command commands[] = {
	{"show drops", "List recent packets that got no reply: who, why and the cure",
	 .run = run_show, .options = {options}},
	{0},
};

const struct feature feature_show_drops = {.commands = commands};
