/* SPDX-License-Identifier: BSD-3-Clause */
/* The steps from a command to a running configuration. */
#pragma once

#include "control/core/control.h"
#include "shell/command.h"

/** Runs one command line. The caller sets call->control, directory, out and cause. */
int control_execute(struct invocation *call, const char *line);

/**
 * Changes the configuration, whole or not at all. `edit` gets a copy, which it may destroy and
 * replace. It runs beside the loop, so it may read files, but not the control lcore's state.
 */
int control_edit(struct control *control,
		 int (*edit)(struct config **draft, void *argument, struct cause *cause),
		 void *argument, struct cause *cause);

/** Makes a draft the running configuration, or changes nothing. It takes the draft either way. */
int control_commit(struct control *control, struct config *draft, struct cause *cause);

/**
 * Commits a copy of the running configuration. Call it, holding control->running, when something
 * that a finish() hook reads has changed, such as an interface's addresses.
 */
void control_refresh(struct control *control);

/**
 * Gives the workers the rules again, because a table that a fill() hook provides has changed. It is
 * quick, and needs no task. Returns 0 or -ENOMEM.
 */
int control_publish(struct control *control);

/** Frees the running configuration, once the workers have ended. */
void control_withdraw(struct control *control);

/** Runs a parsed command's handler. This and the steps below are public for loading a file. */
int control_invoke(struct invocation *call, const struct parsed_command *parsed);

/** Each of these calls the hook of that name in every feature, and stops at the first failure. */
int control_finish(struct control *control, struct config *draft, struct cause *cause);
int control_acquire(struct control *control, const struct config *draft, struct cause *cause);
void control_settle(struct control *control);
