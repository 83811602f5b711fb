/* SPDX-License-Identifier: BSD-3-Clause */
/* The link under test: its one or two ports, and senders from one end to the other. */
#pragma once

#include <netinet/in.h>

#include "instance.h"

#define LINK_ENDS 2

struct link_end {
	unsigned int port;
	unsigned int queues;
	char mac[sizeof("00:00:00:00:00:00")];
	char address[INET6_ADDRSTRLEN];
};

/** Both ends of a loop are the same port and address. */
struct link {
	struct instance *instance;
	unsigned int port_count;
	struct link_end ends[LINK_ENDS];
};

/** Finds the ends, given the rows of `show ports`, and gives addresses to those that need one. */
int link_open(struct link *link, struct instance *instance, const json_t *ports,
	      struct cause *cause);

/** Adds and starts the sender of this number, on that queue of one end. */
int link_start_sender(const struct link *link, unsigned int from, unsigned int number,
		      const char *options, struct cause *cause);

/** Waits until a sender has had a reply. If none comes, the cause says how far its probes got. */
int link_await_answer(const struct link *link, unsigned int number, int64_t wait_ns,
		      struct cause *cause);

/** Stops a sender from sending more. */
int link_stop_sender(const struct link *link, unsigned int number, struct cause *cause);

/**
 * Waits until each probe of a stopped sender is answered or lost, and removes the sender. The
 * caller frees the results, which may be set even if this fails.
 */
int link_collect_sender(const struct link *link, unsigned int number, json_t **results,
			struct cause *cause);

/** Sends probes until one is answered. Nothing is flooded until this has succeeded. */
int link_check(const struct link *link, int64_t wait_ns, struct cause *cause);
