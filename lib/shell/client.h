/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The client's side of the control socket. A request is one line of JSON with one of these verbs,
 * the client's "directory", and "columns" if a terminal will show the answer. The answer is one
 * line too: {"error": TEXT}, or {"output": TEXT} with "data" where there is any.
 *
 *   {"command": TEXT}   runs a command.
 *   {"complete": TEXT}  gives the words that could finish the line, and data for the line editor.
 *   {"expand": TEXT}    gives a line for each word: empty, or the word that it is short for.
 */
#pragma once

#include <jansson.h>
#include <limits.h>
#include <stdio.h>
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
 * Sends one request on a new connection. Returns the answer,
 * which the caller frees, or NULL and a cause.
 */
json_t *shell_ask(const struct sockaddr_un *address, const char *verb, const char *text,
		  struct cause *cause);

/** Like shell_ask(), for an answer that must fit `reader` if that is a terminal. */
json_t *shell_ask_for(FILE *reader, const struct sockaddr_un *address, const char *verb,
		      const char *text, struct cause *cause);

/** Returns the line with its shortened words in full, or NULL if it has none. The caller frees it.
 */
char *client_expand(const struct sockaddr_un *address, const char *line);

/** Returns what comes before a line's last word if that is a bare `?`, or NULL. The caller frees
 * it. */
char *question_subject(const char *line);

/** Flushes standard output. If a write has failed, it says why and returns -EIO. */
int client_flush(void);

/**
 * Runs a command and prints its output, or its error. Returns 0, -EINVAL if it failed, or -EIO if
 * its output could not be written.
 */
int client_run(const struct sockaddr_un *address, const char *command, bool as_json);
