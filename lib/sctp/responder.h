/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A discard service that speaks ECN, and tells our probe what arrived. One thread uses a responder,
 * and no call but the JSON ones allocates, locks or enters the kernel.
 *
 *	responder = sctp_responder_init(memory of sctp_responder_size(capacity), &config);
 *	for each packet to a listening port from a permitted peer:
 *		sctp_responder_input(responder, &datagram, now_ns);
 *	if (sctp_responder_deadline(responder) <= now_ns)
 *		sctp_responder_run(responder, now_ns, 8);
 *
 * Times are nanoseconds on any clock that never steps. Ports and policy are the caller's business.
 */
#pragma once

#include <jansson.h>

#include "sctp/counters.h"
#include "sctp/datagram.h"

/* A table of this many associations already takes two gigabytes. */
#define SCTP_MAX_CAPACITY (1 << 20)

/* This is Valid.Cookie.Life of RFC 9260 section 16. */
#define SCTP_COOKIE_LIFE_NS (60 * NS_PER_S)

/*
 * An association without DATA for this long is aborted, so that idle peers do not fill the table.
 */
#define SCTP_IDLE_NS (300 * NS_PER_S)

/* One input, or the timers of one association in a run, send at most this many packets. */
#define SCTP_MAX_REPLIES 10

struct sctp_responder;

struct sctp_responder_config {
	uint32_t capacity;           /* associations */
	uint8_t seed[SCTP_SEED_LEN]; /* random and secret */
	struct sctp_output output;
	/*
	 * Other responders serve the same address. A multihomed peer's packets may then reach the
	 * wrong one, which must not abort the association.
	 */
	bool has_siblings;
};

struct sctp_assoc_info {
	struct sctp_path path; /* the one in use */
	uint16_t local_port;
	uint16_t remote_port;
	const char *state;
	bool ecn_negotiated;
	int64_t opened_ns;
	struct sctp_stats stats;
};

/**
 * Returns the octets that a responder needs, or 0 unless the capacity is 1 to SCTP_MAX_CAPACITY.
 */
size_t sctp_responder_size(uint32_t capacity);

/** Makes a responder in memory that is aligned to 8. To destroy it, just free that memory. */
struct sctp_responder *sctp_responder_init(void *memory,
					   const struct sctp_responder_config *config);

/** Handles and counts a packet. Returns SCTP_ACCEPTED or the reason for dropping it. */
enum sctp_counter sctp_responder_input(struct sctp_responder *responder,
				       const struct sctp_datagram *datagram, int64_t now_ns);

/**
 * Returns when the next timer is due, or SCTP_NEVER. It only reads a field, so it can be polled.
 */
int64_t sctp_responder_deadline(const struct sctp_responder *responder);

/** Handles the due timers of at most `budget` associations, and returns how many it handled. */
unsigned int sctp_responder_run(struct sctp_responder *responder, int64_t now_ns,
				unsigned int budget);

/** Returns the number of associations. */
uint32_t sctp_responder_active(const struct sctp_responder *responder);

/** Returns the responder's own counters, which the caller may clear. */
struct sctp_counters *sctp_responder_counters(struct sctp_responder *responder);

/*
 * The two walks below go in steps, each over at most `span` places of the table. A cursor starts at
 * 0, and is 0 again after the last step.
 */

/** Copies out up to `span` associations and returns their number. */
size_t sctp_responder_list(const struct sctp_responder *responder, uint32_t *cursor,
			   struct sctp_assoc_info *list, size_t span);

/**
 * Returns whether a path is still permitted. It may also change the path's dscp and ecn_denied, to
 * apply a new policy at once.
 */
typedef bool sctp_permit_fn(void *context, struct sctp_path *path, uint16_t local_port);

/** Aborts each association with a confirmed address that `permit` rejects. Returns their number. */
size_t sctp_responder_sweep(struct sctp_responder *responder, uint32_t *cursor, size_t span,
			    sctp_permit_fn *permit, void *context);

/** These return a new reference, or NULL if out of memory. Drops are under "dropped", by reason. */
json_t *sctp_assoc_info_json(const struct sctp_assoc_info *info, int64_t now_ns);
json_t *sctp_counters_json(const struct sctp_counters *counters);
