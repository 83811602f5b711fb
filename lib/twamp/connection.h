/* SPDX-License-Identifier: BSD-3-Clause */
/* Runs the responder of one control connection on a socket and a timer. */
#pragma once

#include "twamp/deriver.h"
#include "twamp/responder.h"

/** What a server's connections share. */
struct twamp_hub {
	struct event_base *base;
	struct twamp_deriver *deriver;
	struct twamp_service service;
	TAILQ_HEAD(, twamp_connection) connections; /* in the order of their ids */
	struct twamp_connection *next_in_walk;      /* it moves on if that one is destroyed */
};

struct twamp_connection {
	struct twamp_hub *hub;
	const void *listener;
	struct twamp_responder *responder;
	int fd; /* -1 once closed */
	struct event *readable;
	struct event *timer;
	struct twamp_job *job;
	TAILQ_ENTRY(twamp_connection) of_hub;
};

/** Initialises the hub and starts its key derivation thread. Returns 0 or a negative errno. */
int twamp_hub_init(struct twamp_hub *hub, struct event_base *base,
		   const struct twamp_settings *settings, const struct twamp_host *host);

/** Stops the thread. Every connection must have been destroyed first. */
void twamp_hub_fini(struct twamp_hub *hub);

/** Returns a new event at the loop's lowest priority, so that peers cannot delay its other work. */
struct event *twamp_hub_event(const struct twamp_hub *hub, int fd, short what,
			      event_callback_fn callback, void *argument);

/** Takes over an accepted, non-blocking socket, and serves or refuses it. */
void twamp_connection_open(struct twamp_hub *hub, int fd, const struct twamp_ends *ends,
			   const void *listener);

/**
 * Updates the socket's events and the timer after any call to the responder. If the responder has
 * finished, it destroys the connection.
 */
void twamp_connection_update(struct twamp_connection *connection);

/** Closes the socket, ends the connection's sessions at once, and frees it. */
void twamp_connection_destroy(struct twamp_connection *connection);
