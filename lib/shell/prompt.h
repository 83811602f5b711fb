/* SPDX-License-Identifier: BSD-3-Clause */
/* The stamp> shell. It reaches the reflector by its control socket, even inside dpdk-stamp. */
#pragma once

#include <stdbool.h>
#include <sys/un.h>

/**
 * Runs commands from standard input until "quit" or the end of input. A terminal gets editing,
 * completion and history. Returns false if the input is not a terminal and a command failed.
 */
bool prompt_run(const struct sockaddr_un *address, bool as_json);
