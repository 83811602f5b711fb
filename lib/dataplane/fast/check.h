/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The third stage checks that each packet can be answered without walking its TLVs, and verifies
 * its checksum. It writes nothing to a frame.
 *
 * A CoS TLV that comes first and padding that comes last are recognised in the columns, whatever
 * the padding's length. So is the random padding of a TWAMP Light sender. Any other TLVs must match
 * the plan that lib/reflect made for the session.
 */
#pragma once

#include "dataplane/fast/find.h"

#define COS_TLV_LEN (TLV_HEADER_LEN + TLV_COS_LEN)

/*
 * Applies the rules of reflect_tlvs_answer() to a TLV with this header, which starts `left` octets
 * before the payload's end. Returns the packets in which this TLV ends the walk and at most its
 * flags change. *flagged is set to the packets whose flags must be rewritten.
 */
static __rte_always_inline lane_mask
check_last_tlv(const struct burst *burst, struct group *group, vector header, vector left,
	       lane_mask *flagged)
{
	const struct tlv_types types = burst->worker->tlv_types;
	const vector type = header >> 8 & 0xff;
	const vector length = (vector_swap_bytes(header) & UINT16_MAX) + TLV_HEADER_LEN;
	const vector type_bit = vector_when(vector_below(type, 32), vector_of(1) << (type & 31));
	const lane_mask ended = vector_are(vector_choose(vector_are(left, 1), header, type), 0);
	const lane_mask truncated =
		vector_less(left, length) & ~vector_test(type_bit, types.tidied);
	const lane_mask padding = vector_equal(left, length) & vector_are(type, TLV_EXTRA_PADDING);

	group->tlv_flags =
		vector_when(truncated, vector_choose(vector_test(type_bit, types.known),
						     vector_of(TLV_M), vector_of(TLV_U | TLV_M)));
	*flagged = ~ended;
	return ended | truncated | padding;
}

/* Sorts the packets into those whose TLVs the columns can answer and those that need a plan. */
static __rte_always_inline void
check_tlvs(const struct burst *burst, struct group *group)
{
	const vector *words = &group->datagram[WORD_AT(STAMP_BASE_LEN)];
	const vector left = group->length - STAMP_BASE_LEN;
	const lane_mask stamp = ~vector_test(group->mode, SESSION_NOT_STAMP);
	const lane_mask keyed =
		vector_test(group->mode, SESSION_AUTHENTICATED | SESSION_TLVS_KEYED);
	const lane_mask authenticated = mask_from_set(group->authenticated);
	const lane_mask cos = stamp & ~keyed & vector_above(left, COS_TLV_LEN - 1) &
			      vector_are(words[0] >> 8, htobe32(TLV_COS << 16 | TLV_COS_LEN) >> 8);
	const vector rest =
		left - vector_choose(authenticated, vector_of(STAMP_AUTH_BASE_LEN - STAMP_BASE_LEN),
				     vector_when(cos, vector_of(COS_TLV_LEN)));
	lane_mask planned = stamp & vector_above(rest, 0);

	group->flagged = 0;
	if (mask_to_set(planned) != 0) {
		const vector header =
			vector_within(vector_choose(cos, words[2], words[0]), 0, rest);
		lane_mask flagged;
		const lane_mask last =
			check_last_tlv(burst, group, header, rest, &flagged) & ~keyed;

		group->flagged = mask_to_set(planned & last & flagged);
		planned &= ~last;
	}
	UNROLLED
	for (int i = 0; i < COLUMN_TLV_WORDS; i++)
		group->tlvs[i] = vector_within(words[i], 4 * i,
					       vector_when(~(planned | authenticated), left));
	group->planned = group->taken & mask_to_set(planned);
	group->leading_cos = mask_to_set(cos & ~planned);
}

static __rte_always_inline vector
window_difference(const struct plan *plan, size_t index, const uint8_t *payload)
{
	const struct plan_window *window = &plan->windows[index];
	vector difference = {0};

	UNROLLED
	for (size_t at = 0; at < PLAN_WINDOW_LEN; at += sizeof(vector))
		difference |= (vector_load(payload + plan->starts[index] + at) &
			       vector_load(window->fixed_bits + at)) ^
			      vector_load(window->fixed + at);
	return difference;
}

/* Returns true if the packet matches its session's plan, and copies what later stages need. */
static __rte_always_inline bool
check_plan(const struct plan_table *plans, struct group *group, size_t lane)
{
	const struct plan *plan = &plans->plans[group->extras[lane]->plan];
	const uint8_t *payload = payload_of(group, lane);

	if (unlikely(!plan_fits(plan, payload, group->length[lane])))
		return false;

	vector difference = window_difference(plan, 0, payload);

	for (size_t i = 1; unlikely(i < plan->window_count); i++)
		difference |= window_difference(plan, i, payload);
	group->plans[lane] = plan;
	group->late[lane] = plan->late;
	group->fields[lane] = (uint32_t)plan->at[FIELD_COS] << 16 | plan->fields;
	group->planned_cos[lane] = load32(payload + plan->at[FIELD_COS]);
	group->reply_sum[lane] = plan->sum_change;
	return !vector_any(difference);
}

static STAGE void
check_plans(struct burst *burst)
{
	const struct plan_table *plans = burst->worker->sessions.plans;

	FOR_EACH_GROUP(group, burst)
		group->fields = group->reply_sum = vector_of(0);
	FOR_EACH_PACKET(group, i, burst, burst->planned)
		if (unlikely(!check_plan(plans, group, i)))
			group->taken &= ~(1U << i);
}

/*
 * Returns the packets whose checksum field holds only the pseudo-header's sum. On a virtual link,
 * Linux leaves that there for a NIC to finish.
 */
static __rte_always_inline lane_mask
find_partial(const struct burst *burst, const struct group *group)
{
	const vector word = group->datagram[WORD_LENGTH_CHECKSUM];

	if (!burst->port->partial_checksums)
		return mask_from_set(0);
	return vector_equal(word >> 16, vector_fold(group->address_sum + (word & UINT16_MAX) +
						    htobe16(IPPROTO_UDP)));
}

/*
 * Returns the offset of each packet's tail: the part of its payload that is not summed by columns.
 */
static __rte_always_inline vector
tail_starts(const struct group *group)
{
	return vector_choose(mask_from_set(group->authenticated), vector_of(STAMP_AUTH_BASE_LEN),
			     vector_choose(mask_from_set(group->planned), vector_of(STAMP_BASE_LEN),
					   vector_of(COLUMN_PAYLOAD_LEN)));
}

/*
 * Returns the packets whose tail need not be read, because the NIC has verified their checksum.
 * check_udp() then takes the tail's sum to be whatever makes the checksum right.
 */
static __rte_always_inline uint64_t
deduce_tails(struct burst *burst, uint64_t tails)
{
	uint64_t deduced = 0;

	FOR_EACH_GROUP(group, burst) {
		const lane_mask whole =
			vector_test(group->datagram[WORD_LENGTH_CHECKSUM], 0xffff0000) &
			~find_partial(burst, group);
		unsigned int verified = 0;

		FOR_EACH_LANE(i, tails >> group->first & mask_to_set(whole))
			verified |= nic_verified_checksums(group->mbufs[i], group->v6 >> i & 1)
				    << i;
		group->deduced = verified;
		deduced |= places_of(group, verified);
	}
	return deduced;
}

/* Sums the tails. Short and long ones have separate loops, so that the short need no branch. */
static STAGE void
sum_tails(struct burst *burst)
{
	alignas(vector) uint32_t lengths[MAX_BURST], sums[MAX_BURST];
	alignas(vector) uint8_t *tails[MAX_BURST];
	uint64_t all = 0, long_ones = 0;

	FOR_EACH_GROUP(group, burst) {
		const vector start = tail_starts(group), length = group->length - start;

		vector_offset(&tails[group->first], group->udp, start + UDP_HEADER_LEN);
		vector_store(&lengths[group->first], length);
		vector_store(&sums[group->first], vector_of(0));
		all |= places_of(group, group->taken & mask_to_set(vector_above(length, 0)));
		long_ones |= places_of(group, mask_to_set(vector_above(length, LINE_LEN)));
	}
	if (burst->queue->port->rx_offloads & RTE_ETH_RX_OFFLOAD_UDP_CKSUM)
		all &= ~deduce_tails(burst, all);
	FOR_EACH_LANE(i, all & ~long_ones)
		sums[i] = vector_sum_line(tails[i], lengths[i]);
	FOR_EACH_LANE(i, all & long_ones)
		sums[i] = vector_sum_octets(tails[i], lengths[i]);
	FOR_EACH_GROUP(group, burst)
		group->common_sum += vector_load(&sums[group->first]);
}

/* Returns the packets whose UDP checksum reflect_admit() would accept. */
static __rte_always_inline lane_mask
check_udp(const struct burst *burst, struct group *group)
{
	const vector word = group->datagram[WORD_LENGTH_CHECKSUM];
	const vector sum =
		vector_fold(group->common_sum + group->request_sum + 2 * (word & UINT16_MAX) +
			    (word >> 16) + vector_sum(group->tlvs, COLUMN_TLV_WORDS));
	const lane_mask right = vector_are(sum, UINT16_MAX), absent = vector_are(word >> 16, 0);
	const lane_mask deduced = mask_from_set(group->deduced);

	if (likely(mask_to_set(right & ~absent) == ALL_LANES))
		return right;
	group->common_sum += vector_when(deduced, UINT16_MAX - sum);
	return (absent &
		(~mask_from_set(group->v6) | vector_test(group->mode, SESSION_ZERO_CHECKSUM))) |
	       (~absent & (right | deduced | find_partial(burst, group)));
}

/* Returns the packets that may be our own replies, by the test of reflect_is_own_timestamp(). */
static __rte_always_inline lane_mask
find_reflections(const struct burst *burst, const struct group *group)
{
	const vector ages = ages_ns(burst, group);
	vector seconds = vector_when(vector_above(group->length, STAMP_SENDER_ERROR_ESTIMATE - 1),
				     group->datagram[WORD_AT(STAMP_SENDER_TIMESTAMP)]);

	if (group->authenticated != 0) {
		vector words[4];

		vector_read(words, 4, group->udp,
			    UDP_HEADER_LEN + stamp_layout(true)->sender_timestamp);
		seconds = vector_choose(mask_from_set(group->authenticated), words[0], seconds);
	}
	seconds = vector_swap_bytes(seconds);

	const vector since_ntp = vector_seconds(burst->received, ages, mask_from_set(0)) - seconds;
	const vector since_ptp =
		vector_seconds(burst->received, ages, mask_from_set(ALL_LANES)) - seconds;

	return ~vector_are(seconds, 0) & (vector_are(since_ntp / LOOP_WINDOW_S, 0) |
					  vector_are(since_ptp / LOOP_WINDOW_S, 0));
}

/*
 * Works out each reply's length, which is at least a base packet's, and checks it against the MTU.
 */
static __rte_always_inline void
check_lengths(const struct burst *burst, struct group *group)
{
	const lane_mask light = vector_are(group->mode & (SESSION_NOT_STAMP | SESSION_REPORTS_TOS),
					   SESSION_NOT_STAMP);

	group->reply_length =
		vector_max(group->length, vector_choose(light, vector_of(TWAMP_REPLY_LEN),
							vector_of(STAMP_BASE_LEN)));
	group->reply_ip_length = group->reply_length + UDP_HEADER_LEN + ip_header_lengths(group);
	group->taken &= mask_to_set(vector_below(group->reply_ip_length, burst->port->mtu + 1));
}

static STAGE void
check(struct burst *burst)
{
	unsigned int with_tails = 0;

	FOR_EACH_GROUP(group, burst) {
		check_lengths(burst, group);
		check_tlvs(burst, group);
		burst->planned |= places_of(group, group->planned);
		with_tails |= group->planned |
			      mask_to_set(vector_above(group->length, COLUMN_PAYLOAD_LEN));
	}
	if (burst->planned != 0)
		check_plans(burst);
	if (with_tails != 0)
		sum_tails(burst);
	FOR_EACH_PACKET(group, i, burst, burst->authenticated)
		group->request_sum[i] += vector_sum_octets(payload_of(group, i) + STAMP_BASE_LEN,
							   STAMP_AUTH_BASE_LEN - STAMP_BASE_LEN);
	FOR_EACH_GROUP(group, burst) {
		group->taken &= mask_to_set(check_udp(burst, group));
		if (group->padded != 0)
			group->taken &= ~mask_to_set(find_reflections(burst, group));
	}
}
