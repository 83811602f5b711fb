/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/replays.h"

/* An entry's low bits are the second in which it was made. They last for 48 days. */
#define TIME_MASK ((UINT64_C(1) << 22) - 1)

static uint64_t
mix(uint64_t digest, uint64_t word)
{
	digest = (digest ^ word) * UINT64_C(0x9e3779b97f4a7c15);
	return digest ^ digest >> 32;
}

/*
 * A session is its source address and SSID (draft-ietf-ippm-asymmetrical-pkts, section 4.2). The
 * HMACs stand for all that they cover: the Sequence Number, the TLVs and, if the base packet is
 * authenticated, the timestamp.
 */
static uint64_t
digest_of(const struct request *request, size_t hmac_tlv)
{
	const uint8_t *source = request->frame.envelope.src.bytes;
	uint64_t digest = mix(load64(request->payload + hmac_tlv + TLV_HEADER_LEN),
			      (uint64_t)request->vlan << 16 | request->echoed_ssid);

	digest = mix(mix(digest, load64(source)), load64(source + 8));
	return request->base_key != NULL ? mix(digest, load64(request->payload + STAMP_AUTH_HMAC))
					 : digest;
}

static _Atomic uint64_t *
set_of(const struct request *request, uint64_t digest)
{
	return request->rules->replays->entries[digest % REPLAY_SETS];
}

static uint64_t
age_s(const struct request *request, uint64_t entry)
{
	/* Another worker's clock may be in the next second already. */
	return entry != 0 ? (request->arrival->now_ns / NS_PER_S + 1 - entry) & TIME_MASK
			  : UINT64_MAX;
}

bool
replays_contain(const struct request *request, size_t hmac_tlv)
{
	if (request->tlv_key == NULL)
		return false;

	const uint64_t digest = digest_of(request, hmac_tlv);
	/* Without a signed timestamp, a sender that starts again repeats its requests exactly. */
	const uint64_t lifetime_s =
		request->base_key != NULL
			? TIME_MASK
			: (uint64_t)request->rules->session_timeout_ns / NS_PER_S + 2;

	for (size_t way = 0; way < REPLAY_WAYS; way++) {
		const uint64_t entry =
			atomic_load_explicit(&set_of(request, digest)[way], memory_order_relaxed);

		if ((entry ^ digest) <= TIME_MASK && age_s(request, entry) <= lifetime_s)
			return true;
	}
	return false;
}

void
replays_record(const struct request *request, size_t hmac_tlv)
{
	if (request->tlv_key == NULL)
		return;

	const uint64_t digest = digest_of(request, hmac_tlv);
	const uint64_t fresh =
		(digest & ~TIME_MASK) | (request->arrival->now_ns / NS_PER_S & TIME_MASK);
	_Atomic uint64_t *set = set_of(request, digest), *oldest = set;

	for (size_t way = 1; way < REPLAY_WAYS; way++)
		if (age_s(request, atomic_load_explicit(&set[way], memory_order_relaxed)) >
		    age_s(request, atomic_load_explicit(oldest, memory_order_relaxed)))
			oldest = &set[way];
	atomic_store_explicit(oldest, fresh, memory_order_relaxed);
}
