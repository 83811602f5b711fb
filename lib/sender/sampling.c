/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/sampling.h"

#include <math.h>
#include <stdio.h>

#include "base/percent.h"
#include "base/util.h"

struct share_text
share_format(struct share share)
{
	struct share_text out;

	snprintf(out.text, sizeof(out.text), "%u of %u packets (%s %%)", share.hits, share.packets,
		 percent_format(share_value(share), 2).text);
	return out;
}

double
sampling_log_choose(unsigned int n, unsigned int k)
{
	int sign;

	return lgamma_r(n + 1, &sign) - lgamma_r(k + 1, &sign) - lgamma_r(n - k + 1, &sign);
}

double
share_excess_chance(struct share part, struct share whole)
{
	unsigned int misses = whole.packets - whole.hits;
	double chance = 0;

	if (share_value(part) <= share_value(whole))
		return 1;

	double term = exp(sampling_log_choose(whole.hits, part.hits) +
			  sampling_log_choose(misses, part.packets - part.hits) -
			  sampling_log_choose(whole.packets, part.packets));

	/* Each term of the hypergeometric tail follows from the one before. */
	for (unsigned int hits = part.hits; hits <= MIN(part.packets, whole.hits); hits++) {
		chance += term;
		term *= (double)(whole.hits - hits) * (part.packets - hits) /
			((double)(hits + 1) * (misses + hits + 1 - part.packets));
	}
	return chance;
}

/* This is SplitMix64. */
uint32_t
sampling_below(uint64_t *seed, uint32_t bound)
{
	uint64_t mixed = *seed += UINT64_C(0x9e3779b97f4a7c15);

	mixed = (mixed ^ mixed >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94d049bb133111eb);
	return (mixed ^ mixed >> 31) % bound;
}

void
sampling_shuffle(uint64_t *seed, uint16_t *items, size_t count)
{
	for (size_t left = count; left > 1; left--) {
		size_t chosen = sampling_below(seed, left);
		uint16_t item = items[chosen];

		items[chosen] = items[left - 1];
		items[left - 1] = item;
	}
}
