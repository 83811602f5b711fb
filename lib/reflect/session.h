/* SPDX-License-Identifier: BSD-3-Clause */
/* What the reflector remembers of one test session. One worker owns it. */
#pragma once

#include <stdalign.h>

#include "base/util.h"
#include "wire/addr.h"
#include "wire/tos.h"

#define SESSION_LINK_V6 (UINT32_C(1) << 31)
#define SESSION_LINK_PORT_SHIFT 24

/*
 * The kind is part of the key, so that an unauthenticated packet cannot change an authenticated or
 * negotiated session.
 */
enum session_kind {
	SESSION_KIND_OPEN = 1 << 29,
	SESSION_KIND_AUTHENTICATED = 2 << 29,
	SESSION_KIND_NEGOTIATED = 3 << 29, /* by TWAMP-Control; its serial is the SSID */
};

static inline enum session_kind
session_link_kind(uint32_t link)
{
	return link & SESSION_KIND_NEGOTIATED;
}

static inline uint32_t
session_link_as(uint32_t link, enum session_kind kind)
{
	return (link & ~SESSION_KIND_NEGOTIATED) | kind;
}

static inline uint16_t
session_link_port(uint32_t link)
{
	return (link & (SESSION_KIND_OPEN - 1)) >> SESSION_LINK_PORT_SHIFT;
}

static inline uint32_t
session_link_vlan(uint32_t link)
{
	return link & ((UINT32_C(1) << SESSION_LINK_PORT_SHIFT) - 1);
}

/**
 * A session's identity (RFC 8972, section 3) and the link that it uses. Addresses, ports and the
 * SSID are in wire order.
 */
struct session_key {
	uint64_t addresses; /* the last four octets of the source, then of the destination */
	uint32_t ports;
	uint32_t link; /* family | kind | port << SESSION_LINK_PORT_SHIFT | envelope_vlan() */
	uint16_t ssid;
	uint8_t v6_heads[2][IP_V4_OFFSET]; /* the first twelve octets of each */
};

/** Builds the key of an unauthenticated session. The ports and the SSID are given in host order. */
struct session_key session_key_make(const struct ip_addr *src, const struct ip_addr *dst,
				    uint16_t src_port, uint16_t dst_port, uint16_t port,
				    uint32_t vlan, uint16_t ssid);

/*
 * These bits summarise a session's policy and state, so that the usual packet need not read the
 * policy.
 */
enum session_mode {
	SESSION_STATELESS = 1 << 0,
	SESSION_FORCE_NTP = 1 << 1,
	SESSION_FORCE_PTP = 1 << 2,
	SESSION_MARKS_POLICED = 1 << 3,
	SESSION_RATE_LIMITED = 1 << 4,
	SESSION_AUTHENTICATED = 1 << 5,
	SESSION_PLAIN_ONLY = 1 << 6, /* the fast path must leave it to the plain path */
	SESSION_NOT_STAMP = 1 << 7,
	SESSION_REPORTS_TOS = 1 << 8, /* in the S-DSCP-ECN field of RFC 7750 */
	SESSION_TLVS_KEYED = 1 << 9,
	SESSION_QUEUED = 1 << 10,        /* replies are waiting, so later ones must queue */
	SESSION_ZERO_CHECKSUM = 1 << 11, /* it is allowed in IPv6 too */
};

/* A session's claim to a place. All but the open ones are favoured; see base/shares.h. */
enum session_rank {
	SESSION_RANK_OPEN,
	SESSION_RANK_AUTHENTICATED, /* whoever has captured a packet can make any number */
	SESSION_RANK_ARRANGED,      /* provisioned or negotiated */
};

#define SESSION_POLICY_BITS 24
#define SESSION_PLAN_BITS 10

/** The one cache line that an IPv4 packet in sequence touches. */
struct session {
	alignas(64) uint64_t addresses;
	uint32_t ports;
	uint32_t link; /* 0 in a free slot */
	uint16_t ssid;
	uint16_t mode;
	uint32_t generation; /* of the rules that policy and mode came from */
	uint32_t policy : SESSION_POLICY_BITS;
	uint8_t last_tos;
	uint32_t expected; /* the sender's next Sequence Number */
	uint32_t replies;  /* sent so far, and so the next Sequence Number */
	uint32_t packets;  /* the low half */
	uint64_t bytes;    /* of UDP payload received */
	int64_t bucket;
	int64_t last_sent_ns; /* steady time */
};

/** The rest of a session, which only IPv6 packets and unusual events touch. */
struct session_extra {
	uint8_t v6_heads[2][IP_V4_OFFSET];
	uint64_t dscp_seen;
	uint64_t ce_marks : 56; /* at 50 Mpps this lasts 45 years, and the count of packets 11 */
	uint8_t ecn_seen : 4;
	bool has_one_way : 1;
	bool has_train_sequence : 1;
	uint8_t rank : 2;
	uint64_t missing;      /* bit n: Sequence Number missing_end - 1 - n has not come */
	int64_t one_way_ns[3]; /* by enum one_way, from packets that asked for no reply */
	uint32_t duplicates;
	uint32_t missing_end;
	uint32_t lost;
	uint32_t reordered;
	uint32_t dropped;
	uint32_t last_heard_ms;  /* steady time of a packet that may have had no reply at once */
	uint32_t train_sequence; /* of the last request for a train, or with signed TLVs */
	uint32_t packets_high : 32 - SESSION_PLAN_BITS;
	uint32_t plan : SESSION_PLAN_BITS; /* the number of its TLVs' plan, or 0 */
	uint16_t held;      /* waiting replies and trains; they keep the session alive */
	uint16_t queued;    /* of those, the single replies */
	uint16_t newest;    /* the scheduler's entry for the last single reply */
	uint16_t limit_tag; /* a hash of the rate and burst, to notice a change */
};

enum one_way {
	ONE_WAY_LAST,
	ONE_WAY_MIN,
	ONE_WAY_MAX,
};

/** A session's two parts; both NULL for a flow that has none. */
struct session_ref {
	struct session *hot;
	struct session_extra *extra;
};

struct policy;

/** Stores a policy's ID, its mode bits and the rules' generation in the session. */
void session_adopt(struct session_ref session, const struct policy *policy, uint32_t generation);

/** Counts a Sequence Number other than the expected one. Returns true if it is a later one. */
bool session_note_disorder(struct session_ref session, uint32_t sequence);

static inline void
session_note_tos(struct session_ref session, uint8_t tos)
{
	session.hot->last_tos = tos;
	session.extra->dscp_seen |= UINT64_C(1) << tos_dscp(tos);
	session.extra->ce_marks += tos_ecn(tos) == ECN_CE;
	session.extra->ecn_seen |= 1 << tos_ecn(tos);
}

static inline void
session_count(struct session_ref session, size_t length)
{
	if (__builtin_expect(++session.hot->packets == 0, 0))
		session.extra->packets_high++;
	session.hot->bytes += length;
}

/** Counts a received packet. Returns true if its Sequence Number is the highest so far. */
bool session_observe(struct session_ref session, uint32_t sequence, uint8_t tos, size_t length);

static inline void
session_note_duplicate(struct session_extra *extra)
{
	/* The volatile store makes the compiler use a branch here, not a conditional move. */
	if (__builtin_expect(++extra->duplicates == 0, 0))
		*(volatile uint32_t *)&extra->duplicates = UINT32_MAX;
}

static inline void
session_note_drops(struct session_extra *extra, uint32_t count)
{
	extra->dropped += MIN(count, UINT32_MAX - extra->dropped);
}

static inline void
session_note_drop(struct session_extra *extra)
{
	session_note_drops(extra, 1);
}

/**
 * Keeps a session alive for a packet that gets no reply at once. Otherwise the reply's last_sent_ns
 * does that.
 */
static inline void
session_note_heard(struct session_extra *extra, int64_t now_ns)
{
	extra->last_heard_ms = now_ns / NS_PER_MS;
}

/**
 * Guards against replay. Returns true, and records the number, if it is later than that of every
 * earlier request for a train or with signed TLVs.
 */
static inline bool
session_advance_train_sequence(struct session_extra *extra, uint32_t sequence)
{
	if (extra->has_train_sequence && !serial_after(sequence, extra->train_sequence))
		return false;
	extra->train_sequence = sequence;
	extra->has_train_sequence = true;
	return true;
}

/** Records the one-way delay of a packet that asked for no reply. */
void session_note_one_way(struct session_extra *extra, int64_t delay_ns);

static inline uint64_t
session_packets(struct session_ref session)
{
	return (uint64_t)session.extra->packets_high << 32 | session.hot->packets;
}

/** Returns the nanoseconds since the session last received or sent a packet. */
int64_t session_idle_ns(struct session_ref session, int64_t now_ns);

/** These return the address and the UDP port of the sender (end 0) or the reflector (end 1). */
struct ip_addr session_address(struct session_ref session, unsigned int end);
uint16_t session_port(const struct session *session, unsigned int end);
