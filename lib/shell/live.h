/* SPDX-License-Identifier: BSD-3-Clause */
/* The client's side of `top`, which the reflector answers one screen at a time. */
#pragma once

#include "shell/client.h"

/**
 * As client_run(), except for `top`. On a terminal that is redrawn until q or Ctrl-C; elsewhere it
 * is printed once, when it has been measured.
 */
int live_run(const struct sockaddr_un *address, const char *command, bool as_json);
