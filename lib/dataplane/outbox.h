/* SPDX-License-Identifier: BSD-3-Clause */
/* The one way out for replies. They gather here, and get their numbers and T3 as they leave. */
#pragma once

#include "dataplane/queue.h"
#include "reflect/reflect.h"
#include "wire/tlv.h"

/* The fast path reads and writes whole vectors, which may reach past the last reply. */
#define OUTBOX_ROOM (MAX_BURST + 16)

enum departure_flag {
	DEPART_LATE_FIELDS = FIELD_BIT(LATE_FIELDS) - 1, /* a FIELD_BIT() for each */
	DEPART_PTP = FIELD_BIT(LATE_FIELDS),
	DEPART_STATELESS = DEPART_PTP << 1,
	DEPART_AUTHENTICATED = DEPART_PTP << 2,
	DEPART_PLAIN = DEPART_PTP << 3,         /* lib/reflect finishes it */
	DEPART_WAITED = DEPART_PTP << 4,        /* it has a struct wait */
	DEPART_OWN_TIMESCALE = DEPART_PTP << 5, /* the clock has stepped since its T2 */
	DEPART_UNUSUAL =
		DEPART_LATE_FIELDS | DEPART_AUTHENTICATED | DEPART_PLAIN | DEPART_OWN_TIMESCALE,
};

/* The flags' high half is the UDP length, in wire order. */
#define DEPART_LENGTH_SHIFT 16

/** A reply that is ready but for what departure adds. The last four serve DEPART_UNUSUAL flags. */
struct outgoing {
	struct rte_mbuf *mbuf;
	struct session *session;
	uint8_t *udp;
	uint32_t sum; /* of everything else that the UDP checksum covers */
	uint32_t flags;
	uint32_t sequence; /* the request's */
	uint32_t packets;  /* that the session had received */
	struct late_offsets late;
	const struct key *base_key;
	const struct key *tlv_key;
};

struct wait {
	int64_t due_ns;
	struct timescale scale; /* T2's */
};

/** Replies for one transmit queue, in order, with a column for each member of struct outgoing. */
struct outbox {
	alignas(RTE_CACHE_LINE_SIZE) struct rte_mbuf *mbufs[OUTBOX_ROOM];
	struct session *sessions[OUTBOX_ROOM];
	uint8_t *udp[OUTBOX_ROOM];
	uint32_t sums[OUTBOX_ROOM];
	uint32_t flags[OUTBOX_ROOM];
	uint32_t sequences[OUTBOX_ROOM];
	uint32_t packets[OUTBOX_ROOM];
	struct late_offsets late[OUTBOX_ROOM];
	const struct key *base_keys[OUTBOX_ROOM];
	const struct key *tlv_keys[OUTBOX_ROOM];

	/* Departure fills these in. */
	uint32_t numbers[OUTBOX_ROOM];
	int64_t previous_ns[OUTBOX_ROOM];
	int64_t t3_ns[OUTBOX_ROOM]; /* if the NIC schedules them */

	unsigned int count;
	bool unusual;            /* some may have DEPART_UNUSUAL flags */
	uint64_t signed_replies; /* a bit for each */
	uint8_t dummy_udp[32];   /* stands in for a UDP header that the fast path must not write */
	const struct fast_path *fallback; /* its depart() is used while the fast path is off */
	struct session dummy_session;     /* stands in for the session of a flow that has none */
	struct wait waits[MAX_BURST];
	struct reply plain[MAX_BURST];
};

_Static_assert(MAX_BURST <= 64, "a set of replies is one word");

/** Replies of the outbox that are timed and handed to the port together. Times are steady. */
struct outbox_batch {
	const struct queue *queue;
	unsigned int first;
	unsigned int count;
	int64_t t3_ns;
	bool scheduled;     /* each has its own time in the outbox, at which the NIC sends it */
	bool timed_by_port; /* the port can time some replies, and so their times are marked */
};

/*
 * Follow-Up Telemetry must say how the last reply was timed, and a session has no room left to
 * remember that. So a time of departure is odd if it is hardware's, at the cost of a nanosecond.
 */
static inline int64_t
departure_marked(int64_t ns, bool hardware)
{
	return ns + ((ns & 1) != hardware);
}

static inline enum timestamp_method
batch_method(const struct outbox_batch *batch, int64_t marked_ns)
{
	return batch->timed_by_port & marked_ns ? TIMESTAMP_HW_ASSIST : TIMESTAMP_SW_LOCAL;
}

/** Adds a reply of the fast path. */
static inline void
outbox_put(struct outbox *outbox, const struct outgoing *outgoing)
{
	const unsigned int at = outbox->count++;

	outbox->mbufs[at] = outgoing->mbuf;
	outbox->sessions[at] = outgoing->session;
	outbox->udp[at] = outgoing->udp;
	outbox->sums[at] = outgoing->sum;
	outbox->flags[at] = outgoing->flags;
	outbox->sequences[at] = outgoing->sequence;
	outbox->packets[at] = outgoing->packets;
	outbox->late[at] = outgoing->late;
	outbox->base_keys[at] = outgoing->base_key;
	outbox->tlv_keys[at] = outgoing->tlv_key;
	outbox->unusual |= (outgoing->flags & DEPART_UNUSUAL) != 0;
	outbox->signed_replies |=
		(uint64_t)((outgoing->flags & (DEPART_AUTHENTICATED | FIELD_BIT(FIELD_HMAC))) != 0)
		<< at;
}
