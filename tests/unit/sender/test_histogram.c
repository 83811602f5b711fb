/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <stdlib.h>

#include "sender/histogram.h"
#include "support/random.h"

#define SAMPLES 5000

static int
ascending(const void *a, const void *b)
{
	return (*(const int64_t *)a > *(const int64_t *)b) -
	       (*(const int64_t *)a < *(const int64_t *)b);
}

Test(histogram, percentiles_of_merged_halves_match_a_sorted_list)
{
	static struct histogram halves[2];
	static int64_t values[SAMPLES];
	uint64_t seed = 1;

	for (int i = 0; i < SAMPLES; i++) {
		values[i] = random_below(&seed, UINT64_C(1) << (1 + random_below(&seed, 34)));
		values[i] *= i % 5 == 0 ? -1 : 1;
		histogram_add(&halves[i % 2], values[i]);
	}
	histogram_merge(&halves[0], &halves[1]);
	qsort(values, SAMPLES, sizeof(*values), ascending);
	cr_assert_eq(halves[0].range.min, values[0]);
	cr_assert_eq(histogram_percentile(&halves[0], 100), values[SAMPLES - 1]);
	for (int percent = 1; percent < 100; percent++) {
		int64_t exact = values[SAMPLES * percent / 100 - 1];

		cr_assert_leq(llabs(histogram_percentile(&halves[0], percent) - exact),
			      MAX(llabs(exact) / 64, 16), "p%d", percent);
	}
}

Test(histogram, keeps_its_shape_past_the_range_of_a_bucket)
{
	static struct histogram histogram, copy;

	for (int i = 0; i < 100; i++)
		histogram_add(&histogram, i < 90 ? 1000 : 1000000);
	for (int i = 0; i < 34; i++) {
		copy = histogram;
		histogram_merge(&histogram, &copy);
	}
	cr_assert_eq(histogram.range.count, UINT64_C(100) << 34);
	cr_assert_lt(histogram_percentile(&histogram, 89), 1020);
	cr_assert_gt(histogram_percentile(&histogram, 91), 980000);
}
