/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <stdlib.h>
#include <string.h>

#include "sender/results.h"
#include "support/random.h"

#define SAMPLES 5000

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
	qsort(values, SAMPLES, sizeof(*values), compare_int64);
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

Test(histogram, keeps_its_accuracy_wherever_the_origin_is_and_across_a_step)
{
	static struct histogram halves[2];
	static int64_t values[SAMPLES];

	for (uint64_t seed = 1; seed <= 200; seed++) {
		uint64_t state = seed;
		const int64_t offsets[] = {
			seed % 3 == 0 ? 0 : (int64_t)random_below(&state, UINT64_C(1) << seed % 61),
			seed % 2 == 0 ? 0
				      : -(int64_t)random_below(&state, UINT64_C(1) << seed % 59),
		};
		const uint64_t spread = UINT64_C(1) << (10 + seed % 21);

		memset(halves, 0, sizeof(halves));
		/* A first sample that was held up puts the origin well away from the rest. */
		halves[0].origin = offsets[0] + (seed % 5 == 0 ? 300 * NS_PER_MS : 0);
		halves[1].origin = offsets[0] + 12345;
		for (int i = 0; i < SAMPLES; i++) {
			values[i] = offsets[i > SAMPLES / 3] + random_below(&state, spread);
			histogram_add(&halves[i % 2], values[i]);
		}
		histogram_merge(&halves[0], &halves[1]);
		qsort(values, SAMPLES, sizeof(*values), compare_int64);
		cr_assert_not(halves[0].overflowed);
		for (int percent = 5; percent < 100; percent += 5) {
			const int64_t exact = values[SAMPLES * percent / 100 - 1];

			if (llabs(histogram_percentile(&halves[0], percent) - exact) >
			    MAX(llabs(exact) / 62, 16))
				cr_assert_fail("seed %lu, p%d", seed, percent);
		}
	}
}

Test(histogram, says_when_its_pages_have_run_out)
{
	static struct histogram histogram;

	for (int bit = 10; bit < 60; bit++) {
		histogram_add(&histogram, INT64_C(1) << bit);
		histogram_add(&histogram, -(INT64_C(1) << bit));
	}

	json_t *json = histogram_json(&histogram);

	cr_assert(json_is_null(json_object_get(json, "p50")));
	cr_assert_eq(json_integer_value(json_object_get(json, "max")), INT64_C(1) << 59);
	json_decref(json);
}
