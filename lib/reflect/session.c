/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/session.h"

#include "reflect/policies.h"

/* This is the number of bits in session_extra.missing. */
#define MISSING_WINDOW 64

/* No network delays a packet behind this many others, so such a number means a restarted sender. */
#define RESTART_DISTANCE 65536

_Static_assert(sizeof(struct session) == 64, "the hot part is one cache line");
_Static_assert(SESSION_POLICY_BITS == RULE_ID_BITS, "a session names its rule");

struct session_key
session_key_make(const struct ip_addr *src, const struct ip_addr *dst, uint16_t src_port,
		 uint16_t dst_port, uint16_t port, uint32_t vlan, uint16_t ssid)
{
	struct session_key key = {
		.addresses = htobe64((uint64_t)load_be32(src->bytes + IP_V4_OFFSET) << 32 |
				     load_be32(dst->bytes + IP_V4_OFFSET)),
		.ports = htobe32((uint32_t)src_port << 16 | dst_port),
		.link = SESSION_KIND_OPEN | (uint32_t)port << SESSION_LINK_PORT_SHIFT | vlan,
		.ssid = htobe16(ssid),
	};

	if (!ip_is_v4(src)) {
		key.link |= SESSION_LINK_V6;
		memcpy(key.v6_heads[0], src->bytes, IP_V4_OFFSET);
		memcpy(key.v6_heads[1], dst->bytes, IP_V4_OFFSET);
	}
	return key;
}

static uint16_t
mode_of(const struct policy *policy)
{
	const struct settings *settings = policy->settings;
	bool policed = policy->dscp != default_settings.dscp ||
		       policy->ecn != default_settings.ecn ||
		       policy->reply_dscp != REPLY_DSCP_AS_RECEIVED;

	return (settings->stateless ? SESSION_STATELESS : 0) |
	       (settings->timestamp == TIMESTAMP_CHOICE_NTP ? SESSION_FORCE_NTP : 0) |
	       (settings->timestamp == TIMESTAMP_CHOICE_PTP ? SESSION_FORCE_PTP : 0) |
	       (settings->zero_checksum ? SESSION_ZERO_CHECKSUM : 0) |
	       (policed ? SESSION_MARKS_POLICED : 0) |
	       (price_is_limit(policy->price) || policy->total != NULL ? SESSION_RATE_LIMITED : 0) |
	       (policy->auth[0] != NULL ? SESSION_AUTHENTICATED : 0) |
	       (policy->hmac_tlv[0] != NULL ? SESSION_TLVS_KEYED : 0);
}

void
session_adopt(struct session_ref session, const struct policy *policy, uint32_t generation)
{
	uint64_t limit = policy->price.per_packet ^ policy->price.per_byte << 1 ^
			 (uint64_t)policy->burst << 44;
	uint16_t limit_tag = limit * UINT64_C(0x9e3779b97f4a7c15) >> 48;

	/*
	 * Refill the bucket if the rate or the burst has changed, since a debt from a slow rate
	 * could otherwise block the session for long. Other changes of policy leave it alone.
	 */
	if (limit_tag != session.extra->limit_tag)
		session.hot->bucket = 0;
	session.extra->limit_tag = limit_tag;
	session.hot->mode = mode_of(policy) | (session.hot->mode & SESSION_QUEUED);
	session.hot->policy = policy->id;
	session.hot->generation = generation;
}

static void
add_saturating(uint32_t *counter, uint32_t amount)
{
	*counter = MIN((uint64_t)*counter + amount, UINT32_MAX);
}

static void
start_at(struct session_ref session, uint32_t sequence)
{
	session.hot->expected = sequence + 1;
	session.extra->missing_end = sequence + 1;
	/* Mark earlier numbers as missing but not lost, so that one counts as late if it comes. */
	session.extra->missing = ~UINT64_C(1);
}

static void
note_gap(struct session_ref session, uint32_t sequence)
{
	struct session_extra *extra = session.extra;
	uint32_t gap = sequence - session.hot->expected, shift = sequence + 1 - extra->missing_end;

	extra->missing = shift < MISSING_WINDOW ? extra->missing << shift : 0;
	extra->missing |= (gap < MISSING_WINDOW ? (UINT64_C(1) << gap) - 1 : UINT64_MAX) << 1;
	extra->missing_end = sequence + 1;
	add_saturating(&extra->lost, gap);
	session.hot->expected = sequence + 1;
}

bool
session_note_disorder(struct session_ref session, uint32_t sequence)
{
	struct session_extra *extra = session.extra;

	if (serial_after(sequence, session.hot->expected)) {
		note_gap(session, sequence);
		return true;
	}

	uint32_t behind = session.hot->expected - sequence, age = extra->missing_end - 1 - sequence;
	uint64_t bit = age < MISSING_WINDOW ? UINT64_C(1) << age : 0;
	bool awaited = extra->missing & bit;
	/* Compare distances, because the last gap may be over half of the number space ago. */
	bool beyond_window = bit == 0 && behind > session.hot->expected - extra->missing_end;

	if (!awaited && ((sequence == 0 && behind > 1) || behind > RESTART_DISTANCE)) {
		start_at(session, sequence);
	} else if (awaited || beyond_window) {
		extra->missing &= ~bit;
		extra->lost -= extra->lost > 0;
		add_saturating(&extra->reordered, 1);
	} else {
		session_note_duplicate(extra);
	}
	return false;
}

bool
session_observe(struct session_ref session, uint32_t sequence, uint8_t tos, size_t length)
{
	bool highest = true;

	if (session_packets(session) == 0)
		start_at(session, sequence);
	else if (sequence == session.hot->expected)
		session.hot->expected++;
	else
		highest = session_note_disorder(session, sequence);
	session_count(session, length);
	session_note_tos(session, tos);
	return highest;
}

void
session_note_one_way(struct session_extra *extra, int64_t delay_ns)
{
	int64_t *seen = extra->one_way_ns;

	seen[ONE_WAY_LAST] = delay_ns;
	seen[ONE_WAY_MIN] = extra->has_one_way ? MIN(seen[ONE_WAY_MIN], delay_ns) : delay_ns;
	seen[ONE_WAY_MAX] = extra->has_one_way ? MAX(seen[ONE_WAY_MAX], delay_ns) : delay_ns;
	extra->has_one_way = true;
}

int64_t
session_idle_ns(struct session_ref session, int64_t now_ns)
{
	uint32_t unheard_ms = (uint32_t)(now_ns / NS_PER_MS) - session.extra->last_heard_ms;

	return MAX(0, MIN(now_ns - session.hot->last_sent_ns, unheard_ms * NS_PER_MS));
}

struct ip_addr
session_address(struct session_ref session, unsigned int end)
{
	struct ip_addr addr = ip_from_v4((const uint8_t *)&session.hot->addresses + 4 * end);

	if (session.hot->link & SESSION_LINK_V6)
		memcpy(addr.bytes, session.extra->v6_heads[end], IP_V4_OFFSET);
	return addr;
}

uint16_t
session_port(const struct session *session, unsigned int end)
{
	return load_be16((const uint8_t *)&session->ports + 2 * end);
}
