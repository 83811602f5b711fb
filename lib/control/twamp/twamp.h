/* SPDX-License-Identifier: BSD-3-Clause */
/* The TWAMP Server, as the files of this folder share it. */
#pragma once

#include "control/host/host.h"
#include "twamp/server.h"

/** A listening socket. Its tag is the host's serial. */
struct control_socket {
	LIST_ENTRY(control_socket) entry;
	uint64_t host;
	uint16_t port;
	int fd;                          /* until the server has it; then -1 */
	struct twamp_listener *listener; /* from then on */
};

/** A session's hold on its port, from Request-TW-Session on. */
struct reservation {
	struct negotiated key;   /* without the session's keys */
	uint16_t announced_port; /* the sender's, even where the key has none */
	int socket;              /* or -1 */
};

struct twamp {
	struct twamp_server *server; /* NULL until something listens */
	LIST_HEAD(, control_socket) sockets;
	struct table_type reservation_type;
	struct table reservations;
	struct table running; /* of struct negotiated */
	uint16_t last_serial;
	uint16_t last_port;
	bool settling; /* inside a commit, where the rules cannot be published again */
	bool stale;    /* the rules have sessions that `running` has not */
};

/** Refuses a new listener that would take a session's packets. */
int twamp_check_listeners(const struct control *control, const struct config *draft,
			  struct cause *cause);

struct twamp_host twamp_callbacks(struct control *control);

/** Gives workers the running sessions. */
int twamp_publish(struct control *control, bool sessions_may_be_cached);
