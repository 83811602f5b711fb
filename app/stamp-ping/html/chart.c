/* SPDX-License-Identifier: BSD-3-Clause */
#include "html/chart.h"

#include <inttypes.h>

#include "base/time_text.h"
#include "page/axis.h"

/* Across, places are in percent of the chart's width. Down, they are in pixels. */
#define TOP 6
#define BOTTOM 170
#define LABEL_HEIGHT 22
#define ROW_HEIGHT 20
#define LANE_HEIGHT 14
#define X_TICKS 7
#define Y_TICKS 5

#define MOST_BARS 64

static void
begin_chart(FILE *out, const char *id, const char *title, const struct axis *x, double bottom)
{
	fprintf(out,
		"<div class=\"chart\"><svg id=\"%s\" height=\"%.0f\" role=\"img\" aria-label=\"%s\">",
		id, bottom + LABEL_HEIGHT, title);
	for (int tick = 0; x->low + tick * x->step <= x->high; tick++)
		fprintf(out, "<text%s x=\"%.2f%%\" y=\"%.0f\" text-anchor=\"middle\">%s</text>",
			tick % 2 != 0 ? " class=\"minor\"" : "",
			axis_place(x, x->low + tick * x->step), bottom + 17,
			axis_label(x, tick).text);
}

static void
write_row_label(FILE *out, double y, const char *label)
{
	fprintf(out,
		"<line class=\"grid\" x2=\"100%%\" y1=\"%.1f\" y2=\"%.1f\"/>"
		"<text x=\"-8\" y=\"%.1f\" text-anchor=\"end\">%s</text>",
		y, y, y + 4, label);
}

static void
write_grid(FILE *out, const struct axis *y)
{
	for (int tick = 0; y->low + tick * y->step <= y->high; tick++)
		write_row_label(out, axis_place(y, y->low + tick * y->step),
				axis_label(y, tick).text);
}

static void
write_line(FILE *out, const char *class, double x1, double y1, double x2, double y2)
{
	fprintf(out, "<line class=\"%s\" x1=\"%.2f%%\" y1=\"%.1f\" x2=\"%.2f%%\" y2=\"%.1f\"/>",
		class, x1, y1, x2, y2);
}

static void
write_dot(FILE *out, const char *class, double x, double y, int radius)
{
	fprintf(out, "<circle class=\"%s\" cx=\"%.2f%%\" cy=\"%.1f\" r=\"%d\"/>", class, x, y,
		radius);
}

static void
end_chart(FILE *out)
{
	fputs("</svg></div>\n", out);
}

void
chart_timeline(FILE *out, const struct timeline *timeline, const struct range *rtt)
{
	const double width = (double)timeline->width;
	const double lost_lane = TOP, ce_lane = TOP + LANE_HEIGHT;
	const struct axis x = axis_make(0, width * timeline->used, X_TICKS, 0, 100, true);
	const struct axis y =
		axis_make(0, (double)rtt->max, Y_TICKS, BOTTOM, ce_lane + ROW_HEIGHT, true);

	fputs("<h2>Round-trip time over the run</h2><p>Dots are means and bars are ranges. "
	      "The two top lines show when probes were lost, and when they were marked CE.</p>",
	      out);
	begin_chart(out, "timeline", "Round-trip time over the run", &x, BOTTOM);
	write_row_label(out, lost_lane, "lost");
	write_row_label(out, ce_lane, "CE");
	write_grid(out, &y);
	for (unsigned int i = 0; i < timeline->used; i++) {
		const struct slice *slice = &timeline->slices[i];
		const double at = axis_place(&x, width * i);

		if (slice->rtt.count > 1)
			write_line(out, "spread", at, axis_place(&y, (double)slice->rtt.min), at,
				   axis_place(&y, (double)slice->rtt.max));
		if (slice->rtt.count > 0)
			write_dot(out, "rtt", at, axis_place(&y, (double)range_mean(&slice->rtt)),
				  2);
		if (slice->lost > 0)
			write_line(out, "lost", at, lost_lane - 5, at, lost_lane + 5);
		if (slice->ce_marks > 0)
			write_line(out, "ce", at, ce_lane - 5, at, ce_lane + 5);
	}
	end_chart(out);
}

struct bars {
	int64_t low;
	int64_t width;
	int used;
	bool last_is_open;              /* it has everything slower as well */
	uint64_t counts[MOST_BARS + 1]; /* the one more is for those */
};

/*
 * A bucket of the histogram is a power of two wide, and starts at a multiple of that. Bars of the
 * same kind, and no narrower than any bucket, take whole buckets, so their counts are exact.
 */
static struct bars
make_bars(const struct histogram *rtt)
{
	/* The slowest hundredth gets one bar, or one outlier would flatten the rest. */
	const int64_t least = MAX(rtt->range.min, 0), most = histogram_percentile(rtt, 99);
	struct histogram_bucket list[HISTOGRAM_BUCKETS];
	const size_t count = histogram_list(rtt, list);
	struct bars bars = {.width = 1};

	for (size_t i = 0; i < count && list[i].value <= most; i++)
		bars.width = MAX(bars.width, list[i].width);
	while (most / bars.width - least / bars.width >= MOST_BARS)
		bars.width *= 2;
	bars.low = least / bars.width * bars.width;

	const int beyond = (int)(MAX(most - bars.low, 0) / bars.width) + 1;

	for (size_t i = 0; i < count; i++)
		bars.counts[MIN(MAX(list[i].value - bars.low, 0) / bars.width, beyond)] +=
			list[i].count;
	bars.last_is_open = bars.counts[beyond] > 0;
	bars.used = beyond + bars.last_is_open;
	return bars;
}

static void
write_bar(FILE *out, const struct bars *bars, int bar, const struct axis *x, const struct axis *y,
	  int64_t slowest)
{
	const bool open = bars->last_is_open && bar == bars->used - 1;
	const int64_t from = bars->low + bar * bars->width, to = from + bars->width;
	const double left = axis_place(x, (double)from);
	/* A single reply must show beside thousands. */
	const double height = MAX(BOTTOM - axis_place(y, (double)bars->counts[bar]), 1.5);

	fprintf(out,
		"<rect class=\"%s\" x=\"%.2f%%\" y=\"%.2f\" width=\"%.2f%%\" height=\"%.2f\">"
		"<title>%" PRIu64 " from %s to %s</title></rect>",
		open ? "full" : "rtt", left, BOTTOM - height,
		(axis_place(x, (double)to) - left) * 0.9, height, bars->counts[bar],
		time_format(from).text, time_format(open ? slowest : to).text);
}

void
chart_distribution(FILE *out, const struct histogram *rtt)
{
	if (rtt->overflowed)
		return;

	const struct bars bars = make_bars(rtt);
	uint64_t tallest = 0;

	for (int bar = 0; bar < bars.used; bar++)
		tallest = MAX(tallest, bars.counts[bar]);

	const struct axis y = axis_make(0, (double)tallest, Y_TICKS, BOTTOM, TOP, false);
	/* A few bars would be blocks that fill the chart, so they get a margin. */
	const int64_t margin = bars.used < 8 ? 4 * bars.width : 0;
	const struct axis x = axis_make((double)MAX(bars.low - margin, 0),
					(double)(bars.low + bars.used * bars.width + margin),
					X_TICKS, 0, 100, true);

	fputs("<h2>Replies by round-trip time</h2><p>A bar counts the replies in its range.", out);
	if (bars.last_is_open)
		fprintf(out, " The last one, in red, has the slowest %" PRIu64 ", up to %s.",
			bars.counts[bars.used - 1], time_format(rtt->range.max).text);
	fputs("</p>", out);
	begin_chart(out, "distribution", "Replies by round-trip time", &x, BOTTOM);
	write_grid(out, &y);
	for (int bar = 0; bar < bars.used; bar++)
		if (bars.counts[bar] > 0)
			write_bar(out, &bars, bar, &x, &y, rtt->range.max);
	end_chart(out);
}

void
chart_ranges(FILE *out, const struct chart_row *rows, size_t count)
{
	json_int_t most = 0;

	for (size_t i = 0; i < count; i++)
		most = MAX(most, json_get_int(rows[i].delay, "p99"));
	if (most == 0)
		return;

	const struct axis x = axis_make(0, (double)most, X_TICKS, 0, 100, true);

	fputs("<p>A line runs from the least round-trip time to p99, and its dot is the median.</p>",
	      out);
	begin_chart(out, "ranges", "Round-trip times side by side", &x,
		    TOP + ((double)count - 0.5) * ROW_HEIGHT);
	for (size_t i = 0; i < count; i++) {
		const json_t *delay = rows[i].delay;
		const double y = TOP + (double)i * ROW_HEIGHT;

		write_row_label(out, y, rows[i].label);
		if (json_get(delay, "p50") == NULL)
			continue;
		write_line(out, "range", axis_place(&x, (double)json_get_int(delay, "min")), y,
			   axis_place(&x, (double)json_get_int(delay, "p99")), y);
		write_dot(out, "rtt", axis_place(&x, (double)json_get_int(delay, "p50")), y, 4);
	}
	end_chart(out);
}

static double
megabits(const json_t *train, const char *key)
{
	return (double)json_get_int(train, key) / 1e6;
}

void
chart_capacity(FILE *out, const json_t *trains)
{
	const json_t *train;
	double most = 0;
	size_t i;

	json_array_foreach(trains, i, train)
		if (json_get(train, "delivered_bps") != NULL)
			most = MAX(most, MAX(megabits(train, "offered_bps"),
					     megabits(train, "delivered_bps")));
	if (most == 0)
		return;

	const struct axis x = axis_make(0, most, X_TICKS, 0, 100, false);
	const struct axis y = axis_make(0, most, Y_TICKS, BOTTOM, TOP, false);

	fputs("<p>Each dot is a train: Mbit/s offered across, and Mbit/s delivered upwards. On the "
	      "dashed line everything arrived. Red trains saturated the path.</p>",
	      out);
	begin_chart(out, "capacity", "Offered against delivered rate", &x, BOTTOM);
	write_grid(out, &y);
	write_line(out, "ideal", 0, BOTTOM, axis_place(&x, most), axis_place(&y, most));
	json_array_foreach(trains, i, train)
		if (json_get(train, "delivered_bps") != NULL)
			write_dot(out, json_is_true(json_get(train, "saturated")) ? "full" : "rtt",
				  axis_place(&x, megabits(train, "offered_bps")),
				  axis_place(&y, megabits(train, "delivered_bps")), 4);
	end_chart(out);
}
