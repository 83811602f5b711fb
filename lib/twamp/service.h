/* SPDX-License-Identifier: BSD-3-Clause */
/* What the connections of one Server share: settings, limits, counters and the log. No I/O. */
#pragma once

#include <sys/queue.h>

#include "base/shares.h"
#include "twamp/counters.h"
#include "twamp/host.h"

/**
 * The clocks, random numbers and I/O that responders use. A link is the caller's handle for one
 * connection.
 */
struct twamp_transport {
	void *context;
	int64_t (*steady_ns)(void *context);
	int64_t (*utc_ns)(void *context);
	void (*random)(void *context, void *bytes, size_t length);

	/** Sends the whole message, or returns false. */
	bool (*send)(void *link, const void *message, size_t length);

	/**
	 * Starts a key derivation, whose result goes to twamp_responder_derived() later, or returns
	 * false. The rank is the number of derivations that this peer is already waiting for, so
	 * serving low ranks first shares the work fairly among peers.
	 */
	bool (*derive)(void *link, const struct twamp_derivation *derivation, uint32_t rank);

	/** Asks for a twamp_responder_tick() soon, as another connection has changed this one. */
	void (*wake)(void *link);
};

struct twamp_usage {
	uint32_t connections;
	uint32_t sessions; /* including stopped ones, until their Timeout */
	uint32_t derivations;
};

/** What one peer is using. It exists for as long as any of the peer's responders does. */
struct twamp_peer {
	uint64_t tag;
	uint64_t source; /* from ip_source() */
	uint32_t references;
	struct twamp_usage usage;
	LIST_HEAD(, twamp_reservation) stopping;
};

struct twamp_log_limit {
	int64_t bucket; /* see base/bucket.h */
	uint64_t suppressed;
};

struct twamp_service {
	struct twamp_settings settings;
	struct twamp_host host;
	struct twamp_transport transport;
	int64_t started_utc_ns;
	uint64_t last_id;
	struct twamp_usage usage;
	void *peers;                             /* a tsearch() tree */
	LIST_HEAD(, twamp_responder) responders; /* the newest first */
	struct share_key share_key;
	struct shares connection_shares;
	struct shares session_shares;
	uint64_t counters[TWAMP_COUNTERS];
	struct twamp_log_limit log_limits[TWAMP_COUNTERS];
};

/** Initialises a service. It needs no clean-up once its responders are destroyed. */
void twamp_service_init(struct twamp_service *service, const struct twamp_settings *settings,
			const struct twamp_host *host, const struct twamp_transport *transport);

/** Returns the transport's steady time. */
static inline int64_t
twamp_service_now(const struct twamp_service *service)
{
	return service->transport.steady_ns(service->transport.context);
}

/**
 * Gets a peer's policy from the host and restricts it to the configured modes. Returns false if the
 * host refuses the peer or no security mode is left.
 */
bool twamp_service_admit(const struct twamp_service *service, const struct twamp_ends *ends,
			 struct twamp_policy *policy);

/** Counts an event and, within the rate limit, logs why it happened. The ends may be NULL. */
void twamp_service_report(struct twamp_service *service, const struct twamp_ends *ends,
			  enum twamp_counter counter, const char *format, ...) PRINTF_LIKE(4, 5);

/** Finds or creates the record of a peer, and takes a reference. Returns NULL if out of memory. */
struct twamp_peer *twamp_peer_hold(struct twamp_service *service, const struct twamp_ends *ends);

/** Releases a reference, and frees the record if that was the last. */
void twamp_peer_drop(struct twamp_service *service, struct twamp_peer *peer);
