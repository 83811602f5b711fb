/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/summary.h"

#include <string.h>

#include "base/percent.h"
#include "base/screen.h"
#include "base/util.h"
#include "sender/mark_columns.h"
#include "sender/paths.h"
#include "wire/marks.h"

/* The JSON object has the rest. */
#define MOST_CHANGES_NAMED 4

#define TITLE_COLUMNS 14

/* This is the table of reflectors with their marks beside the figures. */
#define REFLECTOR_COLUMNS 95

/* Counts that are worth a word only when they are not zero. */
static const struct {
	const char *within;
	const char *key;
	const char *text;
} rarities[] = {
	{NULL, "pending", "awaiting a reply"},
	{NULL, "late", "late"},
	{NULL, "duplicates", "duplicates"},
	{NULL, "reordered", "reordered"},
	{NULL, "train_replies_lost", "replies lost from trains"},
	{NULL, "rate_reductions", "rate reductions for CE"},
	{NULL, "closing_probes", "closing probes"},
	{NULL, "dropped_by_this_host", "replies dropped by this host"},
	{NULL, "bad_replies", "replies with a wrong checksum or address"},
	{NULL, "unlisted_replies", "replies from further reflectors"},
	{"ignored", "short", "replies too short to read"},
	{"ignored", "unmatched", "packets that answer no probe"},
	{"ignored", "unauthentic", "replies that failed authentication"},
	{"ignored", "micro_session", "replies of another micro-session"},
};

json_int_t
sender_summary_lost(const json_t *results)
{
	const json_t *loss = json_get(results, "loss");

	return json_get_int(loss, "forward") + json_get_int(loss, "reverse") +
	       json_get_int(loss, "unknown");
}

static void
write_rarities(FILE *out, const json_t *results)
{
	const char *separator = "";

	for (size_t i = 0; i < ARRAY_SIZE(rarities); i++) {
		json_int_t count = json_get_int(
			rarities[i].within ? json_get(results, rarities[i].within) : results,
			rarities[i].key);

		if (count > 0) {
			fprintf(out, "%s%s: %lld", separator, rarities[i].text, count);
			separator = ", ";
		}
	}
	if (*separator != '\0')
		fputc('\n', out);
}

static void
write_counts(FILE *out, const json_t *results)
{
	const json_t *loss = json_get(results, "loss");
	json_int_t lost = sender_summary_lost(results),
		   received = json_get_int(results, "received");
	const json_int_t at_reflector = json_get_int(results, "dropped_by_reflector");

	if (json_get_int(results, "skipped") > 0)
		fprintf(out, "%lld scheduled, %lld skipped, ", json_get_int(results, "scheduled"),
			json_get_int(results, "skipped"));
	fprintf(out, "%lld sent, %lld received", json_get_int(results, "sent"), received);
	if (json_get_int(results, "replies") != received)
		fprintf(out, " (%lld replies)", json_get_int(results, "replies"));
	if (lost + received > 0)
		fprintf(out, ", %lld lost", lost);
	if (lost > 0)
		fprintf(out, " (%s%%): %lld forward, %lld reverse, %lld unknown",
			percent_format((double)lost / (double)(lost + received), 3).text,
			json_get_int(loss, "forward"), json_get_int(loss, "reverse"),
			json_get_int(loss, "unknown") - at_reflector);
	if (at_reflector > 0)
		fprintf(out, ", %lld dropped by the reflector itself", at_reflector);
	fputc('\n', out);
	write_rarities(out, results);
}

static void
write_titled(FILE *out, const char *title, const char *text)
{
	screen_print(text, fprintf(out, "%-*s ", TITLE_COLUMNS, title), TITLE_COLUMNS + 1, out);
}

static void
write_delay(FILE *out, const char *title, const json_t *delay, const json_t *variation)
{
	char text[256], last[64] = "";

	if (json_get_int(delay, "samples") == 0)
		return;
	if (variation != NULL)
		snprintf(last, sizeof(last), " variation %s", time_member(variation, "mean").text);

	const int length = snprintf(text, sizeof(text), "min %s, p50 %s, p99 %s, max %s%s%s",
				    time_member(delay, "min").text, time_member(delay, "p50").text,
				    time_member(delay, "p99").text, time_member(delay, "max").text,
				    variation != NULL ? "," : "", last);
	/* Folding at any space could part the variation from its unit. */
	const bool below = variation != NULL && !screen_fits(TITLE_COLUMNS + 1 + length);

	if (below)
		text[length - strlen(last)] = '\0';
	write_titled(out, title, text);
	if (below)
		write_titled(out, "", last + 1);
}

static void
write_delays(FILE *out, const json_t *results)
{
	const json_t *clock = json_get(results, "clock");
	char text[128];

	write_delay(out, "rtt", json_get(results, "rtt_ns"), json_get(results, "rtt_variation_ns"));
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		const json_t *one = json_get(results, direction_name(direction));

		write_delay(out, direction == FORWARD ? "forward delay" : "reverse delay",
			    json_get(one, "delay_ns"), json_get(one, "variation_ns"));
	}
	if (json_get_int(results, "hardware_timed") > 0) {
		snprintf(text, sizeof(text), "the NIC timed %lld of %lld round trips",
			 json_get_int(results, "hardware_timed"),
			 json_get_int(json_get(results, "rtt_ns"), "samples"));
		write_titled(out, "timestamps", text);
	}
	if (clock != NULL) {
		snprintf(text, sizeof(text), "one-way delays are +/- %s%s",
			 time_member(clock, "error_ns").text,
			 json_is_true(json_get(clock, "synchronised"))
				 ? ""
				 : ", or worse: a clock is unsynchronised");
		write_titled(out, "clocks", text);
	}
}

static json_int_t
total_packets(const json_t *packets)
{
	json_int_t total = 0;

	for (enum verdict verdict = 0; verdict < VERDICTS; verdict++)
		total += json_get_int(packets, verdict_name(verdict));
	return total;
}

static void
write_changes(FILE *out, const json_t *changes, enum mark_field field, json_int_t total)
{
	const json_t *change;
	size_t i;

	json_array_foreach(changes, i, change) {
		if (i == MOST_CHANGES_NAMED) {
			fputs(", other values in more", out);
			break;
		}
		fprintf(out, "%s %s", i == 0 ? " arrives as" : ",",
			mark_label(field, json_get_int(change, "to")).text);
		if (json_get_int(change, "packets") < total)
			fprintf(out, " in %lld", json_get_int(change, "packets"));
	}
	if (json_get_int(json_array_get(changes, 0), "packets") < total)
		fprintf(out, " of %lld", total);
}

/* A verdict without a count is that of every packet. */
void
sender_summary_verdict(FILE *out, const json_t *direction, enum mark_field field)
{
	const char *name = mark_field_name(field), *verdict = json_get_text(direction, name);
	const json_t *packets = json_get(json_get(direction, "packets"), name);
	const json_t *sent = json_get(direction, "sent");
	const json_int_t total = total_packets(packets), these = json_get_int(packets, verdict);

	fprintf(out, "%s %s", field == MARK_DSCP ? "DSCP" : "ECN", verdict);
	if (sent == NULL) {
		if (these < total)
			fprintf(out, " in %lld of %lld", these, total);
		return;
	}
	fprintf(out, " (%s", mark_label(field, json_get_int(sent, name)).text);
	if (json_get(packets, "remarked_to") != NULL)
		write_changes(out, json_get(json_get(direction, "changes"), name), field, total);
	else if (these < total)
		fprintf(out, " in %lld of %lld", these, total);
	fputc(')', out);
}

static void
write_direction(FILE *out, const json_t *results, enum direction which)
{
	const json_t *direction = json_get(results, direction_name(which)),
		     *hops = json_get(direction, "hops");

	fprintf(out, "%s: ", direction_name(which));
	sender_summary_verdict(out, direction, MARK_DSCP);
	fputs(", ", out);
	sender_summary_verdict(out, direction, MARK_ECN);
	if (json_get_int(direction, "ce_marks") > 0)
		fprintf(out, ", CE marks: %lld", json_get_int(direction, "ce_marks"));
	if (hops != NULL)
		fprintf(out, ", hops: %lld", json_get_int(hops, "min"));
	if (json_get_int(hops, "max") != json_get_int(hops, "min"))
		fprintf(out, " to %lld", json_get_int(hops, "max"));
	fputc('\n', out);
}

static void
write_tlvs(FILE *out, const json_t *results)
{
	const char *name, *key;
	json_t *tlv, *value;

	json_object_foreach(json_get(results, "tlvs"), name, tlv) {
		if (strcmp(name, "cos") == 0)
			continue; /* the verdicts say it */
		fprintf(out, "%s:", name);
		json_object_foreach(tlv, key, value) {
			if (json_is_string(value))
				fprintf(out, " %s=%s", key, json_string_value(value));
			else
				fprintf(out, " %s=%lld", key, json_integer_value(value));
		}
		fputc('\n', out);
	}
}

void
sender_summary_notes(FILE *out, const json_t *results)
{
	const char *name;
	json_t *note;
	struct screen_prose prose;

	out = screen_begin_prose(&prose, out);
	json_object_foreach(json_get(results, "notes"), name, note)
		fprintf(out, "note: %s (%lld of %lld replies)\n", json_get_text(note, "text"),
			json_get_int(note, "replies"), json_get_int(results, "replies"));
	screen_end_prose(&prose);
}

static void
write_reflectors(FILE *out, const json_t *rows)
{
	const bool beside = screen_fits(REFLECTOR_COLUMNS);
	json_t *row;
	size_t i;

	fprintf(out, "%-26s %8s %5s %11s", "reflector", "received", "lost", "rtt p50");
	mark_columns_end_heading(out, beside);
	json_array_foreach(rows, i, row) {
		fprintf(out, "%-26s %8lld %5lld %11s", json_get_text(row, "address"),
			json_get_int(row, "received"), sender_summary_lost(row),
			time_member(json_get(row, "rtt_ns"), "p50").text);
		mark_columns_end_row(out, row, beside);
	}
	if (beside)
		return;
	fprintf(out, "\n%-26s", "reflector");
	mark_columns_end_heading(out, true);
	json_array_foreach(rows, i, row) {
		fprintf(out, "%-26s", json_get_text(row, "address"));
		mark_columns_end_row(out, row, true);
	}
}

/* Says what the figures cannot show, and which option would. */
static void
write_limits(FILE *out, const json_t *results, const char *dashes)
{
	const json_t *forward = json_get(json_get(results, "forward"), "sent");
	const json_t *reverse = json_get(json_get(results, "reverse"), "sent");
	const bool no_dscp = json_get_int(forward, "dscp") + json_get_int(reverse, "dscp") == 0;
	const bool no_ecn = json_get_int(forward, "ecn") + json_get_int(reverse, "ecn") == 0;

	if (forward != NULL && json_get_int(results, "received") > 0 && (no_dscp || no_ecn)) {
		fprintf(out,
			"The probes had no %s mark, so they prove nothing about its bleaching; try",
			!no_ecn    ? "DSCP"
			: !no_dscp ? "ECN"
				   : "DSCP or ECN");
		if (no_dscp)
			fprintf(out, " %sdscp ef", dashes);
		if (no_ecn)
			fprintf(out, " %secn ect1", dashes);
		fputc('\n', out);
	}
	if (json_get_int(json_get(results, "loss"), "forward") > 0 &&
	    json_get(results, "dropped_by_reflector") == NULL)
		fprintf(out,
			"Forward loss may include the reflector's own rate limit; STAMP's %sdirect-measurement tells them apart\n",
			dashes);
}

void
sender_summary_write(FILE *out, const json_t *results, const char *dashes)
{
	struct screen_prose prose;

	write_counts(screen_begin_prose(&prose, out), results);
	screen_end_prose(&prose);
	if (json_get(results, "reflectors") != NULL) {
		write_reflectors(out, json_get(results, "reflectors"));
	} else {
		write_delays(out, results);

		FILE *lines = screen_begin_prose(&prose, out);

		write_direction(lines, results, FORWARD);
		write_direction(lines, results, REVERSE);
		write_tlvs(lines, results);
		screen_end_prose(&prose);
	}
	sender_summary_notes(out, results);
	write_limits(screen_begin_prose(&prose, out), results, dashes);
	screen_end_prose(&prose);
	paths_write(out, results);
}
