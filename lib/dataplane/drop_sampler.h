/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A worker's samples of the packets that it drops, which the control lcore takes once a second.
 *
 * The first packet of a flow is copied. Later ones find that copy by a hash and only add to its
 * count, so a flood costs little. Each reason has its own places, which are shared out among the
 * sources and links (base/shares.h), so a flood cannot keep a rare drop out.
 */
#pragma once

#include "base/shares.h"
#include "reflect/drop_sample.h"
#include "reflect/request.h"

#define SAMPLES_PER_REASON 32
#define SAMPLES_PER_SOURCE 4 /* for one reason */
#define MAX_DROP_SAMPLES (SAMPLE_REASONS * SAMPLES_PER_REASON)
#define SAMPLE_INDEX_BITS 11

/** It starts as zeros, apart from the key. */
struct drop_sampler {
	alignas(64) struct share_key key;
	uint32_t count;
	uint8_t of_reason[SAMPLE_REASONS];
	uint64_t closed_link[SAMPLE_REASONS];   /* the last one that was found to have its share */
	uint16_t index[1 << SAMPLE_INDEX_BITS]; /* by a flow's hash: where its sample may be */
	uint64_t hashes[MAX_DROP_SAMPLES];
	struct drop_sample samples[MAX_DROP_SAMPLES];
	struct shares shares;
};

/** Describes a classified request, without a detail. Its policy may be unset. */
static inline struct drop_sample
drop_sample_of_request(const struct request *request, unsigned int reason)
{
	return (struct drop_sample){
		.source = request->frame.envelope.src,
		.destination = request->frame.envelope.dst,
		.vlan = request->vlan,
		.rule = request->policy != NULL ? request->policy->id : NO_RULE,
		.port = request->port,
		.source_port = request->src_port,
		.destination_port = request->dst_port,
		.protocol = request->frame.envelope.protocol,
		.reason = reason,
	};
}

/** Samples a test packet that the plain path drops. */
void drop_sampler_add_request(struct drop_sampler *sampler, const struct request *request,
			      enum drop reason);

/** Samples a packet or a reply of a session. */
void drop_sampler_add_session(struct drop_sampler *sampler, struct session_ref session,
			      const struct arrival *arrival, enum drop reason);

/** Samples anything else. The caller leaves the time and the count unset. */
void drop_sampler_add(struct drop_sampler *sampler, const struct drop_sample *sample,
		      const struct arrival *arrival);

/** Moves the samples to an array of MAX_DROP_SAMPLES, and returns how many there were. */
uint32_t drop_sampler_take(struct drop_sampler *sampler, struct drop_sample *samples);
