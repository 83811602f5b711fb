/* SPDX-License-Identifier: BSD-3-Clause */
/* What the connections of one Server share: settings, limits, counters and the log. No I/O. */
#pragma once

#include <sys/queue.h>

#include "twamp/counters.h"
#include "twamp/host.h"

/** The world outside the state machine. A link is the caller's name for one connection. */
struct twamp_transport {
	void *context;
	int64_t (*steady_ns)(void *context);
	int64_t (*utc_ns)(void *context);
	void (*random)(void *context, void *bytes, size_t length);

	/** Takes the whole message, or returns false. */
	bool (*send)(void *link, const void *message, size_t length);

	/**
	 * Asks for a later twamp_responder_derived(), or returns false. The rank is the number of
	 * derivations that this peer already waits for: serving low ranks first is fair to all.
	 */
	bool (*derive)(void *link, const struct twamp_derivation *derivation, uint32_t rank);

	/** Asks for a twamp_responder_tick() soon: something else has changed this connection. */
	void (*wake)(void *link);
};

struct twamp_usage {
	uint32_t connections;
	uint32_t sessions; /* with those that wait out their Timeout */
	uint32_t derivations;
};

/** Lives as long as any of its responders. */
struct twamp_peer {
	uint64_t tag;
	struct ip_addr address;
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
	void *peers; /* a tsearch() tree */
	uint64_t counters[TWAMP_COUNTERS];
	struct twamp_log_limit log_limits[TWAMP_COUNTERS];
};

/** Needs no clean-up once its responders are destroyed. */
void twamp_service_init(struct twamp_service *service, const struct twamp_settings *settings,
			const struct twamp_host *host, const struct twamp_transport *transport);

static inline int64_t
twamp_service_now(const struct twamp_service *service)
{
	return service->transport.steady_ns(service->transport.context);
}

/** Asks the host about a peer. */
bool twamp_service_admit(const struct twamp_service *service, const struct twamp_ends *ends,
			 struct twamp_policy *policy);

/** Counts an event and, within the rate limit, logs why it happened. The ends may be NULL. */
void twamp_service_report(struct twamp_service *service, const struct twamp_ends *ends,
			  enum twamp_counter counter, const char *format, ...) PRINTF_LIKE(4, 5);

/** Returns NULL without memory. */
struct twamp_peer *twamp_peer_hold(struct twamp_service *service, const struct twamp_ends *ends);
void twamp_peer_drop(struct twamp_service *service, struct twamp_peer *peer);
