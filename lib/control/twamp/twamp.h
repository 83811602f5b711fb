/* SPDX-License-Identifier: BSD-3-Clause */
/* The TWAMP Server's settings and state, and how its sessions reach the workers. */
#pragma once

#include "control/host/host.h"
#include "twamp/server.h"

struct port_range {
	uint16_t first;
	uint16_t last;
};

/** What `twamp set` sets. */
struct twamp_config {
	struct twamp_settings server;
	struct port_range ports;
	uint64_t given;
};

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

/* The state and the settings belong to this feature, which is the lowest in the folder. */
extern const struct feature feature_twamp_state;

static inline struct twamp *
twamp_of(const struct control *control)
{
	return control_state(control, &feature_twamp_state);
}

static inline const struct twamp_config *
twamp_config_of(const struct config *config)
{
	return config_settings(config, &feature_twamp_state);
}

/** Puts the running sessions into a draft's rules. */
int twamp_fill_rules(const struct control *control, struct config *draft, struct cause *cause);

/** Gives workers the running sessions, without a commit. */
int twamp_publish(struct control *control, bool sessions_may_be_cached);
