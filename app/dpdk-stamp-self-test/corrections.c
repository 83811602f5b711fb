/* SPDX-License-Identifier: BSD-3-Clause */
#include "corrections.h"

#include <string.h>

#include "base/util.h"

/* `port N ingress-latency` and `egress-latency` take no more than this. */
#define GREATEST_NS NS_PER_MS

static bool
says(const json_t *clock, const char *key, const char *word)
{
	return strcmp(json_get_text(clock, key), word) == 0;
}

struct corrections
corrections_find(const json_t *sending, const json_t *receiving, int64_t least_delay_ns,
		 int64_t cable_ns)
{
	const int64_t sum_ns = least_delay_ns - cable_ns;
	const bool sent_at_wire = says(sending, "transmit", "scheduled");
	/* A learned clock includes the least delay from the wire to the CPU. */
	const bool received_at_wire =
		says(receiving, "receive", "hardware") && !says(receiving, "source", "learn");
	/* The maps of the two clocks can hide this much of the sum. */
	const int64_t error_ns =
		json_get_int(sending, "error_ns") + json_get_int(receiving, "error_ns");
	struct corrections found = {.split_assumed = sent_at_wire == received_at_wire};

	/* A NIC's own latency is small beside software's, so software's end gets all of the sum. */
	if (sum_ns > 0) {
		found.egress_ns = found.split_assumed ? sum_ns / 2 : sent_at_wire ? 0 : sum_ns;
		found.ingress_ns = sum_ns - found.egress_ns;
	}
	found.known = sum_ns >= -error_ns && MAX(found.egress_ns, found.ingress_ns) <= GREATEST_NS;
	return found;
}
