/* SPDX-License-Identifier: BSD-3-Clause */
#include "plot.h"

#include <math.h>

#include "format.h"
#include "page/axis.h"

/* A chart is as wide as the grid has columns, and this high. */
#define HEIGHT 200
#define TIME_LABELS 5

/* A loss chart's axis counts millionths. */
#define MILLION 1e6

static const char *const grade_names[GRADES] = {"not measured",  "no loss",    "some loss",
						"marks altered", "SLA broken", "outage"};
static const char *const way_classes[WAYS] = {"fwd", "rev", "rtt"};

void
plot_grades(FILE *out, const struct grid *grid, const uint8_t *grades)
{
	const char *pattern = grid->step < NS_PER_MINUTE ? "%T" : "%d %b %R";

	fprintf(out, "<svg class=\"heat\" viewBox=\"0 0 %d 1\" preserveAspectRatio=\"none\">",
		grid->columns);
	for (int first = 0, end = 0; first < grid->columns; first = end) {
		while (end < grid->columns && grades[end] == grades[first])
			end++;
		fprintf(out, "<path class=\"g%d\" d=\"M%d 0H%dV1H%d\">", grades[first], first, end,
			first);
		if (grades[first] > GRADE_LOSS)
			fprintf(out, "<title>%s to %s: %s</title>",
				format_time(pattern, grid_time(grid, first)).text,
				format_time(pattern, grid_time(grid, end)).text,
				grade_names[grades[first]]);
		fputs("</path>", out);
	}
	fputs("</svg>", out);
}

void
plot_grade_legend(FILE *out)
{
	fputs("<p class=\"legend\">", out);
	for (int grade = GRADES - 1; grade >= 0; grade--)
		fprintf(out, "<span><i class=\"g%d\"></i>%s</span> ", grade, grade_names[grade]);
	fputs("</p>\n", out);
}

void
plot_time_labels(FILE *out, const struct grid *grid)
{
	const struct period period = {grid->from, grid_time(grid, grid->columns)};
	const struct grid ticks = grid_make(period, TIME_LABELS);
	const char *pattern = ticks.step < NS_PER_MINUTE      ? "%T"
			      : ticks.step < 12 * NS_PER_HOUR ? "%R"
			      : ticks.step < NS_PER_DAY       ? "%a %R"
							      : "%e %b";

	fputs("<div class=\"times\">", out);
	for (int tick = 0; tick < ticks.columns; tick++) {
		const int64_t time = grid_time(&ticks, tick);
		const double at =
			100.0 * (double)(time - period.from) / (double)(period.to - period.from);

		if (at >= 0 && at < 88)
			fprintf(out, "<span style=\"left:%.1f%%\">%s</span>", at,
				format_time(pattern, time).text);
	}
	fputs("</div>", out);
}

static double
place_time(const struct grid *grid, int64_t time)
{
	return (double)(time - grid->from) / (double)grid->step;
}

/* Shades the outages, and draws a line where marks changed. */
static void
write_backdrop(FILE *out, const struct grid *grid, const struct site *site)
{
	int last = -1;

	fputs("<path class=\"dark\" d=\"", out);
	for (int first = 0, end = 0; first < grid->columns; first = end) {
		while (end < grid->columns && site->grades[end] == site->grades[first])
			end++;
		if (site->grades[first] == GRADE_DOWN)
			fprintf(out, "M%d 0H%dV%dH%dz", first, end, HEIGHT, first);
	}
	fputs("\"/><path class=\"change\" d=\"", out);
	for (size_t i = 0; i < site->event_count; i++) {
		const struct event *event = &site->events[i];

		if (event->kind != HISTORY_MARKS_CHANGED || grid_column(grid, event->at) == last)
			continue;
		last = grid_column(grid, event->at);
		fprintf(out, "M%.2f 0V%d", place_time(grid, event->at), HEIGHT);
	}
	fputs("\"/>", out);
}

static void
begin_chart(FILE *out, const struct grid *grid, const struct site *site, const struct axis *y,
	    const char *title)
{
	const int ticks = (int)round((y->high - y->low) / y->step);

	fputs("<div class=\"chart\"><div class=\"scale\">", out);
	for (int tick = ticks; tick >= 0; tick--) {
		if (y->is_time)
			fprintf(out, "<span>%s</span>", axis_label(y, tick).text);
		else
			fprintf(out, "<span>%g %%</span>", tick * y->step * 100 / MILLION);
	}
	fprintf(out,
		"</div><svg viewBox=\"0 0 %d %d\" preserveAspectRatio=\"none\" role=\"img\""
		" aria-label=\"%s\"><path class=\"grid\" d=\"",
		grid->columns, HEIGHT, title);
	for (int tick = 0; tick <= ticks; tick++)
		fprintf(out, "M0 %dH%d", tick * HEIGHT / MAX(ticks, 1), grid->columns);
	fputs("\"/>", out);
	write_backdrop(out, grid, site);
}

static void
end_chart(FILE *out, const struct grid *grid)
{
	fputs("</svg><div></div>", out);
	plot_time_labels(out, grid);
	fputs("</div>\n", out);
}

/* A line is level across each column, and has a hole where a value is NAN. */
static void
write_line(FILE *out, const char *class, const double *values, int count, const struct axis *y)
{
	fprintf(out, "<path class=\"line %s\" d=\"", class);
	for (int i = 0; i < count; i++) {
		if (isnan(values[i]))
			continue;
		if (i == 0 || isnan(values[i - 1]))
			fprintf(out, "M%d %.0fh1", i, axis_place(y, values[i]));
		else
			fprintf(out, "V%.0fh1", axis_place(y, values[i]));
	}
	fputs("\"/>", out);
}

static double
value_of(int64_t ns, int64_t base)
{
	return ns == HISTORY_UNKNOWN || base == HISTORY_UNKNOWN ? NAN : (double)ns - (double)base;
}

void
plot_delay(FILE *out, const struct grid *grid, const struct site *site)
{
	const bool relative = site->figures.unsynchronised;
	double means[WAYS][MAX_COLUMNS], p99[MAX_COLUMNS], low = 0, high = 0;

	for (int i = 0; i < grid->columns; i++) {
		const struct delay *delays = site->columns[i].delays;

		for (int way = 0; way < WAYS; way++) {
			/* The clocks' offset may dwarf the delay, but a change is still real. */
			const int64_t base =
				relative && way != ROUND_TRIP ? site->figures.delays[way].min : 0;

			means[way][i] = value_of(delay_mean(&delays[way]), base);
			low = fmin(low, means[way][i]);
			high = fmax(high, means[way][i]);
		}
		p99[i] = value_of(delays[ROUND_TRIP].worst_p99, 0);
		high = fmax(high, p99[i]);
	}

	const struct axis y = axis_make(low, high, 4, HEIGHT, 0, true);

	fprintf(out,
		"<p class=\"legend\"><b>Mean delay</b> <span><i class=\"fwd\"></i>forward%s</span> "
		"<span><i class=\"rev\"></i>reverse%s</span> <span><i class=\"rtt\"></i>round trip</span> "
		"<span><i class=\"p99\"></i>its worst p99</span></p>",
		relative ? "&dagger;, above its least" : "",
		relative ? "&dagger;, above its least" : "");
	begin_chart(out, grid, site, &y, "Delay over time");
	write_line(out, "p99", p99, grid->columns, &y);
	for (int way = WAYS - 1; way >= 0; way--)
		write_line(out, way_classes[way], means[way], grid->columns, &y);
	end_chart(out, grid);
}

/* Returns the losses of the first so many ways, where the third stands for those not placed. */
static double
stacked_loss(const struct figures *figures, int ways)
{
	int64_t lost = 0;

	for (int way = 0; way < ways; way++)
		lost += way < DIRECTIONS ? figures->ways[way].lost : figures_unplaced(figures);
	return MILLION * (double)lost / (double)MAX(figures->sent, 1);
}

void
plot_loss(FILE *out, const struct grid *grid, const struct site *site)
{
	double high = 0;

	for (int i = 0; i < grid->columns; i++)
		high = fmax(high, stacked_loss(&site->columns[i], WAYS));

	const struct axis y = axis_make(0, high, 2, HEIGHT, 0, false);

	fputs("<p class=\"legend\"><b>Loss</b> <span><i class=\"fwd\"></i>forward</span> "
	      "<span><i class=\"rev\"></i>reverse</span> "
	      "<span><i class=\"rtt\"></i>direction unknown</span></p>",
	      out);
	begin_chart(out, grid, site, &y, "Loss over time");
	for (int way = 0; way < WAYS; way++) {
		fprintf(out, "<path class=\"%s\" d=\"", way_classes[way]);
		for (int i = 0; i < grid->columns; i++) {
			const double foot = axis_place(&y, stacked_loss(&site->columns[i], way));
			const double top = axis_place(&y, stacked_loss(&site->columns[i], way + 1));

			/* The least loss must still show. */
			if (top < foot)
				fprintf(out, "M%d %.0fV%.0fh1V%.0fz", i, foot, fmin(top, foot - 3),
					foot);
		}
		fputs("\"/>", out);
	}
	end_chart(out, grid);
}
