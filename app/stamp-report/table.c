/* SPDX-License-Identifier: BSD-3-Clause */
#include "table.h"

#include <limits.h>
#include <wchar.h>

#include "format.h"
#include "history/words.h"

#define LINE_WIDTH 80
#define NAME_WIDTH 20
#define CELLS " %-6s %9s %7s %8s %-3s %10s %s\n"

/* A name that is too wide gets a line of its own, because cutting it could make two look alike. */
static void
write_name(FILE *out, const char *name)
{
	mbstate_t state = {0};
	bool wrapped = false;
	int used = 0;

	while (*name != '\0') {
		wchar_t character;
		const ssize_t length = (ssize_t)mbrtowc(&character, name, MB_LEN_MAX, &state);
		const int width = length > 0 && wcwidth(character) >= 0 ? wcwidth(character) : 1;

		if (used + width > LINE_WIDTH) {
			fputc('\n', out);
			used = 0;
			wrapped = true;
		}
		fwrite(name, 1, MAX(length, 1), out);
		name += MAX(length, 1);
		used += width;
	}
	if (wrapped || used > NAME_WIDTH) {
		fputc('\n', out);
		used = 0;
	}
	fprintf(out, "%*s", NAME_WIDTH - used, "");
}

/* Names the direction of more than half of the losses. */
static const char *
way_of_loss(const struct figures *figures)
{
	const int64_t lost = figures_lost(figures);

	if (2 * figures->ways[FORWARD].lost > lost)
		return "fwd";
	if (2 * figures->ways[REVERSE].lost > lost)
		return "rev";
	return lost == 0 ? "" : 2 * figures_unplaced(figures) > lost ? "?" : "mix";
}

static void
write_row(FILE *out, const struct site *site)
{
	const struct figures *figures = &site->figures;
	const bool down = site_is_down(site);
	char outages[32];

	snprintf(outages, sizeof(outages), "%zu%s", site->outage_count, down ? "*" : "");
	write_name(out, site->title);
	fprintf(out, CELLS, history_sla_name(figures->sla),
		format_availability(site_availability(site)).text, outages,
		format_loss(site_loss(site)).text, way_of_loss(figures),
		format_delay(figures->delays[ROUND_TRIP].worst_p99).text,
		verdict_name(figures_marks(figures)));
}

void
table_write(FILE *out, const struct report *report)
{
	fprintf(out, "%s\n%s: %zu broke the SLA, %zu had outages, %zu had marks altered\n",
		format_period(report->period).text, format_count(report->count, "site").text,
		report->tally.broken, report->tally.with_outages, report->tally.altered);
	if (report->count == 0)
		return;
	fprintf(out, "\n%-*s" CELLS, NAME_WIDTH, "SITE", "SLA", "AVAILABLE", "OUTAGES", "LOSS",
		"WAY", "WORST P99", "MARKS");
	for (size_t i = 0; i < report->count; i++)
		write_row(out, report->sites[i]);
	fputs("\nWORST P99 is the round trip's, in the site's worst interval.\n", out);
	if (report->tally.still_down > 0)
		fputs("* Still down when last measured.\n", out);
}
