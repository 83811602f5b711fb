/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The fourth stage verifies HMACs. It gathers them from the whole burst, so that the lanes are
 * filled even when few of the packets are signed.
 */
#pragma once

#include "dataplane/fast/burst.h"
#include "dataplane/fast/vector/hmac.h"

static __rte_always_inline struct hmac_job
base_job(const struct key *key, const uint8_t *payload, uint8_t *mac)
{
	return (struct hmac_job){&key->hmac, payload, sizeof(uint32_t), STAMP_AUTH_HMAC, mac};
}

/** Describes the HMAC of the TLVs. `value` is the offset of the HMAC TLV's value in the payload. */
static __rte_always_inline struct hmac_job
tlv_job(const struct key *key, const uint8_t *payload, bool authenticated, size_t value,
	uint8_t *mac)
{
	return (struct hmac_job){&key->hmac, payload, stamp_layout(authenticated)->base_length,
				 value - TLV_HEADER_LEN, mac};
}

/* Returns the key that verify_base() or verify_tlvs() would try at this turn, or NULL. */
static __rte_always_inline const struct key *
key_to_try(const struct burst *burst, const struct group *group, size_t lane, bool tlvs,
	   size_t turn)
{
	const struct policy *policy = policy_of(burst, group, lane);

	if (!tlvs)
		return policy->auth[turn];
	if (policy->hmac_tlv[0] != NULL)
		return policy->hmac_tlv[turn];
	return turn == 0 ? group->base_keys[lane] : NULL;
}

/*
 * Tries one key for each packet, and returns the packets whose HMAC it verifies. The comparison
 * takes constant time.
 */
static __rte_always_inline uint64_t
try_keys(struct burst *burst, uint64_t unverified, bool tlvs, size_t turn)
{
	struct hmac_job jobs[MAX_BURST];
	uint8_t macs[MAX_BURST][HMAC_LEN];
	uint64_t tried = 0, verified = 0;
	unsigned int count = 0;

	FOR_EACH_PACKET(group, lane, burst, unverified) {
		const struct key *key = key_to_try(burst, group, lane, tlvs, turn);

		if (key == NULL)
			continue;
		(tlvs ? group->tlv_keys : group->base_keys)[lane] = key;
		jobs[count] = tlvs ? tlv_job(key, payload_of(group, lane),
					     group->authenticated >> lane & 1,
					     group->late[lane].at[FIELD_HMAC], macs[count])
				   : base_job(key, payload_of(group, lane), macs[count]);
		tried |= places_of(group, 1U << lane);
		count++;
	}
	hmac_sign_all(jobs, count);

	const struct hmac_job *job = jobs;

	FOR_EACH_LANE(place, tried) {
		const uint8_t *given = job->payload + job->end + (tlvs ? TLV_HEADER_LEN : 0);
		const uint64_t difference = (load64(given) ^ load64(job->mac)) |
					    (load64(given + 8) ^ load64(job->mac + 8));

		verified |= (uint64_t)(difference == 0) << place;
		job++;
	}
	return verified;
}

/* Returns the packets whose HMAC is wrong under every one of their keys. */
static __rte_always_inline uint64_t
find_forged(struct burst *burst, uint64_t unverified, bool tlvs)
{
	for (size_t turn = 0; turn < KEYS_AT_ONCE && unverified != 0; turn++)
		unverified &= ~try_keys(burst, unverified, tlvs, turn);
	return unverified;
}

static STAGE void
verify_signatures(struct burst *burst, uint64_t bases, uint64_t tlvs)
{
	const uint64_t forged = find_forged(burst, bases, false);
	/* A request with a wrong HMAC TLV gets a reply with the I flag, from the plain path. */
	const uint64_t forged_tlvs = find_forged(burst, tlvs & ~forged, true);

	FOR_EACH_GROUP(group, burst) {
		group->forged = forged >> group->first & ALL_LANES;
		group->taken &= ~((forged | forged_tlvs) >> group->first);
	}
	/* Take the request's HMAC TLV out of the sum. Departure adds the reply's own. */
	FOR_EACH_PACKET(group, i, burst, tlvs) {
		const size_t at = group->late[i].at[FIELD_HMAC];

		group->common_sum[i] +=
			sum_at(at, ~checksum_bytes(0, payload_of(group, i) + at, HMAC_LEN));
	}
}

static __rte_always_inline void
authenticate(struct burst *burst)
{
	uint64_t bases = 0, tlvs = 0;

	if ((burst->authenticated | burst->planned) == 0)
		return;
	FOR_EACH_GROUP(group, burst) {
		if (group->planned != 0)
			group->signed_tlvs =
				group->taken &
				mask_to_set(vector_test(group->fields, FIELD_BIT(FIELD_HMAC)));
		bases |= places_of(group, group->authenticated & group->taken);
		tlvs |= places_of(group, group->signed_tlvs);
	}
	if ((bases | tlvs) != 0)
		verify_signatures(burst, bases, tlvs);
}
