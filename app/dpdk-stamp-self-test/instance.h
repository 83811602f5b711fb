/* SPDX-License-Identifier: BSD-3-Clause */
/* A dpdk-stamp that the self-test starts, commands through its control socket, and ends. */
#pragma once

#include <sys/types.h>

#include "base/json.h"
#include "options.h"
#include "shell/client.h"

struct instance {
	char program[PATH_MAX];
	char file_prefix[32];
	struct sockaddr_un address;
	pid_t pid; /* 0 if it is not running */
	FILE *log;
};

/** Finds the program, and has SIGINT and SIGTERM interrupt instance_pause(). */
int instance_init(struct instance *instance, struct cause *cause);

/** Returns the line that `dpdk-stamp --version` prints, or JSON's null. */
json_t *instance_version(struct instance *instance);

/**
 * Starts it, and waits until it takes commands. The commands of `first`, which ends with NULL, come
 * before the user's. Call instance_stop() whatever this returns.
 */
int instance_start(struct instance *instance, const struct options *options,
		   const char *const *first, struct cause *cause);

/** Runs a command. If `data` is not NULL, it gets the result, which the caller frees. */
int instance_ask(struct instance *instance, json_t **data, struct cause *cause, const char *format,
		 ...) PRINTF_LIKE(4, 5);

/** Sleeps. It fails if dpdk-stamp has ended or the user has interrupted us. */
int instance_pause(struct instance *instance, int64_t ns, struct cause *cause);

/** Ends it, and returns the lines that it logged. */
json_t *instance_stop(struct instance *instance);
