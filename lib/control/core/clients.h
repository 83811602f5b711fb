/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The clients of a listening socket, in bounded memory. Each is served one request at a time, the
 * next when the answer has gone, so a stalled client holds one answer. When there are too many, the
 * one heard from longest ago is dropped, so stalled clients lock nobody out.
 */
#pragma once

#include <event2/buffer.h>
#include <event2/event.h>
#include <stdbool.h>

enum client_step {
	CLIENT_INCOMPLETE, /* the input holds no whole request yet */
	CLIENT_ANSWERED,
	CLIENT_FINISHED, /* answered, and to be closed once that has gone */
};

struct client_protocol {
	unsigned int max_clients;
	size_t max_request;
	int idle_timeout_s;      /* or 0 */
	bool (*permits)(int fd); /* optional */
	/** Takes one request from the input and puts its answer in the output. */
	enum client_step (*serve)(void *context, struct evbuffer *input, struct evbuffer *output);
	const char *too_long; /* the last words to a client whose request is over the limit */
};

struct clients;

/** Takes a non-blocking socket that is listening. Without memory, closes it and returns NULL. */
struct clients *clients_create(struct event_base *loop, int fd,
			       const struct client_protocol *protocol, void *context);

/** NULL is allowed. */
void clients_destroy(struct clients *clients);
