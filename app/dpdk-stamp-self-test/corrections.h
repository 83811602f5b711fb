/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Turns the delay that timestamps show from one port to another into latency corrections. A cable's
 * delay is constant, so the least delay beyond it is one port's egress latency plus the other's
 * ingress latency.
 */
#pragma once

#include <stdbool.h>

#include "base/json.h"

struct corrections {
	bool known;
	bool split_assumed; /* only the sum was measured */
	int64_t egress_ns;
	int64_t ingress_ns;
};

/** `sending` and `receiving` are the two ports' members of `show clock`. */
struct corrections corrections_find(const json_t *sending, const json_t *receiving,
				    int64_t least_delay_ns, int64_t cable_ns);
