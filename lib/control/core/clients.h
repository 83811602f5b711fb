/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Serves the clients of a listening socket in bounded memory. A client's next request is read only
 * after its last answer has been sent, so a stalled client holds one answer. At the limit of
 * clients, the least recently served is dropped, so stalled clients cannot lock others out.
 * A dropped client's request is skipped if it still waits, and counts against a limit until it
 * ends.
 */
#pragma once

#include <event2/buffer.h>

#include "control/core/control.h"

/* A listener has at most this many tasks for each client that it may have. */
#define JOBS_PER_CLIENT 2

struct client_protocol {
	unsigned int max_clients;
	size_t max_request;
	int idle_timeout_s;      /* or 0 */
	bool one_request;        /* a connection is closed once it has been answered */
	bool (*permits)(int fd); /* optional */

	/** Returns the length of the first request in the input, or 0 if it is not whole yet. */
	size_t (*measure)(struct evbuffer *input);

	/** Answers a request, which it may change. It runs as a task, and the output is its own. */
	void (*serve)(struct control *control, char *request, struct evbuffer *output);
	const char *too_long; /* sent before closing, if a request is over the limit */
};

struct clients;

/**
 * Starts serving a non-blocking socket that is listening, and takes ownership of it. If memory runs
 * out, it closes the socket and returns NULL.
 */
struct clients *clients_create(struct control *control, int fd,
			       const struct client_protocol *protocol);

/** Closes the socket and every connection. NULL is allowed. */
void clients_destroy(struct clients *clients);
