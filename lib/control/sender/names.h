/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Keeps the addresses of host names up to date, from the hosts file and the DNS, without holding
 * the event loop. Everything here must be called on the loop's thread.
 */
#pragma once

#include <event2/event.h>

#include "wire/addr.h"

#define NAMES_MAX_LENGTH 254 /* with a final dot */
#define NAMES_MAX_WATCHES (1U << 20)

struct names;
struct name_watch;

/** A member that is NULL or 0 has its default. */
struct names_options {
	const char *hosts_path;  /* /etc/hosts */
	const char *resolv_path; /* /etc/resolv.conf */
	int64_t second_ns;       /* the length of a second, which tests shorten */
};

/**
 * Is called with an address when it is first known and whenever it changes. While none is known,
 * it is called with NULL and a cause, once for each different cause. An address is kept while it
 * is among the answers, and when the name no longer resolves.
 */
typedef void names_fn(void *context, const struct ip_addr *address, const struct cause *cause);

/** Returns NULL if out of memory. It reads no file and sends nothing before the first watch. */
struct names *names_create(struct event_base *loop);
struct names *names_create_with(struct event_base *loop, const struct names_options *options);

/** Frees the resolver, which may be NULL, and its remaining watches. Not for use in a callback. */
void names_destroy(struct names *names);

/**
 * Starts to resolve a name. `family` is AF_INET, AF_INET6, or AF_UNSPEC for IPv4 if the name has
 * it and else IPv6. The callback runs from the loop, never from inside this call. Returns NULL if
 * the name is not valid, or there is no room.
 */
struct name_watch *names_watch(struct names *names, const char *host, int family,
			       names_fn *callback, void *context);

/** Ends a watch, which may be NULL. It is safe at any time, also in a callback. */
void names_unwatch(struct name_watch *watch);

/** Returns whether the text is a host name. An address is not, nor is a mistyped one: 10.1.2. */
bool names_is_valid(const char *host);
