/* SPDX-License-Identifier: BSD-3-Clause */
/* This last part of the rewrite stage answers the TLVs of the packets that matched their plans. */
#pragma once

#include "dataplane/fast/burst.h"
#include "reflect/tlv/timestamp_info.h"

static __rte_always_inline void
flip_window(const struct plan *plan, size_t index, uint8_t *payload)
{
	uint8_t *octets = payload + plan->starts[index];

	UNROLLED
	for (size_t at = 0; at < PLAN_WINDOW_LEN; at += sizeof(vector))
		vector_store(octets + at, vector_load(octets + at) ^
						  vector_load(plan->windows[index].flips + at));
}

static __rte_always_inline void
follow_plan(const struct group *group, size_t lane)
{
	const struct plan *plan = group->plans[lane];
	uint8_t *payload = payload_of(group, lane), *cos = payload + plan->at[FIELD_COS];

	flip_window(plan, 0, payload);
	for (size_t i = 1; unlikely(i < plan->window_count); i++)
		flip_window(plan, i, payload);
	/*
	 * Without a CoS TLV the offset is 0, so these stores land on the UDP length and the
	 * Sequence Number. That saves a branch and is harmless, since departure writes both.
	 */
	cos[-TLV_HEADER_LEN] = group->marks.cos_flags[lane];
	store32(cos, group->marks.cos[lane]);
}

static __rte_always_inline uint32_t
copy_field(const struct plan *plan, enum field field, uint8_t *payload, const void *from,
	   size_t length)
{
	if (!(plan->fields & FIELD_BIT(field)))
		return 0;
	memcpy(payload + plan->at[field], from, length);
	return sum_at(plan->at[field], checksum_bytes(0, from, length));
}

/*
 * Fills in the Location TLV. The headers are already the reply's, so the request's source is read
 * from the destination fields, and the reverse.
 */
static __rte_always_inline uint32_t
report_location(const struct group *group, size_t lane, size_t address_length)
{
	const struct plan *plan = group->plans[lane];
	const uint8_t *udp = group->udp[lane];
	uint8_t *payload = payload_of(group, lane);

	return copy_field(plan, FIELD_PORTS, payload, udp, 2 * sizeof(uint16_t)) +
	       copy_field(plan, FIELD_SOURCE_MAC, payload, group->frames[lane], MAC_LEN) +
	       copy_field(plan, FIELD_SOURCE_ADDRESS, payload, udp - address_length,
			  address_length) +
	       copy_field(plan, FIELD_DESTINATION_ADDRESS, payload, udp - 2 * address_length,
			  address_length);
}

static __rte_always_inline uint32_t
report_clock(const struct burst *burst, const struct group *group, size_t lane)
{
	const struct arrival arrival = worker_arrival_of(burst->worker, group->first + lane);
	const size_t at = group->plans[lane]->at[FIELD_ARRIVAL_CLOCK];

	return sum_at(at, field_write_arrival_clock(
				  payload_of(group, lane) + at,
				  reflect_sync_source(burst->rules, arrival.error_estimate),
				  arrival.receive_method));
}

/* Each kind of field has a loop of its own, so that mixed plans cost few mispredicted branches. */
static STAGE void
follow_plans(struct burst *burst)
{
	const uint32_t location = FIELD_BIT(FIELD_PORTS) | FIELD_BIT(FIELD_SOURCE_MAC) |
				  FIELD_BIT(FIELD_SOURCE_ADDRESS) |
				  FIELD_BIT(FIELD_DESTINATION_ADDRESS);
	uint64_t planned = 0, clocks = 0, locations = 0, v6 = 0;

	FOR_EACH_GROUP(group, burst) {
		const vector cos_change = vector_fold(
			VECTOR_SUM(group->marks.cos, ~group->planned_cos) + group->marks.cos_flags);
		const lane_mask odd_offset = vector_test(group->fields, 1 << 16);

		group->reply_sum +=
			vector_when(vector_test(group->fields, FIELD_BIT(FIELD_COS)),
				    vector_choose(odd_offset, cos_change << 8, cos_change));
		planned |= places_of(group, group->planned & group->taken);
		clocks |= places_of(group, mask_to_set(vector_test(
						   group->fields, FIELD_BIT(FIELD_ARRIVAL_CLOCK))));
		locations |= places_of(group, mask_to_set(vector_test(group->fields, location)));
		v6 |= places_of(group, group->v6);
	}
	FOR_EACH_PACKET(group, i, burst, planned)
		follow_plan(group, i);
	FOR_EACH_PACKET(group, i, burst, planned & clocks)
		group->reply_sum[i] += report_clock(burst, group, i);
	FOR_EACH_PACKET(group, i, burst, planned & locations & ~v6)
		group->reply_sum[i] += report_location(group, i, sizeof(uint32_t));
	FOR_EACH_PACKET(group, i, burst, planned & locations & v6)
		group->reply_sum[i] += report_location(group, i, sizeof(struct ip_addr));
}
