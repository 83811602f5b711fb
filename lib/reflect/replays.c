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

static bool
is_entry_of(const struct request *request, uint64_t digest, uint64_t entry)
{
	/* Without a signed timestamp, a sender that starts again repeats its requests exactly. */
	const uint64_t lifetime_s =
		request->base_key != NULL
			? TIME_MASK
			: (uint64_t)request->rules->session_timeout_ns / NS_PER_S + 2;

	return (entry ^ digest) <= TIME_MASK && age_s(request, entry) <= lifetime_s;
}

bool
replays_contain(const struct request *request, size_t hmac_tlv)
{
	if (request->tlv_key == NULL)
		return false;

	const uint64_t digest = digest_of(request, hmac_tlv);

	for (size_t way = 0; way < REPLAY_WAYS; way++)
		if (is_entry_of(request, digest, atomic_load(&set_of(request, digest)[way])))
			return true;
	return false;
}

/* Workers that see the same set choose the same entry, so all but one must look again. */
bool
replays_claim(const struct request *request, size_t hmac_tlv)
{
	if (request->tlv_key == NULL)
		return true;

	const uint64_t digest = digest_of(request, hmac_tlv);
	const uint64_t fresh =
		(digest & ~TIME_MASK) | (request->arrival->now_ns / NS_PER_S & TIME_MASK);
	_Atomic uint64_t *set = set_of(request, digest);

	for (int attempt = 0; attempt < REPLAY_WAYS; attempt++) {
		uint64_t seen[REPLAY_WAYS];
		size_t oldest = 0;

		for (size_t way = 0; way < REPLAY_WAYS; way++) {
			seen[way] = atomic_load(&set[way]);
			if (is_entry_of(request, digest, seen[way]))
				return false;
			if (age_s(request, seen[way]) > age_s(request, seen[oldest]))
				oldest = way;
		}
		if (atomic_compare_exchange_strong(&set[oldest], &seen[oldest], fresh))
			return true;
	}
	return false;
}
