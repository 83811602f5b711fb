/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Serves the clients of a listening socket in bounded memory. A client's next request is read only
 * after its last answer has been sent, so a stalled client holds one answer. At the limit of
 * clients, the least recently served is dropped, so stalled clients cannot lock others out.
 */
#pragma once

#include <event2/buffer.h>
#include <event2/event.h>
#include <stdbool.h>

enum client_step {
	CLIENT_INCOMPLETE, /* the input holds no whole request yet */
	CLIENT_ANSWERED,
	CLIENT_FINISHED, /* answered; close once the answer is sent */
};

struct client_protocol {
	unsigned int max_clients;
	size_t max_request;
	int idle_timeout_s;      /* or 0 */
	bool (*permits)(int fd); /* optional */
	/** Takes one request from the input and puts its answer in the output. */
	enum client_step (*serve)(void *context, struct evbuffer *input, struct evbuffer *output);
	const char *too_long; /* sent before closing, if a request is over the limit */
};

struct clients;

/**
 * Starts serving a non-blocking socket that is listening, and takes ownership of it. If memory runs
 * out, it closes the socket and returns NULL.
 */
struct clients *clients_create(struct event_base *loop, int fd,
			       const struct client_protocol *protocol, void *context);

/** Closes the socket and every connection. NULL is allowed. */
void clients_destroy(struct clients *clients);
