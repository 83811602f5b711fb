/* SPDX-License-Identifier: BSD-3-Clause */
/* Frames into columns and back with AVX2, which moves whole words and no further than it must. */
#pragma once

#include "dataplane/fast/wide/group.h"

#define AT(bytes) _mm256_loadu_si256((const void *)(bytes))

/* Four columns, of the words from this offset in each frame. */
static __rte_always_inline void
read_words(lanes words[4], const struct group *group, size_t offset)
{
	UNROLLED
	for (int i = 0; i < 4; i++)
		words[i] = (lanes)_mm256_loadu2_m128i((const void *)(group->frames[i + 4] + offset),
						      (const void *)(group->frames[i] + offset));
	lanes_transpose_blocks(words);
}

static __rte_always_inline bool
frames_have_shape(const struct shape *shape, struct rte_mbuf **mbufs, struct group *group)
{
	const uint64_t lengths = (uint64_t)shape->length << 32 | shape->length;
	uint64_t wrong_lengths = 0;
	__m256i wrong = {0};

	UNROLLED
	for (int i = 0; i < LANES; i++) {
		group->frames[i] = rte_pktmbuf_mtod(mbufs[i], uint8_t *);
		wrong_lengths |= load64(&mbufs[i]->pkt_len) ^ lengths;
	}
	for (size_t at = 0; at < shape->length; at += sizeof(wrong)) {
		__m256i any = AT(group->frames[0] + at), all = any;

		UNROLLED
		for (int i = 1; i < LANES; i++) {
			any |= AT(group->frames[i] + at);
			all &= AT(group->frames[i] + at);
		}
		wrong |=
			((any ^ all) & (AT(shape->fixed_bits + at) | AT(shape->common_bits + at))) |
			((any ^ AT(shape->fixed + at)) & AT(shape->fixed_bits + at));
	}
	return wrong_lengths << 16 == 0 && _mm256_testz_si256(wrong, wrong);
}

/** False unless every packet has the shape. */
static __rte_always_inline bool
frames_read(const struct shape *shape, struct rte_mbuf **mbufs, struct group *group, lanes *columns,
	    bool v6)
{
	const size_t udp = shape->payload - UDP_HEADER_LEN;
	lanes start[4], ends[4], tlv[4];

	if (!frames_have_shape(shape, mbufs, group))
		return false;
	/* The TCI and EtherType, and three words of IP. */
	read_words(start, group, shape->ip - VLAN_TAG_LEN);
	/* The last two words of the addresses, and the UDP header. */
	read_words(ends, group, udp - 8);
	read_words(columns + COLUMN_SEQUENCE, group, shape->payload);
	read_words(tlv, group, shape->payload + STAMP_BASE_LEN + TLV_HEADER_LEN);
	columns[COLUMN_TOS_TTL] =
		(start[1] & UINT16_MAX) | (v6 ? start[2] >> 24 : start[3] & UINT8_MAX) << 16;
	columns[COLUMN_CHECKSUM_TCI] =
		ends[3] >> 16 |
		(start[0] << 16 & (shape->ip > ETHERNET_HEADER_LEN ? UINT32_MAX : 0));
	columns[COLUMN_PORTS] = ends[2];
	columns[COLUMN_COS] = tlv[0] & (shape->cos ? UINT32_MAX : 0);
	if (v6) {
		read_words(columns + COLUMN_ADDRESSES, group, shape->ip + IPV6_SRC);
		read_words(columns + COLUMN_ADDRESSES + 4, group, shape->ip + IPV6_DST);
	} else {
		columns[COLUMN_ADDRESSES] = ends[0];
		columns[COLUMN_ADDRESSES + 1] = ends[1];
		columns[COLUMN_V4_ID_FLAGS] = start[2];
		columns[COLUMN_V4_CHECKSUM] = start[3] >> 16;
	}
	return true;
}

static __rte_always_inline void
turn_headers_round(uint8_t *frame, uint8_t *ip, uint32_t ip_words, bool v6)
{
	const __m128i macs = _mm_setr_epi8(6, 7, 8, 9, 10, 11, 0, 1, 2, 3, 4, 5, 12, 13, 14, 15);

	_mm_storeu_si128((void *)frame, _mm_shuffle_epi8(_mm_loadu_si128((void *)frame), macs));
	store16(ip, ip_words);
	ip[v6 ? IPV6_HOP_LIMIT : IPV4_TTL] = UINT8_MAX;
	if (v6) {
		_mm256_storeu_si256(
			(void *)(ip + IPV6_SRC),
			_mm256_permute4x64_epi64(AT(ip + IPV6_SRC), _MM_SHUFFLE(1, 0, 3, 2)));
	} else {
		store16(ip + IPV4_CHECKSUM, ip_words >> 16);
		store32(ip + IPV4_SRC, load32(ip + IPV4_DST));
	}
}

/** Turns the first `count` frames into their replies. */
static __rte_always_inline void
frames_write(const struct shape *shape, const struct group *group, unsigned int count,
	     const struct times *times, lanes checksums, bool v6)
{
	/* Places among the words of two vectors, which end with the CoS TLV. */
	enum {
		PAYLOAD = 3,
		TLV = PAYLOAD + STAMP_BASE_LEN / 4
	};
	const size_t ip = shape->ip, start = shape->payload - 4 * PAYLOAD;
	const bool cos = shape->cos;
	lanes request[4];

	read_words(request, group, shape->payload);

	lanes words[2 * LANES] = {
		/* The last word of the destination address, and the UDP header. */
		group->addresses[0],
		lanes_swap_halves(group->ports),
		checksums << 16 | htobe16(shape->length - shape->payload + UDP_HEADER_LEN),
		[PAYLOAD + STAMP_SEQUENCE / 4] = group->reply_sequence,
		[PAYLOAD + STAMP_TIMESTAMP / 4] = lanes_of(times->t3),
		lanes_of(times->t3 >> 32),
		[PAYLOAD + STAMP_ERROR_ESTIMATE / 4] =
			request[3] >> 16 << 16 | times->error_estimate,
		[PAYLOAD + STAMP_RECEIVE_TIMESTAMP / 4] = lanes_of(times->t2),
		lanes_of(times->t2 >> 32),
		[PAYLOAD + STAMP_SENDER_SEQUENCE / 4] = request[0],
		[PAYLOAD + STAMP_SENDER_TIMESTAMP / 4] = request[1],
		request[2],
		[PAYLOAD + STAMP_SENDER_ERROR_ESTIMATE / 4] = request[3] & UINT16_MAX,
		[PAYLOAD + STAMP_SENDER_TTL / 4] = lanes_of(0), /* written apart */
		[TLV] = lanes_of(htobe32(COS_TLV_HEADER)),
		group->cos,
	};

	lanes_transpose(words);
	lanes_transpose(words + LANES);
	UNROLLED
	for (unsigned int i = 0; i < LANES && i < count; i++) {
		uint8_t *frame = group->frames[i], *second = frame + start + sizeof(lanes);
		const uint8_t ttl = frame[ip + (v6 ? IPV6_HOP_LIMIT : IPV4_TTL)];

		turn_headers_round(frame, frame + ip, group->ip_words[i], v6);
		memcpy(frame + start, &words[i], sizeof(lanes));
		if (cos)
			memcpy(second, &words[LANES + i], sizeof(lanes));
		else
			memcpy(second, &words[LANES + i], sizeof(lanes) - COS_TLV_LEN);
		frame[start + 4 * PAYLOAD + STAMP_SENDER_TTL] = ttl;
	}
}
