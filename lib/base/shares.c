/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/shares.h"

#include <sys/random.h>

struct share_key
share_key_make(void)
{
	uint64_t secret[2];

	/* If the kernel gives no random bits, these still spread the sources, though openly. */
	if (getrandom(secret, sizeof(secret), 0) != sizeof(secret))
		return share_key_from(0x243f6a8885a308d3, 0x13198a2e03707344);
	return share_key_from(secret[0], secret[1]);
}

static int64_t
fuller(const struct rations *rations, const uint16_t *pair)
{
	return MIN(rations->paid_at[pair[0]], rations->paid_at[pair[1]]);
}

static void
charge(struct rations *rations, const uint16_t *pair, int64_t paid_at)
{
	for (size_t i = 0; i < 2; i++)
		rations->paid_at[pair[i]] = MAX(rations->paid_at[pair[i]], paid_at);
}

/* The three buckets are equally deep in time, so a higher cost gives a smaller rate and burst. */
bool
rations_spend(struct rations *rations, struct claimant claimant, int64_t now_ns,
	      uint32_t packets_per_s, uint32_t burst)
{
	const int64_t cost = price_of_packet_rate(packets_per_s).per_packet, depth = cost * burst;
	int64_t source = fuller(rations, claimant.source), link = fuller(rations, claimant.link);

	if (bucket_spend(&source, now_ns, 4 * cost, depth, 0) < 0 ||
	    bucket_spend(&link, now_ns, 4 * cost / 3, depth, 0) < 0 ||
	    bucket_spend(&rations->all, now_ns, cost, depth, 0) < 0)
		return false;
	charge(rations, claimant.source, source);
	charge(rations, claimant.link, link);
	return true;
}
