/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The state that the stages of the fast path share; see pipeline.c. A column is a vector that holds
 * the same field of several packets.
 */
#pragma once

#include "dataplane/fast/vector/timestamps.h"
#include "dataplane/worker.h"
#include "wire/tlv.h"

/* A stage is one function in perf's output, with all of its small helpers inlined. */
#define STAGE __rte_noinline __attribute__((flatten))

/* The words that are read into columns: the 32 octets before the UDP header, and 64 from it on. */
#define ADDRESS_WORDS 8
#define DATAGRAM_WORDS 16
#define COLUMN_PAYLOAD_LEN (4 * DATAGRAM_WORDS - UDP_HEADER_LEN)
#define COLUMN_TLV_WORDS ((COLUMN_PAYLOAD_LEN - STAMP_BASE_LEN) / 4)

enum {
	WORD_PORTS,
	WORD_LENGTH_CHECKSUM,
};

/* Gives the index in `datagram` of the word at an offset in the payload. */
#define WORD_AT(offset) ((UDP_HEADER_LEN + (offset)) / 4)

/* For IPv4, the last three address words are the end of the IP header. */
enum {
	WORD_V4_TTL = ADDRESS_WORDS - 3,
	WORD_V4_SOURCE,
	WORD_V4_DESTINATION,
};

/** The parts of the replies that depend on which DSCP and ECN values the policy permits. */
struct marks {
	vector tos;
	vector cos; /* the CoS TLV's value */
	vector cos_flags;
};

/** Up to LANES packets, which need not be alike. A set is an integer with a bit for each lane. */
struct group {
	/* From parse.h. Numbers are in host order. */
	vector frame_length;
	vector udp_offset; /* in the frame */
	vector ip[2];      /* the header's first words */
	vector addresses[ADDRESS_WORDS];
	vector datagram[DATAGRAM_WORDS]; /* its must-be-zero words are kept only if some are not */
	vector length;                   /* of the payload */
	vector tos;
	vector ttl;
	vector link; /* this and the next complete the session's key */
	vector ssid;
	vector hash;

	/* These are partial sums for the UDP checksum, to which later stages add. */
	vector address_sum;
	vector common_sum;  /* of what a request and its reply share, with the addresses */
	vector request_sum; /* of what only the request has */
	vector reply_sum;   /* a plan's change at first; after rewrite.h, the whole reply's */

	/* From find.h. */
	vector slots; /* an index position, then its entry, then the session's number + 1 */
	vector mode;
	vector policy;
	vector expected; /* the session's next Sequence Number; see predict_sessions() */

	/* From check.h. */
	vector reply_length;
	vector reply_ip_length;
	vector tlvs[COLUMN_TLV_WORDS]; /* zero past the payload's end, and where a plan has them */
	vector tlv_flags;              /* if any are flagged: those of the last TLV */
	vector fields; /* if any are planned: FIELD_BIT()s | the CoS value's offset << 16 */
	vector planned_cos;

	/* From rewrite.h and account.h. */
	struct marks marks; /* if any are planned */
	vector flags;
	vector sequence; /* the request's */
	vector packets;

	uint64_t predicted[LANES]; /* see predict_sessions() */
	uint8_t *frames[LANES];
	uint8_t *udp[LANES];
	struct session *sessions[LANES];
	struct session_extra *extras[LANES];
	const struct plan *plans[LANES];
	struct late_offsets late[LANES];
	const struct key *base_keys[LANES];
	const struct key *tlv_keys[LANES];

	struct rte_mbuf **mbufs;
	unsigned int first; /* its place in the burst */
	unsigned int present;
	unsigned int timestamped; /* their T2 is from the port */
	unsigned int taken;       /* those that no stage has yet left to the plain path */
	unsigned int forged;      /* those whose base packet has a wrong HMAC */
	unsigned int v6;
	unsigned int padded; /* they are short, or their must-be-zero octets are not zero */
	unsigned int authenticated;
	unsigned int leading_cos; /* their first TLV is CoS, and is answered in the columns */
	unsigned int flagged;     /* they have tlv_flags */
	unsigned int deduced;     /* the NIC verified their checksums; see deduce_tails() */
	unsigned int planned;
	unsigned int signed_tlvs;
	unsigned int repeats; /* they have the last Sequence Number again */
};

struct burst {
	struct worker *worker;
	const struct queue *queue;
	const struct rules *rules;
	const struct port_rules *port;
	struct moment received; /* T2 of a packet without a timestamp, and the latest of any */
	struct both_formats t2; /* `received`, encoded */
	uint32_t estimates[2];  /* without a timestamp and with one; in wire order, without Z */
	uint32_t link;          /* as an untagged, unauthenticated IPv4 session has it */
	uint32_t mac[2];        /* the port's, as the first two words of a frame have it */
	uint32_t mac_mask[2];   /* zero if any address will do */
	uint64_t authenticated; /* this and the next have a bit for each place in the burst */
	uint64_t planned;
	struct group *end;
	unsigned int dropped_count;
	struct rte_mbuf *dropped[MAX_BURST];
	uint8_t dummy_frame[4 * 64]; /* takes the writes for lanes that were not taken */
	struct group groups[MAX_BURST / LANES];
};

#define FOR_EACH_GROUP(group, burst)                                                               \
	for (struct group * (group) = (burst)->groups; (group) < (burst)->end; (group)++)

/*
 * Loops over a set of places in the burst, and declares `group` and `lane` for each. Work that only
 * some packets need is done in one such loop for the whole burst, and not in one for each group,
 * because the end of each loop is a mispredicted branch.
 */
#define FOR_EACH_PACKET(group, lane, burst, set)                                                   \
	FOR_EACH_LANE(place_, set)                                                                 \
		for (size_t lane = place_ % LANES, once_ = 1; once_ != 0;)                         \
			for (struct group * (group) = &(burst)->groups[place_ / LANES];            \
			     once_ != 0; once_ = 0)

/** Converts a set of a group's lanes to a set of places in the burst. */
static __rte_always_inline uint64_t
places_of(const struct group *group, unsigned int set)
{
	return (uint64_t)set << group->first;
}

_Static_assert(sizeof(struct burst) <= FAST_PATH_WORKSPACE, "a worker has room for it");

/** Returns the length of each packet's IP header. */
static __rte_always_inline vector
ip_header_lengths(const struct group *group)
{
	return vector_choose(mask_from_set(group->v6), vector_of(IPV6_HEADER_LEN),
			     vector_of(IPV4_HEADER_LEN));
}

static __rte_always_inline uint8_t *
payload_of(const struct group *group, size_t lane)
{
	return group->udp[lane] + UDP_HEADER_LEN;
}

static __rte_always_inline struct session_ref
session_of(const struct group *group, size_t lane)
{
	return (struct session_ref){group->sessions[lane], group->extras[lane]};
}

static __rte_always_inline const struct policy *
policy_of(const struct burst *burst, const struct group *group, size_t lane)
{
	return rules_policy(burst->rules, group->policy[lane]);
}

/** Returns how long before burst->received each packet arrived. */
static __rte_always_inline vector
ages_ns(const struct burst *burst, const struct group *group)
{
	return vector_when(mask_from_set(group->timestamped),
			   vector_load(&burst->worker->receipt.ages_ns[group->first]));
}

/**
 * Turns the sum of octets that begin at this offset into their part of the checksum. At an odd
 * offset the sum's two octets change places (RFC 1071, section 2 B).
 */
static __rte_always_inline uint32_t
sum_at(size_t offset, uint64_t sum)
{
	return (uint32_t)checksum_fold(sum) << 8 * (offset % 2);
}
