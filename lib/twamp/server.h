/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A TWAMP Server on a libevent loop. Everything is called on the loop's thread; twamp/host.h has
 * the settings and the callbacks.
 */
#pragma once

#include <event2/event.h>
#include <jansson.h>

#include "twamp/counters.h"
#include "twamp/host.h"

struct twamp_server;
struct twamp_listener;

/** Returns a copy of the counters, with the present numbers of connections and sessions. */
struct twamp_server_stats {
	uint32_t connections; /* now open */
	uint32_t sessions;    /* now accepted, running or stopping */
	uint64_t counters[TWAMP_COUNTERS];
};

/**
 * Creates a server. It starts one thread, with the caller's affinity, and raises the process's soft
 * limit on open files to suit the settings. Returns NULL and a cause on failure.
 */
struct twamp_server *twamp_server_create(struct event_base *base,
					 const struct twamp_settings *settings,
					 const struct twamp_host *host, struct cause *cause);

/** Closes every socket, and stops and releases every session. NULL is allowed. */
void twamp_server_destroy(struct twamp_server *server);

/**
 * Listens on a bound TCP socket of any network namespace. Returns NULL and a cause on failure. The
 * server owns the socket in either case.
 */
struct twamp_listener *twamp_server_listen(struct twamp_server *server, int fd, uint64_t tag,
					   struct cause *cause);

/** Closes the socket and ends its connections and sessions: no callback sees its tag again. */
void twamp_server_unlisten(struct twamp_server *server, struct twamp_listener *listener);

/** Returns whether a new descriptor is among the last few, which are kept for other uses. */
bool twamp_file_is_reserved(int fd);

/** Checks settings without a server. Returns 0, or -EINVAL and a cause. */
int twamp_settings_check(const struct twamp_settings *settings, struct cause *cause);

/**
 * Replaces the settings and calls twamp_server_recheck(). Lowering a limit ends no existing
 * connection or session. Returns 0, or -EINVAL and a cause if the settings are invalid.
 */
int twamp_server_configure(struct twamp_server *server, const struct twamp_settings *settings,
			   struct cause *cause);

/**
 * Ends the connections and sessions that are no longer allowed. Call it after any change of the
 * policy or the users.
 */
void twamp_server_recheck(struct twamp_server *server);

struct twamp_server_stats twamp_server_stats(const struct twamp_server *server);

/** Sets every counter to zero. */
void twamp_server_clear_counters(struct twamp_server *server);

/**
 * Returns a new array of up to `limit` connections whose id is above `after`, oldest first. Pass 0
 * to start from the beginning.
 *
 * A connection has id, tag, peer, peer_port, local, local_port, state (greeted, authenticating,
 * ready, or closed while stopped sessions await their Timeout), modes, user, age_ns and sessions.
 * A session has sid, state (accepted, running, stopping), sender, sender_port, receiver,
 * receiver_port, dscp, padding and timeout_ns.
 */
json_t *twamp_server_list(const struct twamp_server *server, uint64_t after, size_t limit);
