/* SPDX-License-Identifier: BSD-3-Clause */
/* The `listen` commands. A feature that serves a protocol adds its own with the macros below. */
#pragma once

#include "control/core/control.h"

/** The values of a `listen` command start with this. */
struct listen_values {
	uint16_t port;
};

extern const struct param listen_params[];

/** Adds a copy of the model, with the command's port number, to the draft. */
int listen_add_like(struct invocation *call, const struct listener *model);

/** Handles a `listen add` command whose `data` is the model of its listener. */
int listen_add(struct invocation *call);

/**
 * Handles a `listen del` command. It removes the port's listeners whose name starts with the
 * model's, or all of them if the command has no `data`.
 */
int listen_del(struct invocation *call);

/* clang-format off */
#define LISTEN_ADD(name, help) \
	"listen add PORT " name, help, COMMAND_CONFIGURES | COMMAND_ACQUIRES, .params = listen_params
#define LISTEN_DEL(name, help) \
	"listen del PORT " name, help, COMMAND_CONFIGURES, listen_del, .params = listen_params
/* clang-format on */
