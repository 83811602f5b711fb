/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The client's side of the control socket. A request is one line of JSON, {"command": TEXT,
 * "directory": PATH} or {"complete": TEXT}. The answer is one line too: {"error": TEXT}, or
 * {"output": TEXT} with "data" where the command has any.
 */
#pragma once

#include <jansson.h>
#include <limits.h>
#include <sys/un.h>

#include "base/cause.h"

#define DEFAULT_FILE_PREFIX "rte"
#define SERVICE_FILE_PREFIX "dpdk-stamp"

/**
 * Builds the path of a file in the folder where DPDK keeps an instance's sockets. Returns 0 or
 * -ENAMETOOLONG.
 */
int runtime_path(const char *file_prefix, const char *name, char *path, size_t size,
		 struct cause *cause);

/** Builds the address of an instance's control socket. Returns 0 or -ENAMETOOLONG. */
int shell_socket_address(const char *file_prefix, struct sockaddr_un *address, struct cause *cause);

/** Tells whether a process accepts connections at the address. */
bool shell_socket_is_served(const struct sockaddr_un *address);

/**
 * Sends one request on a new connection. The verb is "command" or "complete". Returns the answer,
 * which the caller frees, or NULL and a cause.
 */
json_t *shell_ask(const struct sockaddr_un *address, const char *verb, const char *text,
		  struct cause *cause);

/** Runs a command and prints its output, or its error. Returns 0 if it succeeded. */
int client_run(const struct sockaddr_un *address, const char *command, bool as_json);
