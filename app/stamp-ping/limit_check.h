/* SPDX-License-Identifier: BSD-3-Clause */
/* --max-loss, --max-rtt and --max-variation, which make a run a check. */
#pragma once

#include <stdbool.h>

#include "base/json.h"

/* This stands for a limit that was not given. */
#define LIMIT_NONE (-1)

struct limits {
	int64_t loss; /* in parts of QUANTITY_WHOLE */
	int64_t rtt;
	int64_t variation;
};

struct limit_figures {
	uint64_t lost;
	uint64_t received;
	bool has_rtt;
	bool has_variation; /* there were two round trips or more */
	int64_t rtt_min;
	int64_t rtt_p99;
};

/** Reads the figures from the object of sender_report_json(), so that the two agree. */
struct limit_figures limit_figures_of(const json_t *results);

/**
 * Returns whether every limit is known to be met. If any was given, it adds "limits" to the
 * results, which may be NULL. It prints a line for each on `stdout`; with `json`, a line for each
 * that is not met on `stderr`.
 */
bool limits_check(const struct limits *limits, const struct limit_figures *figures, bool json,
		  json_t *results);
