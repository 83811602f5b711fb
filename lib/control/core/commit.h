/* SPDX-License-Identifier: BSD-3-Clause */
/* The steps from a command to a running configuration. */
#pragma once

#include "control/core/control.h"
#include "shell/command.h"

/** Runs one command line. The caller sets call->control, directory, out and cause. */
int control_execute(struct invocation *call, const char *line);

/** Makes a draft the running configuration, or changes nothing. It takes the draft either way. */
int control_commit(struct control *control, struct config *draft, struct cause *cause);

/** Commits the running configuration afresh, after something that finish() reads has changed. */
void control_refresh(struct control *control);

/** Publishes a draft that differs only in what no session caches, such as next hops. */
int control_publish_quietly(struct control *control, struct config *draft);

/* These are the single steps, for loading a file. The last three call every feature's hook. */
int control_invoke(struct invocation *call, const struct parsed_command *parsed);
int control_finish(struct control *control, struct config *draft, struct cause *cause);
int control_acquire(struct control *control, const struct config *draft, struct cause *cause);
void control_settle(struct control *control);
