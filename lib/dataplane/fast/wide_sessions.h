/* SPDX-License-Identifier: BSD-3-Clause */
/* Finding and updating the sessions of a group of sixteen packets. */
#pragma once

#include "dataplane/fast/lanes.h"
#include "dataplane/fast/one.h"
#include "dataplane/fast/shape.h"

#define WIDE_MODES (SESSION_STATELESS | SESSION_MARKS_POLICED | SESSION_RATE_LIMITED)

/* A field's column, once sixteen hot lines have been transposed. */
#define HOT(field) (offsetof(struct session, field) / 4)

/** Constants of a shape, which the compiler sees through. */
struct form {
	bool v6;
	bool cos;
	size_t ip; /* offsets in the frame */
	size_t payload;
	size_t length; /* of the payload */
};

struct group {
	uint8_t *frames[LANES];
	struct session *sessions[LANES];
	lanes stateless; /* DEPART_STATELESS or 0 */
	lanes hash;
	lanes link;
	lanes tos;
	lanes reply_tos;
	lanes reply_sum;
	alignas(VECTOR_LEN) uint64_t patches[LANES];
	__mmask16 sound; /* both checksums are right */
};

/* As session_hash(). */
static __rte_always_inline lanes
hash_columns(const struct session_table *table, const lanes *columns, lanes link, bool v6)
{
	const lanes *addresses = columns + COLUMN_ADDRESSES;
	lanes sum = SESSION_HASH_TERM(table, 0, addresses[v6 ? 3 : 0]) +
		    SESSION_HASH_TERM(table, 1, addresses[v6 ? 7 : 1]) +
		    SESSION_HASH_TERM(table, 2, columns[COLUMN_PORTS]) +
		    SESSION_HASH_TERM(table, 3, link + (columns[COLUMN_ESTIMATE_SSID] >> 16));

	UNROLLED
	for (int i = 0; i < 6 * v6; i++)
		sum += SESSION_HASH_TERM(table, 4 + i, addresses[i + i / 3]);
	return SESSION_HASH_TERM(table, SESSION_HASH_TERMS - 1, sum);
}

/* Whether a session's policy lets the reply go as it was worked out, and at once. */
static __rte_always_inline bool
policy_agrees(const struct burst *burst, struct session *session, uint8_t reply_tos,
	      size_t ip_length, bool cos)
{
	if (session->mode & ~WIDE_MODES)
		return false;
	if (session->mode & SESSION_MARKS_POLICED) {
		const struct policy *policy = &burst->rules->policies[session->policy];

		if (!policy_permits_marks(policy, reply_tos) ||
		    (!cos && policy->reply_dscp != REPLY_DSCP_AS_RECEIVED))
			return false;
	}
	return !(session->mode & SESSION_RATE_LIMITED) || conforms(burst, session, ip_length);
}

/* Each packet's session's number, if it has one; otherwise some session's. */
static __rte_always_inline lanes
guess_sessions(const struct session_table *table, lanes hash)
{
	const __m512i slots = _mm512_set1_epi32(table->home_slots);
	__m512i even = _mm512_mul_epu32((__m512i)hash, slots),
		odd = _mm512_mul_epu32(_mm512_srli_epi64((__m512i)hash, 32), slots);
	lanes found = (lanes)_mm512_i32gather_epi32(
		_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_CDAB), table->slots,
		sizeof(*table->slots));

	for (unsigned int away = (uint16_t)~lanes_equal((found ^ hash) & UINT8_MAX, lanes_of(0));
	     unlikely(away != 0); away &= away - 1)
		found = (lanes)_mm512_mask_set1_epi32(
			(__m512i)found, away & -away,
			session_likely_slot(table, hash[__builtin_ctz(away)]));
	return (lanes)_mm512_max_epu32((__m512i)(found >> SESSION_TAG_BITS), _mm512_set1_epi32(1)) -
	       1;
}

static __rte_always_inline bool
v6_heads_match(const struct session_table *table, const struct group *group, lanes numbers,
	       struct form form)
{
	const __m256i heads = _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 0, 0);
	__m256i difference = {0};

	UNROLLED
	for (int i = 0; i < LANES; i++)
		difference |=
			_mm256_loadu_si256((const void *)table->extra[numbers[i]].v6_heads) ^
			_mm256_permutexvar_epi32(
				heads, _mm256_loadu_si256((const void *)(group->frames[i] +
									 form.ip + IPV6_SRC)));
	return _mm256_mask_test_epi32_mask(0x3f, difference, difference) == 0;
}

/*
 * Packets that bring their sessions nothing new but a count: each is the only one of its session,
 * has the last one's marks, and has the next number or the last one again.
 */
static __rte_always_inline __mmask16
find_routine(const struct burst *burst, const struct group *group, const lanes *columns,
	     const lanes *hot, lanes numbers, bool v6)
{
	const lanes *addresses = columns + COLUMN_ADDRESSES;
	const lanes ssid_mode_tos = columns[COLUMN_ESTIMATE_SSID] >> 16 | group->tos << 24;
	const lanes behind = hot[HOT(expected)] - lanes_swap_bytes(columns[COLUMN_SEQUENCE]);
	lanes news = (hot[HOT(addresses)] ^ addresses[v6 ? 3 : 0]) |
		     (hot[HOT(addresses) + 1] ^ addresses[v6 ? 7 : 1]) |
		     (hot[HOT(ports)] ^ columns[COLUMN_PORTS]) | (hot[HOT(link)] ^ group->link) |
		     (hot[HOT(generation)] ^ burst->generation) |
		     ((hot[HOT(ssid)] & ~(uint32_t)(WIDE_MODES << 16)) ^ ssid_mode_tos) |
		     behind >> 1 | (lanes)_mm512_conflict_epi32((__m512i)numbers);

	return lanes_equal(news, lanes_of(0)) & ~lanes_equal(group->tos & 3, lanes_of(ECN_CE)) &
	       ~lanes_equal(hot[HOT(packets)], lanes_of(UINT32_MAX));
}

/* Counts the routine packets at the group's start, and returns how many there were. */
static __rte_always_inline unsigned int
visit_routine(const struct burst *burst, struct group *group, const lanes *columns, lanes numbers,
	      struct form form)
{
	const struct session_table *table = &burst->worker->sessions;
	const __m512i first = _mm512_set1_epi64((intptr_t)table->hot);
	lanes hot[LANES];

	_mm512_storeu_si512(
		group->sessions,
		first + (_mm512_cvtepu32_epi64(_mm512_castsi512_si256((__m512i)numbers)) << 6));
	_mm512_storeu_si512(
		group->sessions + LANES / 2,
		first + (_mm512_cvtepu32_epi64(_mm512_extracti64x4_epi64((__m512i)numbers, 1))
			 << 6));
	lanes_to_memory(group->sessions);
	UNROLLED
	for (int i = 0; i < LANES; i++)
		hot[i] = *(const lanes *)group->sessions[i];
	lanes_transpose(hot);

	unsigned int count =
		__builtin_ctz(~(uint32_t)(group->sound & find_routine(burst, group, columns, hot,
								      numbers, form.v6)));
	const lanes modes = hot[HOT(mode)] >> 16 & UINT8_MAX,
		    next = lanes_swap_bytes(columns[COLUMN_SEQUENCE]) + 1;

	group->stateless = (modes & SESSION_STATELESS) * DEPART_STATELESS;
	if (form.v6 && !v6_heads_match(table, group, numbers, form))
		return 0;
	if (lanes_equal(modes & ~(uint32_t)SESSION_STATELESS, lanes_of(0)) != ALL_LANES)
		for (unsigned int i = 0; i < count; i++)
			if (!policy_agrees(burst, group->sessions[i], group->reply_tos[i],
					   form.payload - form.ip + form.length, form.cos))
				count = i;
	for (size_t i = 0; i < count; i++) {
		struct session *session = group->sessions[i];

		session->expected = next[i];
		session->packets++;
		session->bytes += form.length;
	}
	for (unsigned int again = _bzhi_u32(lanes_equal(next, hot[HOT(expected)]), count);
	     again != 0; again &= again - 1)
		session_note_duplicate(&table->extra[numbers[__builtin_ctz(again)]]);
	return count;
}

/* Goes on from a packet, one at a time, and returns where it stopped. */
static __rte_always_inline unsigned int
visit_each(const struct burst *burst, struct group *group, unsigned int at, struct form form)
{
	for (; group->sound >> at & 1; at++) {
		const uint8_t *frame = group->frames[at];
		struct session_key key = {.link = group->link[at],
					  .ssid = load16(frame + form.payload + STAMP_SSID)};

		read_flow(&key, frame + form.ip, form.v6);

		struct session_ref session = session_table_search(&burst->worker->sessions, &key,
								  group->hash[at], form.v6);

		if (session.hot == NULL || session.hot->generation != burst->generation ||
		    (session.hot->mode != 0 &&
		     !policy_agrees(burst, session.hot, group->reply_tos[at],
				    form.payload - form.ip + form.length, form.cos)))
			break;
		observe(session, load_be32(frame + form.payload + STAMP_SEQUENCE), group->tos[at],
			form.length);
		group->sessions[at] = session.hot;
		group->stateless[at] = (session.hot->mode & SESSION_STATELESS) * DEPART_STATELESS;
	}
	return at;
}
