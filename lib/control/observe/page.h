/* SPDX-License-Identifier: BSD-3-Clause */
/* The options of a `show` command whose list comes in pages. */
#pragma once

#include "base/param.h"

struct page {
	uint64_t from;
	uint32_t limit;
};

extern const struct param page_options[];
