/* SPDX-License-Identifier: BSD-3-Clause */
/* The configuration file and the -e commands. */
#pragma once

#include "control/core/control.h"

#define MAX_CONFIG_BYTES 32000000

/**
 * Builds a finished draft from the commands that configure, first the file's and then those of -e.
 * If control is NULL, it checks all that can be checked without ports. On failure it returns NULL,
 * and the cause starts with "FILE:LINE: " if a line is at fault.
 */
struct config *load_config(struct control *control, const struct sources *sources,
			   struct cause *cause);

/** Runs the other commands, such as `show`, once the workers are running. */
int load_run_actions(struct control *control, struct cause *cause);

/** Replaces the running configuration by a fresh load, whole or not at all. */
int load_again(struct control *control, struct cause *cause);
