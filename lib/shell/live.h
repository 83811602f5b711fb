/* SPDX-License-Identifier: BSD-3-Clause */
/* The client's side of `top`, which the reflector answers one screen at a time. */
#pragma once

#include "shell/client.h"

/**
 * Runs a command as client_run() does. On a terminal, `top` is redrawn until q or Ctrl-C. Elsewhere
 * it is printed once, as soon as it has measured the rates.
 */
int live_run(const struct sockaddr_un *address, const char *command, bool as_json);
