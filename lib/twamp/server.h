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

struct twamp_server_stats {
	uint32_t connections; /* now open */
	uint32_t sessions;    /* now accepted, running or stopping */
	uint64_t counters[TWAMP_COUNTERS];
};

/**
 * Starts one thread, with the caller's affinity, and raises the process's soft limit on open files
 * to suit the settings. Returns NULL and a cause on failure.
 */
struct twamp_server *twamp_server_create(struct event_base *base,
					 const struct twamp_settings *settings,
					 const struct twamp_host *host, struct cause *cause);

/** Closes every socket, and stops and releases every session. NULL is allowed. */
void twamp_server_destroy(struct twamp_server *server);

/**
 * Serves a bound TCP socket, of any network namespace. The server owns the socket, even on failure,
 * when this returns NULL and a cause.
 */
struct twamp_listener *twamp_server_listen(struct twamp_server *server, int fd, uint64_t tag,
					   struct cause *cause);

/** Closes the socket and ends its connections and sessions: no callback sees its tag again. */
void twamp_server_unlisten(struct twamp_server *server, struct twamp_listener *listener);

/** Whether a new descriptor is one of the last few, which are kept for the rest of the program. */
bool twamp_file_is_reserved(int fd);

/** Checks settings without a server. Returns 0, or -EINVAL and a cause. */
int twamp_settings_check(const struct twamp_settings *settings, struct cause *cause);

/** Replaces the settings, if they pass the check, and rechecks. A lower limit evicts nobody. */
int twamp_server_configure(struct twamp_server *server, const struct twamp_settings *settings,
			   struct cause *cause);

/** Call after a change of policy or users: ends the connections and sessions that it forbids. */
void twamp_server_recheck(struct twamp_server *server);

struct twamp_server_stats twamp_server_stats(const struct twamp_server *server);
void twamp_server_clear_counters(struct twamp_server *server);

/**
 * A new array of up to `limit` connections with an id above `after`, oldest first; 0 starts the
 * list.
 *
 * A connection: id, tag, peer, peer_port, local, local_port, state (greeted, authenticating, ready,
 * or closed while sessions wait out their Timeout), modes, user, age_ns, sessions.
 * A session: sid, state (accepted, running, stopping), sender, sender_port, receiver,
 * receiver_port, dscp, padding, timeout_ns.
 */
json_t *twamp_server_list(const struct twamp_server *server, uint64_t after, size_t limit);
