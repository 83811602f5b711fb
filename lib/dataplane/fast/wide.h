/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Sixteen packets of one shape at once. Their fields are turned into columns, in which checks,
 * hashes and the replies' marks and checksums cost a sixteenth of an instruction each. So are the
 * sessions' hot lines. Each frame is rewritten by two permutes and two stores.
 */
#pragma once

#include "dataplane/fast/wide_sessions.h"

static __rte_always_inline __m512i
vector_at(const uint8_t *bytes, int half)
{
	return _mm512_loadu_si512(bytes + half * VECTOR_LEN);
}

_Static_assert(offsetof(struct rte_mbuf, data_len) == offsetof(struct rte_mbuf, pkt_len) + 4,
	       "both lengths are read as the low 48 bits of one word");

/* False unless every packet has the shape. */
static __rte_always_inline bool
read_columns(const struct shape *shape, struct rte_mbuf **mbufs, struct group *group,
	     lanes *columns)
{
	__m512i any[2] = {0}, all[2] = {_mm512_set1_epi32(-1), _mm512_set1_epi32(-1)}, wrong = {0};
	const __m512i row = vector_at(shape->row, 0);
	const __mmask64 row_used = shape->row_used;
	const uint64_t lengths = (uint64_t)shape->length << 32 | shape->length;
	uint64_t wrong_length = 0;

	UNROLLED
	for (int i = 0; i < LANES; i++) {
		uint8_t *frame = rte_pktmbuf_mtod(mbufs[i], uint8_t *);
		__m512i first = vector_at(frame, 0), second = vector_at(frame, 1);

		group->frames[i] = frame;
		wrong_length |= load64(&mbufs[i]->pkt_len) ^ lengths;
		any[0] |= first;
		any[1] |= second;
		all[0] &= first;
		all[1] &= second;
		columns[i] = (lanes)_mm512_maskz_permutex2var_epi8(row_used, first, row, second);
	}
	UNROLLED
	for (int half = 0; half < 2; half++) {
		__m512i fixed_bits = vector_at(shape->fixed_bits, half);

		wrong |= (any[half] ^ all[half]) &
			 (fixed_bits | vector_at(shape->common_bits, half));
		wrong |= (any[half] ^ vector_at(shape->fixed, half)) & fixed_bits;
	}
	lanes_transpose(columns);
	return wrong_length << 16 == 0 && _mm512_test_epi32_mask(wrong, wrong) == 0;
}

/* Fills in the marks, and returns the reply's CoS value. Lanes hold octets in little-endian order.
 */
static __rte_always_inline lanes
choose_marks(struct group *group, const lanes *columns, bool v6, bool cos)
{
	lanes start = columns[COLUMN_TOS_TTL], value = columns[COLUMN_COS];

	group->tos = v6 ? (start << 4 & 0xf0) | (start >> 12 & 0xf) : start >> 8 & 0xff;
	group->reply_tos = cos ? (value & 0xfc) | (value >> 22 & 3) : group->tos & 0xfc;
	/* DSCP1 and EC1 stay; the received TOS is DSCP2 and EC2; RPD is 0 and RPE is 3. */
	return (value & 0xc000fc) | group->tos >> 6 | (group->tos << 10 & 0xfc00) |
	       COS_RPE_USED << 20;
}

static __rte_always_inline void
keep_patches(struct group *group, lanes ip_words, lanes cos_value)
{
	const __m512i low =
		_mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);

	_mm512_store_si512(group->patches,
			   _mm512_permutex2var_epi32((__m512i)ip_words, low, (__m512i)cos_value));
	_mm512_store_si512(
		group->patches + LANES / 2,
		_mm512_permutex2var_epi32((__m512i)ip_words,
					  _mm512_add_epi32(low, _mm512_set1_epi32(LANES / 2)),
					  (__m512i)cos_value));
}

static __rte_always_inline void
work_out_replies(const struct burst *burst, const struct shape *shape, struct group *group,
		 const lanes *columns, bool v6, bool cos)
{
	const uint8_t *payload = group->frames[0] + shape->payload;
	const uint32_t udp_length = load16(payload - UDP_HEADER_LEN + UDP_LENGTH),
		       protocol = htobe16(IPPROTO_UDP);
	const lanes field = columns[COLUMN_CHECKSUM_TCI] & UINT16_MAX,
		    ttl = columns[COLUMN_TOS_TTL] >> 16;
	lanes cos_value = choose_marks(group, columns, v6, cos), addresses = {0}, ip_words;

	UNROLLED
	for (int i = 0; i < 2 + 6 * v6; i++)
		addresses += lanes_halves(columns[COLUMN_ADDRESSES + i]);

	/* Ports, Sequence Number, T1, Error Estimate and SSID are all in the reply too. */
	lanes pseudo = addresses + (protocol + udp_length), common = pseudo + udp_length;

	UNROLLED
	for (int column = COLUMN_PORTS; column <= COLUMN_ESTIMATE_SSID; column++)
		common += lanes_halves(columns[column]);

	lanes request = common + field;
	__mmask16 absent = lanes_equal(field, lanes_of(0));

	group->reply_sum = common + ttl;
	if (cos) {
		request += lanes_halves(columns[COLUMN_COS]) +
			   (uint32_t)checksum_fold(load32(payload + STAMP_BASE_LEN));
		group->reply_sum +=
			lanes_halves(cos_value) + (uint32_t)checksum_fold(htobe32(COS_TLV_HEADER));
	}
	group->sound = lanes_equal(lanes_fold(request), lanes_of(UINT16_MAX));
	if (burst->port->partial_checksums)
		group->sound |= lanes_equal(field, lanes_fold(pseudo));
	if (v6) {
		group->sound &= ~absent;
		ip_words = (columns[COLUMN_TOS_TTL] & 0x0ff0) | group->reply_tos >> 4 |
			   (group->reply_tos << 12 & 0xf000);
	} else {
		lanes rest = addresses + lanes_halves(columns[COLUMN_V4_ID_FLAGS]) +
			     (protocol +
			      load16(payload - UDP_HEADER_LEN - IPV4_HEADER_LEN + IPV4_LENGTH));

		group->sound = (group->sound | absent) &
			       lanes_equal(lanes_fold(rest + lanes_halves(columns[COLUMN_TOS_TTL]) +
						      columns[COLUMN_V4_CHECKSUM]),
					   lanes_of(UINT16_MAX));
		ip_words = group->reply_tos << 8 | 0x45;
		ip_words |= ~lanes_fold(rest + ip_words + UINT8_MAX) << 16;
	}
	keep_patches(group, ip_words, cos_value);
}

/* The shape's reply, with this burst's T2 and Error Estimate as its constant octets. */
static __rte_always_inline __m512i
reply_template(const struct burst *burst, const struct shape *shape, enum timestamp_format format,
	       int half, size_t payload)
{
	const unsigned __int128 estimate_words = (unsigned __int128)1
						 << (payload + STAMP_ERROR_ESTIMATE) / 2;
	const unsigned __int128 t2_words = (unsigned __int128)0xf
					   << (payload + STAMP_RECEIVE_TIMESTAMP) / 2;
	const unsigned int turn = 8 * ((payload + STAMP_RECEIVE_TIMESTAMP) % 8);
	uint64_t t2 = burst->t2[format] << turn | burst->t2[format] >> (-turn & 63);
	__m512i template =
		_mm512_mask_set1_epi16(vector_at(shape->reply, half), estimate_words >> 32 * half,
				       burst->error_estimate[format]);

	return _mm512_mask_mov_epi16(template, t2_words >> 32 * half, _mm512_set1_epi64(t2));
}

static __rte_always_inline void
rewrite_frames(const struct burst *burst, const struct shape *shape, const struct group *group,
	       unsigned int count, enum timestamp_format format, size_t payload)
{
	const __m512i templates[2] = {reply_template(burst, shape, format, 0, payload),
				      reply_template(burst, shape, format, 1, payload)};
	const __mmask64 copied[2] = {shape->reply_copied[0], shape->reply_copied[1]};

	for (size_t i = 0; i < count; i++) {
		uint8_t *frame = group->frames[i];
		__m512i first = vector_at(frame, 0),
			second = _mm512_mask_set1_epi64(vector_at(frame, 1),
							1 << (PATCH - VECTOR_LEN) / 8,
							group->patches[i]);

		_mm512_storeu_si512(frame, _mm512_mask2_permutex2var_epi8(first, templates[0],
									  copied[0], second));
		_mm512_storeu_si512(
			frame + VECTOR_LEN,
			_mm512_mask2_permutex2var_epi8(first, templates[1], copied[1], second));
	}
}

_Static_assert(sizeof(struct outgoing) == 32 && offsetof(struct outgoing, sum) == 16,
	       "fill_outbox() writes two entries at once");

/* Writes an entry for every lane, which there is room for, and counts those that were taken. */
static __rte_always_inline void
fill_outbox(struct outbox *outbox, struct rte_mbuf **mbufs, const struct group *group,
	    unsigned int count, lanes sums, lanes flags, size_t payload)
{
	__m512i *entries = (__m512i *)(outbox->outgoing + outbox->count);

	UNROLLED
	for (int pair = 0; pair < LANES / 2; pair++) {
		const int at = 2 * pair, within = at % 8, half = at - within;
		__m512i pointers = _mm512_permutex2var_epi64(
			_mm512_loadu_si512(group->sessions + half),
			_mm512_setr_epi64(within, 8 + within, 0, 0, within + 1, 9 + within, 0, 0),
			_mm512_loadu_si512(group->frames + half) + (long long)payload);
		__m512i numbers = _mm512_maskz_permutex2var_epi32(
			0x5050, (__m512i)sums,
			_mm512_setr_epi64(0, 0, at, LANES + at, 0, 0, at + 1, LANES + at + 1),
			(__m512i)flags);

		_mm512_storeu_si512(entries + pair,
				    _mm512_mask_blend_epi64(0xcc, pointers, numbers));
	}
	memcpy(outbox->mbufs + outbox->count, mbufs, LANES * sizeof(struct rte_mbuf *));
	outbox->count += count;
}

/* Returns how many packets it took from the start of the group: all, unless one is unusual. */
static __rte_always_inline unsigned int
reflect_group(struct burst *burst, struct rte_mbuf **mbufs, bool v6, bool tagged, bool cos)
{
	const size_t ip = ETHERNET_HEADER_LEN + (tagged ? VLAN_TAG_LEN : 0);
	const struct form form = {v6, cos, ip,
				  ip + (v6 ? IPV6_HEADER_LEN : IPV4_HEADER_LEN) + UDP_HEADER_LEN,
				  STAMP_BASE_LEN + (cos ? COS_TLV_LEN : 0)};
	const struct shape *shape = &shapes[v6][tagged][cos];
	const struct session_table *table = &burst->worker->sessions;
	lanes columns[COLUMNS];
	struct group group;

	if (form.payload - ip + form.length > burst->port->mtu ||
	    !read_columns(shape, mbufs, &group, columns))
		return 0;
	group.link = lanes_of(burst->link | (v6 ? SESSION_LINK_V6 : 0));
	if (tagged)
		group.link |= (lanes_swap_bytes(columns[COLUMN_CHECKSUM_TCI]) & VLAN_ID_MASK)
			      << VLAN_ID_BITS;
	group.hash = hash_columns(table, columns, group.link, v6);

	/* The index is on its way from memory while the replies are worked out. */
	const lanes numbers = guess_sessions(table, group.hash);

	work_out_replies(burst, shape, &group, columns, v6, cos);

	const unsigned int count = visit_each(
		burst, &group, visit_routine(burst, &group, columns, numbers, form), form);
	const enum timestamp_format format = error_estimate_format(
		load_be16(group.frames[0] + form.payload + STAMP_ERROR_ESTIMATE));
	const uint32_t time_sum =
		checksum_fold(checksum_add(burst->t2[format], burst->error_estimate[format]));

	rewrite_frames(burst, shape, &group, count, format, form.payload);
	fill_outbox(&burst->worker->outbox, mbufs, &group, count, group.reply_sum + time_sum,
		    group.stateless | (uint32_t)format * DEPART_PTP, form.payload);
	UNROLLED
	for (uint32_t ecn = 0; ecn < ECN_COUNT; ecn++)
		burst->ecn_tally += (uint64_t)__builtin_popcount(_bzhi_u32(
					    lanes_equal(group.tos & 3, lanes_of(ecn)), count))
				    << ecn * ECN_TALLY_BITS;
	return count;
}

#define DEFINE_GROUP(name, v6, tagged, cos)                                                        \
	static __rte_noinline unsigned int name(struct burst *burst, struct rte_mbuf **mbufs)      \
	{                                                                                          \
		return reflect_group(burst, mbufs, v6, tagged, cos);                               \
	}

DEFINE_GROUP(group_v4, false, false, false)
DEFINE_GROUP(group_v4_cos, false, false, true)
DEFINE_GROUP(group_v4_tagged, false, true, false)
DEFINE_GROUP(group_v4_tagged_cos, false, true, true)
DEFINE_GROUP(group_v6, true, false, false)
DEFINE_GROUP(group_v6_cos, true, false, true)
DEFINE_GROUP(group_v6_tagged, true, true, false)
DEFINE_GROUP(group_v6_tagged_cos, true, true, true)

/** Takes LANES packets, or fewer from their start. The eight shapes have eight lengths. */
static __rte_always_inline unsigned int
reflect_wide(struct burst *burst, struct rte_mbuf **mbufs)
{
	enum {
		V4 = ETHERNET_HEADER_LEN + IPV4_HEADER_LEN + UDP_HEADER_LEN + STAMP_BASE_LEN,
		V6 = V4 - IPV4_HEADER_LEN + IPV6_HEADER_LEN,
	};

	switch (mbufs[0]->data_len == mbufs[LANES - 1]->data_len ? mbufs[0]->data_len : 0) {
	case V4:
		return group_v4(burst, mbufs);
	case V4 + COS_TLV_LEN:
		return group_v4_cos(burst, mbufs);
	case V4 + VLAN_TAG_LEN:
		return group_v4_tagged(burst, mbufs);
	case V4 + VLAN_TAG_LEN + COS_TLV_LEN:
		return group_v4_tagged_cos(burst, mbufs);
	case V6:
		return group_v6(burst, mbufs);
	case V6 + COS_TLV_LEN:
		return group_v6_cos(burst, mbufs);
	case V6 + VLAN_TAG_LEN:
		return group_v6_tagged(burst, mbufs);
	case V6 + VLAN_TAG_LEN + COS_TLV_LEN:
		return group_v6_tagged_cos(burst, mbufs);
	default:
		return 0;
	}
}
