/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/observe/exposition.h"

#include <inttypes.h>
#include <stdbool.h>

#include "base/text.h"

/* Bounds run 1, 2, 5, 10 and so on, from a rack's delay to a probe's usual timeout. */
#define LEAST_BOUND_NS (10 * NS_PER_US)
#define BOUNDS 17

/* The format is UTF-8, and has no escape for any control character but the line feed. */
static void
write_escaped(FILE *out, const char *text, bool quoted)
{
	for (size_t length; *text != '\0'; text += length ?: 1) {
		length = text_printable_length(text);
		if (*text == '\n' || *text == '\\' || (quoted && *text == '"'))
			fputc('\\', out);
		if (length > 0)
			fwrite(text, 1, length, out);
		else
			fputc(*text == '\n' ? 'n' : '?', out);
	}
}

static void
begin_family(struct exposition *page, const char *name, const char *suffix, const char *type,
	     const char *help)
{
	snprintf(page->family, sizeof(page->family), "stamp_%s%s", name, suffix);
	fprintf(page->out, "# HELP %s ", page->family);
	write_escaped(page->out, help, false);
	fprintf(page->out, "\n# TYPE %s %s\n", page->family, type);
}

void
expose_counter(struct exposition *page, const char *name, const char *help)
{
	begin_family(page, name, "_total", "counter", help);
}

void
expose_gauge(struct exposition *page, const char *name, const char *help)
{
	begin_family(page, name, "", "gauge", help);
}

void
expose_histogram(struct exposition *page, const char *name, const char *help)
{
	begin_family(page, name, "", "histogram", help);
}

static void
begin_sample(struct exposition *page, const char *suffix, const char *const *labels,
	     const char *bound)
{
	char separator = '{';

	fprintf(page->out, "%s%s", page->family, suffix);
	for (; labels != NULL && labels[0] != NULL; labels += 2, separator = ',') {
		fprintf(page->out, "%c%s=\"", separator, labels[0]);
		write_escaped(page->out, labels[1], true);
		fputc('"', page->out);
	}
	if (bound != NULL)
		fprintf(page->out, "%cle=\"%s\"", separator, bound);
	fputs(separator == ',' || bound != NULL ? "} " : " ", page->out);
}

static void
write_count(struct exposition *page, const char *suffix, const char *const *labels,
	    const char *bound, uint64_t count)
{
	begin_sample(page, suffix, labels, bound);
	fprintf(page->out, "%" PRIu64 "\n", count);
}

void
expose_count(struct exposition *page, const char *const *labels, uint64_t count)
{
	write_count(page, "", labels, NULL, count);
}

void
expose_value(struct exposition *page, const char *const *labels, double value)
{
	begin_sample(page, "", labels, NULL);
	fprintf(page->out, "%.15g\n", value);
}

void
expose_level(struct exposition *page, const char *name, const char *help, uint64_t level)
{
	expose_gauge(page, name, help);
	expose_count(page, NULL, level);
}

void
expose_counters(struct exposition *page, const char *label, const struct counter *table,
		const uint64_t *values)
{
	COUNTERS_FOREACH(counter, table)
		expose_count(page, LABELS(label, counter->name), values[counter->id]);
}

void
expose_delays(struct exposition *page, const char *const *labels, const struct histogram *histogram)
{
	static const int steps[] = {1, 2, 5};
	const uint64_t total = histogram->range.count;
	int64_t decade_ns = LEAST_BOUND_NS;
	struct histogram_bucket list[HISTOGRAM_BUCKETS];
	const size_t count = histogram_list(histogram, list);
	size_t bucket = 0;
	uint64_t within = 0;

	for (unsigned int i = 0; i < BOUNDS; i++) {
		const int64_t bound_ns = decade_ns * steps[i % ARRAY_SIZE(steps)];
		char bound[32];

		for (; bucket < count && list[bucket].value <= bound_ns; bucket++)
			within += list[bucket].count;
		snprintf(bound, sizeof(bound), "%g", (double)bound_ns / NS_PER_S);
		/* Halved buckets are rounded up. */
		write_count(page, "_bucket", labels, bound, MIN(within, total));
		if ((i + 1) % ARRAY_SIZE(steps) == 0)
			decade_ns *= 10;
	}
	write_count(page, "_bucket", labels, "+Inf", total);
	begin_sample(page, "_sum", labels, NULL);
	fprintf(page->out, "%.15g\n", histogram->range.sum / NS_PER_S);
	write_count(page, "_count", labels, NULL, total);
}
