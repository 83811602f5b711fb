/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/drop_sampler.h"

static inline uint64_t
mix(uint64_t a, uint64_t b)
{
	const unsigned __int128 product = (unsigned __int128)a * b;

	return product ^ product >> 64;
}

/* The source port is left out, so that a sender with many sessions is one flow. */
static inline uint64_t
hash_flow(const struct drop_sampler *sampler, const struct drop_sample *sample)
{
	const uint64_t *key = sampler->key.words;
	const uint64_t source = mix(load64(sample->source.bytes) ^ key[0],
				    load64(sample->source.bytes + 8) ^ key[2]);
	const uint64_t rest = (uint64_t)sample->rule << 32 |
			      (uint32_t)sample->destination_port << 16 | sample->protocol << 8 |
			      sample->detail;

	return mix(source ^ load64(sample->destination.bytes + 8), key[1]) ^
	       mix(drop_sample_link(sample) ^ key[0], rest ^ key[2]);
}

static __attribute__((noinline)) void
keep(struct drop_sampler *sampler, const struct drop_sample *sample, uint64_t hash,
     const struct arrival *arrival)
{
	const struct claimant claimant = drop_sample_claimant(sample, &sampler->key);
	const uint32_t held = shares_of_source(&sampler->shares, claimant);

	if (held >= SAMPLES_PER_SOURCE)
		return;
	if (!shares_admit(&sampler->shares, claimant, true, sampler->of_reason[sample->reason],
			  SAMPLES_PER_REASON)) {
		if (held == 0)
			sampler->closed_link[sample->reason] = drop_sample_link(sample);
		return;
	}

	const uint32_t at = sampler->count++;

	shares_count(&sampler->shares, claimant, 1);
	sampler->of_reason[sample->reason]++;
	sampler->index[hash >> (64 - SAMPLE_INDEX_BITS)] = at;
	sampler->hashes[at] = hash;
	sampler->samples[at] = *sample;
	sampler->samples[at].packets = 1;
	sampler->samples[at].utc_ns = arrival->now_ns + arrival->scale.utc_offset_ns;
}

/*
 * Once a flood from many sources has used up a reason's places, or its link's share of them, the
 * rest of the second costs only this.
 */
static inline bool
is_closed(const struct drop_sampler *sampler, unsigned int reason, uint16_t port, uint32_t vlan)
{
	return sampler->of_reason[reason] == SAMPLES_PER_REASON ||
	       sampler->closed_link[reason] ==
		       drop_sample_link(
			       &(struct drop_sample){.reason = reason, .port = port, .vlan = vlan});
}

static inline __attribute__((always_inline)) void
add(struct drop_sampler *sampler, const struct drop_sample *sample, const struct arrival *arrival)
{
	const uint64_t hash = hash_flow(sampler, sample);
	const uint32_t at = sampler->index[hash >> (64 - SAMPLE_INDEX_BITS)];

	if (at < sampler->count && sampler->hashes[at] == hash)
		sampler->samples[at].packets++;
	else
		keep(sampler, sample, hash, arrival);
}

void
drop_sampler_add(struct drop_sampler *sampler, const struct drop_sample *sample,
		 const struct arrival *arrival)
{
	if (!is_closed(sampler, sample->reason, sample->port, sample->vlan))
		add(sampler, sample, arrival);
}

/* Authenticated mode has zeros where an unauthenticated packet has its timestamp. */
static enum drop_detail
detail_of(const struct request *request, enum drop reason)
{
	if (request->negotiated != NULL)
		return DETAIL_NEGOTIATED;
	if (reason != DROP_AUTH_FAILED)
		return DETAIL_NONE;
	if (request->kind != LISTENER_STAMP)
		return DETAIL_LIGHT_PORT;
	return request->length < STAMP_AUTH_BASE_LEN ||
			       load64(request->payload + stamp_layout(false)->timestamp) != 0
		       ? DETAIL_UNAUTHENTICATED
		       : DETAIL_NONE;
}

void
drop_sampler_add_request(struct drop_sampler *sampler, const struct request *request,
			 enum drop reason)
{
	if (is_closed(sampler, reason, request->port, request->vlan))
		return;

	struct drop_sample sample = drop_sample_of_request(request, reason);

	sample.detail = detail_of(request, reason);
	add(sampler, &sample, request->arrival);
}

void
drop_sampler_add_session(struct drop_sampler *sampler, struct session_ref session,
			 const struct arrival *arrival, enum drop reason)
{
	const uint32_t link = session.hot->link;

	if (is_closed(sampler, reason, session_link_port(link), session_link_vlan(link)))
		return;
	add(sampler,
	    &(struct drop_sample){
		    .source = session_address(session, 0),
		    .destination = session_address(session, 1),
		    .vlan = session_link_vlan(link),
		    .rule = session.hot->policy,
		    .port = session_link_port(link),
		    .source_port = session_port(session.hot, 0),
		    .destination_port = session_port(session.hot, 1),
		    .protocol = IPPROTO_UDP,
		    .reason = reason,
		    .detail = session_link_kind(link) == SESSION_KIND_NEGOTIATED ? DETAIL_NEGOTIATED
										 : DETAIL_NONE,
	    },
	    arrival);
}

/* The index is left as it is, since an entry counts only if its sample has the same hash. */
uint32_t
drop_sampler_take(struct drop_sampler *sampler, struct drop_sample *samples)
{
	const uint32_t count = sampler->count;

	for (uint32_t i = 0; i < count; i++) {
		samples[i] = sampler->samples[i];
		shares_count(&sampler->shares, drop_sample_claimant(&samples[i], &sampler->key),
			     -1);
	}
	sampler->count = 0;
	memset(sampler->of_reason, 0, sizeof(sampler->of_reason));
	memset(sampler->closed_link, 0, sizeof(sampler->closed_link));
	return count;
}
