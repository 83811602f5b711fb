/* SPDX-License-Identifier: BSD-3-Clause */
#include "html_site.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "format.h"
#include "history/words.h"
#include "page/page.h"
#include "plot.h"

#define LONGEST_TEXT 160 /* octets */
#define MOST_LABELS 24
#define MOST_LISTED_LABELS 3
#define MOST_OUTAGES 20
#define MOST_EVENTS 10 /* of each kind, so that a restless SLA cannot hide a change of marks */
#define OPEN_SITES 10

#define MOMENT "%F %T"

void
html_write_text(FILE *out, const char *text)
{
	char copy[LONGEST_TEXT + 1];
	size_t length = strnlen(text, LONGEST_TEXT);

	while (length > 0 && (text[length] & 0xc0) == 0x80)
		length--;
	memcpy(copy, text, length);
	copy[length] = '\0';
	text_make_printable(copy);
	page_write_text(out, copy);
	if (text[length] != '\0')
		fputs("&hellip;", out);
}

static void
write_fact(FILE *out, const char *key, const char *value)
{
	fputs("<span>", out);
	html_write_text(out, key);
	fputs(" <b>", out);
	html_write_text(out, value);
	fputs("</b></span> ", out);
}

static void
write_facts(FILE *out, const struct site *site)
{
	const char *key;
	json_t *value;
	int count = 0;

	fputs("<p class=\"facts\">", out);
	write_fact(out, "target", site->target);
	json_object_foreach(site->labels, key, value)
		if (count++ < MOST_LABELS)
			write_fact(out, key, json_string_value(value));
	if (site->sla[0] != '\0')
		write_fact(out, "SLA", site->sla);
	write_fact(out, "measured for", format_duration(site->figures.measured).text);
	if (site->outage_count > 0)
		write_fact(out, "down for", format_duration(site->down).text);
	fputs("</p>", out);
}

static void
write_breach(FILE *out, const struct figures *figures)
{
	const char *separator = ": ";

	if (figures->sla != SLA_BROKEN)
		return;
	fprintf(out, "<p>The SLA was broken in %" PRId64 " of %s", figures->intervals_broken,
		format_count(figures->intervals_judged, "interval").text);
	for (int limit = 0; limit < HISTORY_LIMITS; limit++) {
		if (figures->broken_limits & (1U << limit)) {
			fprintf(out, "%s%s", separator, history_limit_name(limit));
			separator = ", ";
		}
	}
	fputs(".</p>", out);
}

static const char *
dagger(const struct figures *figures, int way)
{
	return figures->unsynchronised && way != ROUND_TRIP ? "&dagger;" : "";
}

/* If no loss could be placed, a direction's share is not 0 but unknown. */
static struct words
loss_of(const struct figures *figures, int way)
{
	const int64_t lost = way == ROUND_TRIP ? figures_lost(figures) : figures->ways[way].lost;

	if (figures->sent == 0 || (lost == 0 && figures_unplaced(figures) > 0))
		return (struct words){"-"};
	return format_loss((double)lost / (double)figures->sent);
}

static void
write_verdict(FILE *out, enum verdict verdict)
{
	fprintf(out, "<td%s>%s", verdict_blames_path(verdict) ? " class=\"bad\"" : "",
		verdict_name(verdict));
}

static void
write_figures(FILE *out, const struct figures *figures)
{
	static const char *const names[WAYS] = {"Forward", "Reverse", "Round trip"};

	page_table_begin(out, "", "|Loss|Least|Mean|Worst p99|Worst PDV|DSCP|ECN|CE marks");
	for (int way = 0; way < WAYS; way++) {
		const struct delay *delay = &figures->delays[way];
		const char *mark = dagger(figures, way);

		fprintf(out, "<tr><th>%s<td>%s<td>%s%s<td>%s%s<td>%s%s<td>%s", names[way],
			loss_of(figures, way).text, format_delay(delay->min).text, mark,
			format_delay(delay_mean(delay)).text, mark,
			format_delay(delay->worst_p99).text, mark,
			format_delay(delay->worst_pdv).text);
		if (way == ROUND_TRIP) {
			fputs("<td><td><td>", out);
			continue;
		}
		for (int field = 0; field < MARK_FIELDS; field++)
			write_verdict(out, figures->ways[way].verdicts[field]);
		fprintf(out, "<td>%" PRId64, figures->ways[way].ce_marks);
	}
	fputs("</table>", out);
	if (figures_unplaced(figures) > 0)
		fprintf(out,
			"<p>The direction of %" PRId64 " of the %" PRId64
			" losses is not known.</p>",
			figures_unplaced(figures), figures_lost(figures));
	if (figures->unsynchronised)
		fputs("<p>&dagger; The clocks were not synchronised, so one-way delay includes their offset.</p>",
		      out);
}

static void
write_outage(FILE *out, const struct outage *outage)
{
	static const char *const ends[] = {[END_UP] = "",
					   [END_CLIPPED] = ", and went on after the period",
					   [END_UNKNOWN] =
						   ", when measuring stopped; its end is not known",
					   [END_LASTS] = ", and still down when last measured"};

	fprintf(out, "<li><time>%s</time> %s for %s, until <time>%s</time>%s",
		format_time(MOMENT, outage->period.from).text,
		outage->began_earlier ? "Already down, and" : "Down",
		format_duration(outage->duration).text,
		format_time(outage->duration < 12 * NS_PER_HOUR ? "%T" : MOMENT, outage->period.to)
			.text,
		ends[outage->end]);
}

/* Returns the duration of the shortest outage among the longest, which are those to list. */
static int64_t
shortest_listed(const struct site *site, size_t *ties)
{
	int64_t longest[MOST_OUTAGES] = {0};

	for (size_t i = 0; i < site->outage_count; i++) {
		int64_t duration = site->outages[i].duration;

		for (int j = 0; j < MOST_OUTAGES; j++) {
			const int64_t lesser = MIN(longest[j], duration);

			longest[j] = MAX(longest[j], duration);
			duration = lesser;
		}
	}
	*ties = 0;
	for (int j = 0; j < MOST_OUTAGES; j++)
		*ties += longest[j] == longest[MOST_OUTAGES - 1];
	return longest[MOST_OUTAGES - 1];
}

static void
write_outages(FILE *out, const struct site *site)
{
	size_t ties, listed = 0;
	const int64_t least = shortest_listed(site, &ties);

	if (site->outage_count == 0)
		return;
	fputs("<h3>Outages</h3><ul>", out);
	for (size_t i = 0; i < site->outage_count; i++) {
		const struct outage *outage = &site->outages[i];
		const bool tied = outage->duration == least && ties > 0;

		if (outage->duration <= least && !tied && outage->end != END_LASTS)
			continue;
		write_outage(out, outage);
		ties -= tied;
		listed++;
	}
	if (listed < site->outage_count)
		fprintf(out, "<li>And %zu more that were no longer; --json lists them all.",
			site->outage_count - listed);
	fputs("</ul>", out);
}

static void
write_events(FILE *out, const struct site *site)
{
	/* The outages say the rest. */
	static const char *const names[HISTORY_EVENT_KINDS + 1] = {
		[HISTORY_SLA_BROKEN] = "SLA broken",
		[HISTORY_SLA_MET] = "SLA met again",
		[HISTORY_MARKS_CHANGED] = "Marks changed",
		[HISTORY_HOPS_CHANGED] = "Hop count changed"};
	size_t seen[HISTORY_EVENT_KINDS + 1] = {0}, listed = 0, left_out = 0;

	for (size_t i = 0; i < site->event_count; i++) {
		const struct event *event = &site->events[i];

		if (names[event->kind] == NULL)
			continue;
		if (seen[event->kind]++ >= MOST_EVENTS) {
			left_out++;
			continue;
		}
		fprintf(out, "%s<li><time>%s</time> %s%s",
			listed++ == 0 ? "<h3>Events</h3><ul>" : "",
			format_time(MOMENT, event->at).text, names[event->kind],
			event->detail[0] != '\0' ? ": " : "");
		html_write_text(out, event->detail);
	}
	if (left_out > 0)
		fprintf(out, "<li>And %zu more; --json lists them all.", left_out);
	if (listed > 0)
		fputs("</ul>", out);
}

static void
write_summary(FILE *out, const struct site *site)
{
	const struct figures *figures = &site->figures;

	fputs("<summary><b>", out);
	html_write_text(out, site->title);
	fputs("</b> ", out);
	if (figures->sla != SLA_NONE)
		fprintf(out, "<span class=\"tag %s\">SLA %s</span> ",
			history_sla_name(figures->sla), history_sla_name(figures->sla));
	if (site_is_down(site))
		fputs("<span class=\"tag broken\">still down</span> ", out);
	if (verdict_blames_path(figures_marks(figures)))
		fprintf(out, "<span class=\"tag altered\">marks %s</span> ",
			verdict_name(figures_marks(figures)));
	if (figures->measured == 0)
		fputs("<small>not measured</small>", out);
	else
		fprintf(out, "<small>%s available, %s</small>",
			format_availability(site_availability(site)).text,
			format_count(site->outage_count, "outage").text);
	fputs("</summary>", out);
}

void
html_write_site(FILE *out, const struct grid *grid, const struct site *site, size_t rank)
{
	fprintf(out, "<details class=\"site\"%s>", rank <= OPEN_SITES ? " open" : "");
	write_summary(out, site);
	/* A link to something inside closed details opens them. */
	fprintf(out, "<div id=\"site-%zu\">", rank);
	write_facts(out, site);
	write_breach(out, &site->figures);
	write_figures(out, &site->figures);
	if (site->figures.delays[ROUND_TRIP].samples > 0)
		plot_delay(out, grid, site);
	if (figures_lost(&site->figures) > 0)
		plot_loss(out, grid, site);
	write_outages(out, site);
	write_events(out, site);
	fputs("</div></details>\n", out);
}

void
html_write_list_head(FILE *out)
{
	page_table_begin(out, "class=\"wide\"",
			 "Site|SLA|Available|Outages|Loss|Forward loss|Reverse loss|"
			 "Forward mean|Reverse mean|Worst RTT p99|Marks");
}

void
html_write_list_row(FILE *out, const struct site *site, size_t rank)
{
	const struct figures *figures = &site->figures;
	const char *key;
	json_t *value;
	int count = 0;

	fputs("<tr><th>", out);
	if (site->columns != NULL)
		fprintf(out, "<a href=\"#site-%zu\">", rank);
	html_write_text(out, site->title);
	fputs(site->columns != NULL ? "</a><small>" : "<small>", out);
	html_write_text(out, site->target);
	json_object_foreach(site->labels, key, value) {
		if (count++ < MOST_LISTED_LABELS) {
			fputs(", ", out);
			html_write_text(out, json_string_value(value));
		}
	}
	fprintf(out, "</small><td%s>%s<td>%s<td>%zu<td>%s<td>%s<td>%s",
		figures->sla == SLA_BROKEN ? " class=\"bad\"" : "", history_sla_name(figures->sla),
		format_availability(site_availability(site)).text, site->outage_count,
		loss_of(figures, ROUND_TRIP).text, loss_of(figures, FORWARD).text,
		loss_of(figures, REVERSE).text);
	for (int way = 0; way < DIRECTIONS; way++)
		fprintf(out, "<td>%s%s", format_delay(delay_mean(&figures->delays[way])).text,
			dagger(figures, way));
	fprintf(out, "<td>%s", format_delay(figures->delays[ROUND_TRIP].worst_p99).text);
	write_verdict(out, figures_marks(figures));
	fputc('\n', out);
}
