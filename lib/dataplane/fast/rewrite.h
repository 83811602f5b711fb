/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The fifth stage turns each request into its reply, apart from what departure adds. From here on
 * no packet is left to the plain path. Where a vector reaches past a frame's end, within its
 * buffer, those octets are written back unchanged.
 */
#pragma once

#include "dataplane/fast/check.h"
#include "dataplane/fast/follow.h"
#include "reflect/tlv/cos.h"
#include "wire/cos.h"

/** The parts of the replies that several steps need. */
struct replies {
	struct marks marks;
	vector t1[2];
	vector t2[2];
	vector their_estimate;
	vector estimate_ssid;
	vector flags;
};

/*
 * Checks each reply's DSCP and ECN against its policy, and has lib/reflect choose again if need be.
 */
static __rte_noinline void
police_marks(const struct burst *burst, struct group *group, unsigned int policed,
	     unsigned int with_cos)
{
	struct marks *marks = &group->marks;

	FOR_EACH_LANE(i, policed) {
		const struct policy *policy = policy_of(burst, group, i);
		const bool has_cos = with_cos >> i & 1;
		uint8_t value[TLV_COS_LEN];

		if (likely(policy_permits_marks(policy, marks->tos[i]) &
			   (has_cos | (policy->reply_dscp == REPLY_DSCP_AS_RECEIVED))))
			continue;
		if (!has_cos) {
			marks->tos[i] = reflect_choose_tos(policy, group->tos[i]);
			continue;
		}
		store32(value, marks->cos[i]);
		marks->tos[i] = reflect_choose_cos_tos(policy, group->tos[i], value);
		marks->cos_flags[i] = reflect_answer_cos(value, group->tos[i], marks->tos[i]);
		marks->cos[i] = load32(value);
	}
}

/*
 * Gives every reply the DSCP and ECN that its request asks for, and then corrects the replies whose
 * policy restricts them.
 */
static __rte_always_inline struct marks
choose_marks(const struct burst *burst, struct group *group)
{
	const unsigned int policed =
		group->taken & mask_to_set(vector_test(group->mode, SESSION_MARKS_POLICED));
	lane_mask has_cos = mask_from_set(group->leading_cos);
	vector asked = group->tlvs[1], tos = group->tos;

	if (group->planned != 0) {
		asked = vector_choose(has_cos, asked, group->planned_cos);
		has_cos |= vector_test(group->fields, FIELD_BIT(FIELD_COS));
	}

	const struct marks granted = {
		.tos = vector_choose(has_cos, (asked & 0xfc) | (asked >> 22 & 3), tos & 0xfc),
		/* Keep DSCP1 and EC1, report the received TOS as DSCP2 and EC2, and clear RPD. */
		.cos = (asked & 0xc000fc) | tos >> 6 | (tos << 10 & 0xfc00) | COS_RPE_USED << 20,
	};

	if ((policed | group->planned) == 0)
		return granted;
	group->marks = granted;
	if (policed != 0)
		police_marks(burst, group, policed, mask_to_set(has_cos));
	return group->marks;
}

/* Works out T2 and the Error Estimate, in the format that each sender or its policy chose. */
static __rte_always_inline void
choose_times(const struct burst *burst, struct group *group, struct replies *replies)
{
	const struct stamp_layout *layout = stamp_layout(true);
	const vector *request = group->datagram;
	vector theirs = request[WORD_AT(STAMP_ERROR_ESTIMATE)];

	replies->t1[0] = request[WORD_AT(STAMP_TIMESTAMP)];
	replies->t1[1] = request[WORD_AT(STAMP_TIMESTAMP) + 1];
	if (group->authenticated != 0) {
		const lane_mask authenticated = mask_from_set(group->authenticated);

		group->common_sum -= vector_sum(replies->t1, 2);
		UNROLLED
		for (int i = 0; i < 2; i++)
			replies->t1[i] = vector_choose(authenticated,
						       request[WORD_AT(layout->timestamp) + i],
						       replies->t1[i]);
		group->common_sum += vector_sum(replies->t1, 2);
		theirs = vector_choose(authenticated, request[WORD_AT(layout->error_estimate)],
				       theirs);
	}

	const uint32_t z = htobe16(ERROR_ESTIMATE_Z);
	const lane_mask ptp =
		vector_test(group->mode, SESSION_FORCE_PTP) |
		(vector_test(theirs, z) & ~vector_test(group->mode, SESSION_FORCE_NTP));
	const lane_mask has_ssid = vector_above(group->length, STAMP_BASE_LEN - 1) &
				   ~vector_test(group->mode, SESSION_NOT_STAMP);
	vector ours = vector_of(burst->estimates[0]);

	if (group->timestamped != 0) {
		ours = vector_choose(mask_from_set(group->timestamped),
				     vector_of(burst->estimates[1]), ours);
		vector_timestamps(replies->t2, burst->received, ages_ns(burst, group), ptp);
	} else {
		vector_one_timestamp(replies->t2, &burst->t2, ptp);
	}
	replies->their_estimate = theirs & UINT16_MAX;
	replies->estimate_ssid =
		ours | vector_when(ptp, vector_of(z)) | vector_when(has_ssid, theirs & 0xffff0000);
	replies->flags = vector_when(ptp, vector_of(DEPART_PTP));
}

static __rte_always_inline void
swap_macs(uint8_t *frame)
{
	typedef uint8_t octets __attribute__((vector_size(16), aligned(1)));

	*(octets *)frame = __builtin_shufflevector(*(octets *)frame, *(octets *)frame, 6, 7, 8, 9,
						   10, 11, 0, 1, 2, 3, 4, 5, 12, 13, 14, 15);
}

/*
 * Writes the MAC addresses and IP headers. The vector stores run on into the datagram, which is
 * harmless because write_datagrams() comes next.
 */
static __rte_always_inline void
write_headers(struct group *group, vector tos)
{
	const uint32_t ttl = IPPROTO_UDP << 8 | UINT8_MAX;
	const vector *was = group->addresses;
	vector words[16] = {vector_swap_bytes(0x45000000 | tos << 16 | group->reply_ip_length),
			    group->ip[1], [3] = was[WORD_V4_DESTINATION], was[WORD_V4_SOURCE]};

	UNROLLED
	for (int i = 0; i < LANES; i++)
		swap_macs(group->frames[i]);
	words[2] = ~vector_fold(vector_sum(words, 2) + ttl + group->address_sum) << 16 | ttl;
	if (group->v6 == 0) {
		vector_write(group->udp, -IPV4_HEADER_LEN, words, 8);
		return;
	}

	const lane_mask v6 = mask_from_set(group->v6);
	uint8_t *ips[LANES];

	words[0] = vector_choose(
		v6, (group->ip[0] & htobe32(0xf00fffff)) | vector_swap_bytes(tos << 20), words[0]);
	words[1] = vector_choose(
		v6, vector_swap_bytes((group->reply_length + UDP_HEADER_LEN) << 16 | ttl),
		words[1]);
	UNROLLED
	for (int i = 0; i < ADDRESS_WORDS; i++)
		words[2 + i] = 2 + i < IPV4_HEADER_LEN / 4
				       ? vector_choose(v6, was[i ^ 4], words[2 + i])
				       : was[i ^ 4];
	vector_offset(ips, group->udp,
		      vector_when(~v6, vector_of(IPV6_HEADER_LEN - IPV4_HEADER_LEN)));
	vector_write(ips, -IPV6_HEADER_LEN, words, 16);
}

/* Fills in the TLVs that the columns hold. Past the payload's end they are zero, as they were. */
static __rte_always_inline void
answer_tlvs(const struct group *group, const struct marks *marks, vector tlvs[COLUMN_TLV_WORDS])
{
	const lane_mask cos = mask_from_set(group->leading_cos),
			flagged = mask_from_set(group->flagged);
	const vector *asked = group->tlvs;

	tlvs[0] = vector_choose(cos, (asked[0] & ~0xffU) | marks->cos_flags, asked[0]);
	tlvs[1] = vector_choose(cos, marks->cos, asked[1]);
	tlvs[2] = asked[2];
	if (group->flagged == 0)
		return;
	tlvs[0] = vector_choose(flagged & ~cos, (asked[0] & ~0xffU) | group->tlv_flags, tlvs[0]);
	tlvs[2] = vector_choose(flagged & cos, (asked[2] & ~0xffU) | group->tlv_flags, tlvs[2]);
}

/*
 * Writes every reply in the unauthenticated layout of RFC 8762, section 4.3.1.
 * spread_authenticated() later moves the fields of the authenticated ones.
 */
static __rte_always_inline void
write_datagrams(struct group *group, const struct replies *replies)
{
	const vector *request = group->datagram;
	const vector udp_length = vector_swap16(group->reply_length + UDP_HEADER_LEN);
	vector reply[DATAGRAM_WORDS] = {
		[WORD_PORTS] = vector_swap_halves(request[WORD_PORTS]),
		[WORD_AT(STAMP_ERROR_ESTIMATE)] = replies->estimate_ssid,
		[WORD_AT(STAMP_RECEIVE_TIMESTAMP)] = replies->t2[0],
		[WORD_AT(STAMP_RECEIVE_TIMESTAMP) + 1] = replies->t2[1],
		[WORD_AT(STAMP_SENDER_SEQUENCE)] = request[WORD_AT(STAMP_SEQUENCE)],
		[WORD_AT(STAMP_SENDER_TIMESTAMP)] = replies->t1[0],
		[WORD_AT(STAMP_SENDER_TIMESTAMP) + 1] = replies->t1[1],
		[WORD_AT(STAMP_SENDER_ERROR_ESTIMATE)] = replies->their_estimate,
	};
	const lane_mask not_stamp = vector_test(group->mode, SESSION_NOT_STAMP);
	vector tlvs[COLUMN_TLV_WORDS], ttl = group->ttl, summed_ttl = ttl;

	/* A TWAMP Light reply's padding begins after the TTL, unless the TOS is reported there. */
	if (mask_to_set(not_stamp) != 0) {
		ttl |= vector_when(not_stamp,
				   vector_choose(vector_test(group->mode, SESSION_REPORTS_TOS),
						 group->tos << 8,
						 request[WORD_AT(STAMP_SENDER_TTL)] & ~0xffU));
		summed_ttl = vector_within(ttl, STAMP_SENDER_TTL, group->reply_length);
	}
	reply[WORD_AT(STAMP_SENDER_TTL)] = ttl;
	answer_tlvs(group, &replies->marks, tlvs);
	UNROLLED
	for (int i = 0, word = WORD_AT(STAMP_BASE_LEN); i < COLUMN_TLV_WORDS; i++, word++)
		reply[word] = request[word] ^ group->tlvs[i] ^ tlvs[i];
	group->reply_sum = (group->planned != 0 ? group->reply_sum : vector_of(0)) +
			   group->common_sum + 2 * udp_length + replies->their_estimate +
			   VECTOR_SUM(replies->estimate_ssid, replies->t2[0], replies->t2[1],
				      summed_ttl, tlvs[0], tlvs[1], tlvs[2]);
	group->flags = replies->flags | udp_length << DEPART_LENGTH_SHIFT;
	vector_write(group->udp, 0, reply, DATAGRAM_WORDS);
}

/* Moves the fields to where RFC 8762, section 4.3.2, has them. That leaves their sum as it is. */
static __rte_always_inline void
spread_authenticated(uint8_t *payload)
{
	const struct stamp_layout *layout = stamp_layout(true);
	const uint32_t estimate_ssid = load32(payload + STAMP_ERROR_ESTIMATE);
	const uint64_t t2 = load64(payload + STAMP_RECEIVE_TIMESTAMP);
	const uint32_t sequence = load32(payload + STAMP_SENDER_SEQUENCE);
	const uint64_t t1 = load64(payload + STAMP_SENDER_TIMESTAMP);
	const uint16_t their_estimate = load16(payload + STAMP_SENDER_ERROR_ESTIMATE);
	const uint8_t ttl = payload[STAMP_SENDER_TTL];

	/* Clear it in pieces, or the compiler would use a slow string instruction. */
	UNROLLED
	for (size_t at = 0; at < STAMP_AUTH_BASE_LEN; at += HMAC_LEN)
		memset(payload + at, 0, HMAC_LEN);
	store32(payload + layout->error_estimate, estimate_ssid);
	store64(payload + layout->receive_timestamp, t2);
	store32(payload + layout->sender_sequence, sequence);
	store64(payload + layout->sender_timestamp, t1);
	store16(payload + layout->sender_error_estimate, their_estimate);
	payload[layout->sender_ttl] = ttl;
}

/* Records each reply's departure flags, and its request's Sequence Number. */
static __rte_always_inline void
describe_replies(struct group *group, struct replies *replies)
{
	if (group->planned != 0)
		replies->flags |= group->fields & DEPART_LATE_FIELDS;
	replies->flags |=
		vector_when(mask_from_set(group->authenticated), vector_of(DEPART_AUTHENTICATED)) |
		vector_when(vector_test(group->mode, SESSION_STATELESS),
			    vector_of(DEPART_STATELESS));
	group->sequence = vector_swap_bytes(group->datagram[WORD_AT(STAMP_SEQUENCE)]);
}

/*
 * Rewrites a group, and returns the frames whose length has changed: a short request grows, and
 * Ethernet padding is removed.
 */
static __rte_always_inline unsigned int
rewrite_group(struct burst *burst, struct group *group)
{
	const vector was = group->frame_length;
	struct replies replies;

	FOR_EACH_LANE(i, group->taken ^ ALL_LANES)
		group->frames[i] = group->udp[i] = burst->dummy_frame + IPV6_HEADER_LEN;
	group->frame_length = group->udp_offset + UDP_HEADER_LEN + group->reply_length;

	const unsigned int resized =
		group->taken & ~mask_to_set(vector_equal(group->frame_length, was));

	replies.marks = choose_marks(burst, group);
	write_headers(group, replies.marks.tos);
	choose_times(burst, group, &replies);
	describe_replies(group, &replies);
	write_datagrams(group, &replies);
	return resized;
}

static STAGE void
rewrite(struct burst *burst)
{
	uint64_t resized = 0;

	FOR_EACH_GROUP(group, burst)
		if (group->taken != 0)
			resized |= places_of(group, rewrite_group(burst, group));
	FOR_EACH_PACKET(group, i, burst, resized)
		group->mbufs[i]->pkt_len = group->mbufs[i]->data_len = group->frame_length[i];
	FOR_EACH_PACKET(group, i, burst, burst->authenticated)
		if (likely(group->taken >> i & 1))
			spread_authenticated(payload_of(group, i));
	if (burst->planned != 0)
		follow_plans(burst);
}
