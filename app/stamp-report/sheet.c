/* SPDX-License-Identifier: BSD-3-Clause */
#include "sheet.h"

#include <string.h>

#include "base/json.h"
#include "site_json.h"

struct column {
	const char *name;
	const char *path[3]; /* in a site's JSON */
};

/* clang-format off */
#define PLAIN(name) {name, {name}}
#define DELAY(of, ...) \
	{of "_min_ns", {__VA_ARGS__, "min"}}, \
	{of "_mean_ns", {__VA_ARGS__, "mean"}}, \
	{of "_max_ns", {__VA_ARGS__, "max"}}, \
	{of "_worst_p99_ns", {__VA_ARGS__, "worst_p99"}}, \
	{of "_worst_pdv_ns", {__VA_ARGS__, "worst_pdv"}}
#define DIRECTION(of) \
	DELAY(of, of, "delay_ns"), \
	{of "_dscp", {of, "dscp"}}, {of "_ecn", {of, "ecn"}}, {of "_ce_marks", {of, "ce_marks"}}

static const struct column columns[] = {
	PLAIN("name"), PLAIN("target"), PLAIN("sla"), PLAIN("broken"), PLAIN("availability"),
	{"outages", {"outage_count"}}, PLAIN("down_ns"), PLAIN("measured_ns"),
	PLAIN("sent"), PLAIN("received"),
	{"loss_forward", {"loss", "forward"}}, {"loss_reverse", {"loss", "reverse"}},
	{"loss_unknown", {"loss", "unknown"}},
	DELAY("rtt", "rtt_ns"), DIRECTION("forward"), DIRECTION("reverse"),
	{"synchronised", {"clock", "synchronised"}}, {"clock_error_ns", {"clock", "error_ns"}},
	PLAIN("intervals_judged"), PLAIN("intervals_broken"), PLAIN("sla_limits"),
	PLAIN("from"), PLAIN("to"), PLAIN("files"),
};
/* clang-format on */

static void
write_quoted_part(FILE *out, const char *text)
{
	for (; *text != '\0'; text++) {
		if (*text == '"')
			fputc('"', out);
		fputc(*text, out);
	}
}

/* A spreadsheet would run such a cell, even from within quotes. An apostrophe makes it text. */
static const char *
guard_of(const char *text)
{
	const char first = text[strspn(text, " \n")];

	return first != '\0' && strchr("=+-@\t\r", first) != NULL ? "'" : "";
}

static void
write_text(FILE *out, const char *prefix, const char *text)
{
	/* Some spreadsheets split at semicolons and tabs too. */
	const char *quote = strpbrk(text, ",;\t\"\r\n") != NULL ? "\"" : "";

	fprintf(out, "%s%s", quote, prefix ?: guard_of(text));
	write_quoted_part(out, text);
	fputs(quote, out);
}

static void
write_list(FILE *out, const json_t *list)
{
	json_t *item;
	size_t i;

	fputc('"', out);
	json_array_foreach(list, i, item) {
		fputs(i > 0 ? " " : guard_of(json_string_value(item)), out);
		write_quoted_part(out, json_string_value(item));
	}
	fputc('"', out);
}

static void
write_cell(FILE *out, const json_t *value)
{
	if (json_is_string(value))
		write_text(out, NULL, json_string_value(value));
	else if (json_array_size(value) > 0)
		write_list(out, value);
	else if (json_is_integer(value))
		fprintf(out, "%lld", json_integer_value(value));
	else if (json_is_real(value))
		fprintf(out, "%.13g", json_real_value(value));
	else if (json_is_boolean(value))
		fputc(json_is_true(value) ? '1' : '0', out);
}

static void
write_row(FILE *out, const struct site *site, json_t *all_labels)
{
	json_t *object = site_json(site), *value;
	const char *key;

	for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
		value = object;
		for (size_t depth = 0;
		     depth < ARRAY_SIZE(columns[i].path) && columns[i].path[depth] != NULL; depth++)
			value = json_get(value, columns[i].path[depth]);
		fputs(i > 0 ? "," : "", out);
		write_cell(out, value);
	}
	json_object_foreach(all_labels, key, value) {
		fputc(',', out);
		write_cell(out, json_get(site->labels, key));
	}
	fputc('\n', out);
	json_decref(object);
}

void
sheet_write(FILE *out, const struct report *report)
{
	json_t *all_labels = json_object(), *value;
	const char *key;

	/* The files' own order keeps the columns the same, whichever site is worst. */
	for (size_t i = 0; i < report->source_count; i++)
		for (size_t j = 0; j < report->sources[i].count; j++)
			json_object_update_missing(all_labels, report->sources[i].sites[j].labels);
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
		fprintf(out, "%s%s", i > 0 ? "," : "", columns[i].name);
	json_object_foreach(all_labels, key, value) {
		fputc(',', out);
		write_text(out, "label_", key);
	}
	fputc('\n', out);
	for (size_t i = 0; i < report->count; i++)
		write_row(out, report->sites[i], all_labels);
	json_decref(all_labels);
}
