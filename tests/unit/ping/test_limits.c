/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <criterion/redirect.h>

#include "base/quantity.h"
#include "limit_check.h"

#define PERCENT (QUANTITY_WHOLE / 100)

TestSuite(limits, .init = cr_redirect_stdout);

static bool
passes(struct limits limits, struct limit_figures figures)
{
	return limits_check(&limits, &figures, false, NULL);
}

static bool
loss_passes(int64_t limit, uint64_t lost, uint64_t received)
{
	return passes((struct limits){limit, LIMIT_NONE, LIMIT_NONE},
		      (struct limit_figures){.lost = lost, .received = received});
}

Test(limits, loss_of_exactly_the_limit_passes)
{
	cr_expect(loss_passes(7 * PERCENT, 7, 93));
	cr_expect(loss_passes(PERCENT / 10, 1, 999));
	cr_expect_not(loss_passes(PERCENT / 10, 1, 998));
	cr_expect(loss_passes(0, 0, 1));
	cr_expect_not(loss_passes(0, 1, UINT64_C(1) << 50));
	cr_expect_not(loss_passes(100 * PERCENT, 0, 0));
}

Test(limits, variation_is_the_p99_above_the_minimum)
{
	const struct limit_figures figures = {
		.has_rtt = true, .has_variation = true, .rtt_min = 100, .rtt_p99 = 130};

	cr_expect(passes((struct limits){LIMIT_NONE, 130, 30}, figures));
	cr_expect_not(passes((struct limits){LIMIT_NONE, 129, 30}, figures));
	cr_expect_not(passes((struct limits){LIMIT_NONE, 130, 29}, figures));
}

Test(limits, a_null_percentile_passes_no_limit)
{
	json_t *results =
		json_loads("{\"rtt_ns\": {\"min\": 5, \"p99\": null, \"samples\": 9}}", 0, NULL);

	cr_expect_not(passes((struct limits){LIMIT_NONE, INT64_MAX, LIMIT_NONE},
			     limit_figures_of(results)));
	cr_expect_not(passes((struct limits){LIMIT_NONE, LIMIT_NONE, INT64_MAX},
			     limit_figures_of(results)));
	json_decref(results);
}

Test(limits, only_total_loss_is_printed_as_100)
{
	for (uint64_t received = 0; received <= 1; received++) {
		json_t *results = json_object();

		limits_check(&(struct limits){100 * PERCENT, LIMIT_NONE, LIMIT_NONE},
			     &(struct limit_figures){.lost = 100000000, .received = received}, true,
			     results);

		char *text = json_dumps(results, JSON_REAL_PRECISION(6));

		cr_expect_not_null(strstr(text, received > 0 ? "\"measured\": 99.9999"
							     : "\"measured\": 100.0"),
				   "%s", text);
		free(text);
		json_decref(results);
	}
}
