/* SPDX-License-Identifier: BSD-3-Clause */
/* A streak's batches must leave what the same values leave one at a time. */
#include <criterion/criterion.h>

#include "base/util.h"
#include "sender/histogram.h"
#include "sender/loss.h"

/* Near a small origin, a value has a finer bucket than its neighbours on both sides. */
Test(batches, fill_the_same_buckets_around_a_histograms_origin)
{
	for (int64_t origin = 1; origin < 300; origin++) {
		const int64_t values[] = {origin - 3, origin, origin + 3};
		static struct histogram one, many;

		one = many = (struct histogram){.origin = origin};
		for (int round = 0; round < 2; round++) {
			for (size_t i = 0; i < ARRAY_SIZE(values); i++)
				histogram_add(&one, values[i]);
			histogram_add_many(&many, values, ARRAY_SIZE(values), 0);
		}
		cr_assert_arr_eq(&many, &one, sizeof(one), "origin %ld", origin);
	}
}

static void
answer(struct loss *loss, uint32_t probe, uint32_t number)
{
	loss_answered(loss, &(struct loss_answer){.probe = probe, .lowest = number});
}

static void
expect_same_answers(struct loss one, unsigned int count)
{
	const uint32_t probe = one.latest_probe, number = one.highest;
	struct loss many = one;

	for (unsigned int i = 1; i <= count; i++)
		answer(&one, probe + i, number + i);
	loss_answered_next(&many, count);
	cr_expect_eq(many.highest, one.highest);
	cr_expect_eq(many.answers, one.answers);
	cr_expect_eq(many.disorder, one.disorder);
	cr_expect_arr_eq(&many.closed, &one.closed, sizeof(one.closed));
	cr_assert_eq(many.count, one.count);
	for (unsigned int at = 0; at < one.count; at++)
		cr_expect_eq(many.gaps[at].last_probe, one.gaps[at].last_probe);
}

Test(batches, close_each_gap_that_passes_the_horizon)
{
	for (uint32_t gaps = 1; gaps <= LOSS_GAPS; gaps++) {
		struct loss loss = {0};

		answer(&loss, 0, 0);
		for (uint32_t i = 1; i <= gaps; i++) {
			loss_unanswered(&loss, 2 * i - 1, 1, false);
			answer(&loss, 2 * i, i);
		}
		expect_same_answers(loss, 32);
		expect_same_answers(loss, 66000);
	}
}

Test(batches, meet_a_number_that_was_expected)
{
	struct loss loss = {0};

	answer(&loss, 0, 0);
	loss_expect_number(&loss, 10);
	expect_same_answers(loss, 32);
}
