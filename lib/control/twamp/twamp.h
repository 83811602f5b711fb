/* SPDX-License-Identifier: BSD-3-Clause */
/* The TWAMP Server's settings and state, and the publishing of its sessions to the workers. */
#pragma once

#include "control/host/host.h"
#include "twamp/server.h"

struct port_range {
	uint16_t first;
	uint16_t last;
};

/** The values of `twamp set`. */
struct twamp_config {
	struct twamp_settings server;
	struct port_range ports;
	uint64_t given;
};

/** A TWAMP-Control socket on one host interface. `host` is the interface's serial number. */
struct control_socket {
	uint64_t host;
	uint16_t port;
	int fd;
	bool handed_over;
	struct twamp_listener *listener; /* set if the server has taken the socket */
};

/** A UDP port that is reserved for a session, from its Request-TW-Session until it ends. */
struct reservation {
	struct negotiated key;   /* without the session's keys */
	uint16_t announced_port; /* the sender's port, even if the key accepts any */
	int socket;              /* or -1 */
};

struct twamp {
	struct twamp_server *server; /* NULL until something listens */
	struct table sockets;        /* of struct control_socket */
	struct {
		bool valid; /* no socket has been opened since */
		uint8_t reply_path;
		uint64_t host_changes;
		struct table listeners;
	} settled; /* what the sockets were last made to match */
	struct table_type reservation_type;
	struct table reservations;
	struct table running; /* of struct negotiated */
	uint16_t last_serial;
	uint16_t last_port;
	struct table published; /* `running` as the workers have it */
	struct event *publishing;
	bool started;  /* a session has, since then */
	bool listened; /* and its packets may already be answered under another rule */
};

/* This feature owns the state and the settings, which the rest of this folder shares. */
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

/**
 * Gives the workers the running sessions, if they have changed. One publication serves all the
 * changes that the loop makes in a turn, so after a change call twamp_publish_soon().
 */
void twamp_publish(struct control *control);
void twamp_publish_soon(struct control *control);
