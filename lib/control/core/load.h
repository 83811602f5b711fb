/* SPDX-License-Identifier: BSD-3-Clause */
/* The configuration file and the -e commands. */
#pragma once

#include "control/core/control.h"

#define MAX_CONFIG_BYTES 32000000

/**
 * Builds a draft from the commands that configure, first the file's and then those of -e. A task
 * must have stepped aside. If control is NULL, it finishes the draft and checks all that can be
 * checked without ports. On failure it returns NULL, and the cause starts with "FILE:LINE: " if a
 * line is at fault.
 */
struct config *load_config(struct control *control, const struct sources *sources,
			   struct cause *cause);

/** Logs the features' warnings about a configuration that has been loaded. */
void load_review(const struct config *config);

/** Runs the other commands, such as `show`, once the workers are running. */
int load_run_actions(struct control *control, struct cause *cause);

/** Replaces the running configuration by a fresh load, whole or not at all. */
int load_again(struct control *control, struct cause *cause);
