/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "control/observe/exposition.h"

Test(exposition, delays_fall_into_cumulative_buckets)
{
	static const int64_t delays_ns[] = {-3000, 15000, 15000, 900000, 30000000, 5 * NS_PER_S};
	static const char *const lines[] = {
		"# TYPE stamp_x histogram\n",
		"stamp_x_bucket{a=\"b\",le=\"1e-05\"} 1\n",
		"stamp_x_bucket{a=\"b\",le=\"2e-05\"} 3\n",
		"stamp_x_bucket{a=\"b\",le=\"0.0005\"} 3\n",
		"stamp_x_bucket{a=\"b\",le=\"0.001\"} 4\n",
		"stamp_x_bucket{a=\"b\",le=\"0.02\"} 4\n",
		"stamp_x_bucket{a=\"b\",le=\"0.05\"} 5\n",
		"stamp_x_bucket{a=\"b\",le=\"2\"} 5\nstamp_x_bucket{a=\"b\",le=\"+Inf\"} 6\n",
		"stamp_x_sum{a=\"b\"} 5.030927\n",
		"stamp_x_count{a=\"b\"} 6\n",
	};
	struct histogram histogram = {0};
	char text[4096];
	struct exposition page = {.out = fmemopen(text, sizeof(text), "w")};

	for (size_t i = 0; i < ARRAY_SIZE(delays_ns); i++)
		histogram_add(&histogram, delays_ns[i]);
	expose_histogram(&page, "x", "help");
	expose_delays(&page, LABELS("a", "b"), &histogram);
	fclose(page.out);
	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		cr_expect_not_null(strstr(text, lines[i]), "%s is not in\n%s", lines[i], text);
}

Test(exposition, text_stays_text_and_counts_stay_exact)
{
	char text[4096];
	struct exposition page = {.out = fmemopen(text, sizeof(text), "w")};

	expose_counter(&page, "x", "a \"b\"\n\\");
	expose_count(&page, LABELS("a", "\"} 1\n\\", "b", ""), UINT64_MAX);
	expose_value(&page, NULL, 0.25);
	fclose(page.out);
	cr_expect_str_eq(text, "# HELP stamp_x_total a \"b\"\\n\\\\\n"
			       "# TYPE stamp_x_total counter\n"
			       "stamp_x_total{a=\"\\\"} 1\\n\\\\\",b=\"\"} 18446744073709551615\n"
			       "stamp_x_total 0.25\n");
}
