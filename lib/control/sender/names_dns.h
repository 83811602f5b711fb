/* SPDX-License-Identifier: BSD-3-Clause */
/* Looks a name up in the DNS once, through the search list and the servers in their order. */
#pragma once

#include "control/sender/names_files.h"

#define NAMES_MAX_ANSWERS 32

struct names_dns;
struct names_lookup;

enum names_fault {
	NAMES_FOUND,
	NAMES_UNKNOWN,
	NAMES_NO_ADDRESS,
	NAMES_NO_ANSWER,
	NAMES_REFUSED,
	NAMES_TRUNCATED,
	NAMES_CANNOT_ASK,
};

struct names_answer {
	enum names_fault fault;
	uint32_t ttl_s;
	size_t count;
	struct ip_addr addresses[NAMES_MAX_ANSWERS];
};

/** Ends a lookup, which is then no longer valid. It runs from the loop. */
typedef void names_answer_fn(void *owner, const struct names_answer *answer);

/** Returns NULL if out of memory or sockets. */
struct names_dns *names_dns_create(struct event_base *loop, const struct resolv_file *resolv,
				   int64_t second_ns, names_answer_fn *answered);

/** Frees it, or NULL. The owner of each lookup is given to `dropped`, and gets no answer. */
void names_dns_destroy(struct names_dns *dns, void (*dropped)(void *owner));

/** Returns whether there is room for another lookup. */
bool names_dns_has_room(const struct names_dns *dns);

/**
 * Starts a lookup, or returns NULL. It asks for addresses of `family`, and with `either` for those
 * of the other family if there are none. The name must stay valid until the lookup ends.
 */
struct names_lookup *names_dns_ask(struct names_dns *dns, const char *name, int family, bool either,
				   void *owner);

/** Ends a lookup without a callback. */
void names_dns_cancel(struct names_lookup *lookup);
