/* SPDX-License-Identifier: BSD-3-Clause */
#include "chart.h"

#include "base/util.h"
#include "page/axis.h"

#define WIDTH 960
#define HEIGHT 220
#define LEFT 70
#define RIGHT (WIDTH - 30)
#define TOP 22
#define BOTTOM (HEIGHT - 26)
#define BARS 80

static void
write_label(FILE *out, const struct axis *axis, int tick, double x, double y, const char *anchor)
{
	fprintf(out, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>", x, y, anchor,
		axis_label(axis, tick).text);
}

static void
begin_chart(FILE *out, const char *id, const char *title, const struct axis *x,
	    const struct axis *y)
{
	fprintf(out, "<svg id=\"%s\" viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">", id,
		WIDTH, HEIGHT, title);
	for (int tick = 0; y->low + tick * y->step <= y->high; tick++) {
		double at = axis_place(y, y->low + tick * y->step);

		fprintf(out, "<path class=\"grid\" d=\"M%d %.1fH%d\"/>", LEFT, at, RIGHT);
		write_label(out, y, tick, LEFT - 8, at + 4, "end");
	}
	for (int tick = 0; x->low + tick * x->step <= x->high; tick++)
		write_label(out, x, tick, axis_place(x, x->low + tick * x->step), BOTTOM + 18,
			    "middle");
}

void
chart_timeline(FILE *out, const struct timeline *timeline, const struct range *rtt)
{
	double width = (double)timeline->width;
	struct axis x = axis_make(0, width * timeline->used, 12, LEFT, RIGHT, true);
	struct axis y = axis_make(0, (double)rtt->max, 5, BOTTOM, TOP, true);

	begin_chart(out, "timeline", "Round-trip time over the run", &x, &y);
	for (unsigned int i = 0; i < timeline->used; i++) {
		const struct slice *slice = &timeline->slices[i];
		double at = axis_place(&x, width * i);

		if (slice->rtt.count > 1)
			fprintf(out, "<path class=\"spread\" d=\"M%.1f %.1fV%.1f\"/>", at,
				axis_place(&y, (double)slice->rtt.min),
				axis_place(&y, (double)slice->rtt.max));
		if (slice->rtt.count > 0)
			fprintf(out, "<circle class=\"rtt\" cx=\"%.1f\" cy=\"%.1f\" r=\"2\"/>", at,
				axis_place(&y, (double)range_mean(&slice->rtt)));
		if (slice->lost > 0)
			fprintf(out, "<path class=\"lost\" d=\"M%.1f 0v8\"/>", at);
		if (slice->ce_marks > 0)
			fprintf(out, "<path class=\"ce\" d=\"M%.1f 10v8\"/>", at);
	}
	fputs("</svg>\n", out);
}

void
chart_distribution(FILE *out, const struct histogram *rtt)
{
	/* The slowest hundredth goes in the last bar, or one outlier would flatten the rest. */
	struct axis x = axis_make((double)rtt->range.min, (double)histogram_percentile(rtt, 99), 10,
				  LEFT, RIGHT, true);
	double bars[BARS] = {0}, tallest = 0, bar_width = (double)(RIGHT - LEFT) / BARS;
	struct histogram_bucket list[HISTOGRAM_BUCKETS];
	const size_t count = histogram_list(rtt, list);

	for (size_t i = 0; i < count; i++) {
		double low = (double)list[i].value - (double)list[i].width / 2;
		double high = low + (double)list[i].width;
		int first = MIN(MAX((axis_place(&x, low) - LEFT) / bar_width, 0), BARS - 1);
		int last =
			MIN(MAX((axis_place(&x, high) - LEFT) / bar_width - 0.5, first), BARS - 1);

		/* A bucket may be wider than a bar. */
		for (int bar = first; bar <= last; bar++) {
			bars[bar] += (double)list[i].count / (last - first + 1);
			tallest = MAX(tallest, bars[bar]);
		}
	}

	struct axis y = axis_make(0, tallest, 5, BOTTOM, TOP, false);

	begin_chart(out, "distribution", "Replies by round-trip time", &x, &y);
	for (int bar = 0; bar < BARS; bar++)
		if (bars[bar] > 0)
			fprintf(out,
				"<rect class=\"rtt\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\"/>",
				LEFT + bar * bar_width, axis_place(&y, bars[bar]), bar_width - 1,
				BOTTOM - axis_place(&y, bars[bar]));
	fputs("</svg>\n", out);
}
