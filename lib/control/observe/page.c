/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/observe/page.h"

const struct param page_options[] = {
	{"from", &param_quantity, PARAM_FIELD(struct page, from),
	 "where the last page said to go on", .greatest = INT64_MAX},
	{"limit", &param_quantity, PARAM_FIELD(struct page, limit), "how many", .least = 1,
	 .greatest = 1000, .preset = "100"},
	{0},
};
