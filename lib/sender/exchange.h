/* SPDX-License-Identifier: BSD-3-Clause */
/* What passes between a sender and its front end: a probe, and what came back. */
#pragma once

#include "sender/config.h"
#include "wire/marks.h"

/** The front puts tos and ttl in the IP header, and may first change any field but the last two. */
struct sender_probe {
	uint8_t tos;
	uint8_t reply_tos;
	uint8_t ttl;
	uint16_t tag;              /* the caller's; comes back with each reply */
	struct sender_train train; /* before any congestion response */
	uint32_t sequence;
	uint8_t purpose;
};

struct sender_arrival {
	uint8_t *payload; /* written only by a cipher */
	size_t length;
	int64_t utc;
	int64_t hardware; /* by the NIC's clock, or 0 */
	uint8_t tos;
	uint8_t ttl;
	bool stranger; /* not from the address probed: it must echo our timestamp exactly */
};

/** A probe as it was sent. */
struct sender_record {
	uint32_t sequence;
	uint16_t tag;
	uint8_t tos;
	uint8_t reply_tos;
	int64_t utc;
	struct sender_train train;
};

struct sender_reply {
	struct sender_record probe;
	uint32_t reflector_sequence;
	uint32_t notes; /* NOTE_BIT() of each */
	uint16_t length;
	uint16_t position; /* among the replies to its probe, from 0 */
	bool duplicate;
	bool reordered;
	bool late;
	bool acknowledges_access;
	bool has_rtt;
	bool has_one_way; /* and residence */
	bool synchronised;
	bool hardware; /* the NIC timed the round trip */
	int64_t utc;
	int64_t rtt;
	int64_t residence;
	int64_t delay[DIRECTIONS];
	int64_t clock_error;
	int hops[DIRECTIONS]; /* -1: unknown */
	struct marks_seen marks[DIRECTIONS];
};

#define SENDER_MOST_ALIKE 32

/** The only replies to consecutive probes. They came in order, and differ in numbers and times. */
struct sender_replies {
	struct sender_reply last;
	unsigned int count;
	int64_t rtt[SENDER_MOST_ALIKE];
	int64_t residence[SENDER_MOST_ALIKE];
	int64_t delay[DIRECTIONS][SENDER_MOST_ALIKE];
};

/** Follows a sender's measuring probes. It may read the sender, but must not change it. */
struct sender_observer {
	/** Is given each reply as it arrives. */
	void (*replied)(void *context, const struct sender_reply *reply);

	/** Is given each probe that asked for a reply, in the order of sending, once it has one or
	 * has timed out. */
	void (*settled)(void *context, const struct sender_record *probe, bool answered);

	/** Takes the place of replied() for the replies of a streak; see streak.h. */
	void (*replied_alike)(void *context, const struct sender_replies *replies);

	/**
	 * Is offered the probes after one that settled() has just been given. Like that one, they
	 * were answered, under consecutive numbers; `utc` says when each was sent. Returns how many
	 * it takes. settled() gets the rest.
	 */
	unsigned int (*settled_after)(void *context, const struct sender_record *probe,
				      const int64_t *utc, unsigned int count);
};
