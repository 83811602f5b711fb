/* SPDX-License-Identifier: BSD-3-Clause */
/* The stamp> shell. It reaches the reflector by its control socket, even inside dpdk-stamp. */
#pragma once

#include <stdbool.h>
#include <sys/un.h>

enum prompt_flag {
	PROMPT_JSON = 1 << 0,
	PROMPT_BUILT_IN = 1 << 1, /* the reflector stops when the shell ends */
};

/**
 * Runs commands from standard input until "quit" or the end of input. A terminal gets editing,
 * completion, history and abbreviations. For other input it returns -EIO if any output could not be
 * written, or else -EINVAL if any command failed.
 */
int prompt_run(const struct sockaddr_un *address, unsigned int flags);
