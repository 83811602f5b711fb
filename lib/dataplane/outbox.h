/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The outbox collects the replies of both paths until they are sent. A reply gets its Sequence
 * Number and T3 only as it leaves; see outbox_send.h.
 */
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

/* The high 16 bits of a reply's flags hold its UDP length, in wire order. */
#define DEPART_LENGTH_SHIFT 16

/**
 * A reply that lacks only what the departure stage writes. The last four members are needed only
 * with DEPART_UNUSUAL flags.
 */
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

/** What departure needs to know of a reply that waited in the scheduler. */
struct wait {
	int64_t due_ns;
	struct timescale scale; /* T2's */
};

/** The replies for one transmit queue, in order. Each member of struct outgoing has an array. */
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
	bool unusual;                     /* some may have DEPART_UNUSUAL flags */
	uint64_t signed_replies;          /* a bit for each */
	uint8_t dummy_udp[32];            /* takes vector writes that must reach no frame */
	const struct fast_path *fallback; /* finishes replies while the fast path is off */
	struct session dummy_session;     /* shared by all flows that have no session */
	struct wait waits[MAX_BURST];
	struct reply plain[MAX_BURST];
};

_Static_assert(MAX_BURST <= 64, "a set of replies is one word");

/** A range of the outbox's replies that is handed to the port in one call. Times are steady. */
struct outbox_batch {
	const struct queue *queue;
	unsigned int first;
	unsigned int count;
	int64_t t3_ns;
	bool scheduled;     /* the NIC sends each reply at its time in the outbox's t3_ns */
	bool timed_by_port; /* the port has transmit timestamps; see departure_marked() */
};

/*
 * Follow-Up Telemetry must say how the previous reply's time was taken, and a session has no spare
 * bit for that. So the lowest bit of a departure time is set for a hardware time and clear for a
 * software one, which costs at most a nanosecond.
 */
static inline int64_t
departure_marked(int64_t ns, bool hardware)
{
	return ns + ((ns & 1) != hardware);
}

/** Returns how a time from departure_marked() was taken. */
static inline enum timestamp_method
batch_method(const struct outbox_batch *batch, int64_t marked_ns)
{
	return batch->timed_by_port & marked_ns ? TIMESTAMP_HW_ASSIST : TIMESTAMP_SW_LOCAL;
}

/** Adds a reply of the fast path. The outbox must have fewer than MAX_BURST. */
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
