/* SPDX-License-Identifier: BSD-3-Clause */
/* Follows the hosts file and resolv.conf on a thread, so that a slow disk cannot hold the loop. */
#pragma once

#include <event2/event.h>

#include "wire/addr.h"

#define RESOLV_MAX_SERVERS 3
#define RESOLV_MAX_DOMAINS 16
#define RESOLV_DOMAIN_SIZE 256

struct names_files;
struct hosts_file;

/** What resolv.conf(5) says. A server may also be given as ADDR:PORT. */
struct resolv_file {
	unsigned int server_count; /* at least 1 */
	unsigned int domain_count;
	unsigned int ndots;
	unsigned int timeout_s;
	unsigned int attempts;
	struct sockaddr_storage servers[RESOLV_MAX_SERVERS];
	char domains[RESOLV_MAX_DOMAINS][RESOLV_DOMAIN_SIZE];
};

/**
 * Is called on the loop with each file at first, and when it has changed. The other one is NULL.
 * The callee owns `hosts`, but must copy `resolv`. A file that is missing counts as empty.
 */
typedef void names_files_fn(void *context, struct hosts_file *hosts,
			    const struct resolv_file *resolv);

/** Starts to look at the files once in each period. Returns NULL on failure. */
struct names_files *names_files_follow(struct event_base *loop, const char *hosts_path,
				       const char *resolv_path, int64_t period_ns,
				       names_files_fn *changed, void *context);

/** Stops following, without waiting for the thread. NULL is allowed. */
void names_files_stop(struct names_files *files);

bool resolv_file_equal(const struct resolv_file *a, const struct resolv_file *b);

/** Stores up to `room` addresses of a name, in the file's order, and returns their number. */
size_t hosts_file_find(const struct hosts_file *hosts, const char *name, int family,
		       struct ip_addr *addresses, size_t room);

/** Frees a hosts file, which may be NULL. */
void hosts_file_free(struct hosts_file *hosts);
