/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Prometheus's text format, version 0.0.4. All samples of a family must follow its heading. No
 * label may take its value from a packet, or traffic could add series without bound.
 */
#pragma once

#include <stdio.h>

#include "base/counter.h"
#include "sender/histogram.h"

struct exposition {
	FILE *out;
	char family[96];
};

/** Makes a list of labels from names and values in turn. A value may be any text. */
#define LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

/** Each starts a family. The name gets "stamp_" before it, and a counter's "_total" after it. */
typedef void expose_family_fn(struct exposition *page, const char *name, const char *help);
expose_family_fn expose_counter, expose_gauge, expose_histogram;

/** Each adds a sample to the family. The labels may be NULL. */
void expose_count(struct exposition *page, const char *const *labels, uint64_t count);
void expose_value(struct exposition *page, const char *const *labels, double value);

/** Writes a whole family: one gauge without labels. */
void expose_level(struct exposition *page, const char *name, const char *help, uint64_t level);

/** Adds a sample for each counter of a table, with its name as the value of one label. */
void expose_counters(struct exposition *page, const char *label, const struct counter *table,
		     const uint64_t *values);

/** Adds a histogram of nanoseconds, in seconds. All have the same buckets, so they add up. */
void expose_delays(struct exposition *page, const char *const *labels,
		   const struct histogram *histogram);
