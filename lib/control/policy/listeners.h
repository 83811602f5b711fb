/* SPDX-License-Identifier: BSD-3-Clause */
/* `listen`: which ports are served. A feature that serves something brings its own commands. */
#pragma once

#include "control/core/control.h"

/** The values of a `listen` command start with this. */
struct listen_values {
	uint16_t port;
};

extern const struct param listen_params[];

/** Adds a listener like this one, on the command's port. */
int listen_add_like(struct invocation *call, const struct listener *model);

/* These handle commands whose data is such a model. */
int listen_add(struct invocation *call);
int listen_del(struct invocation *call);

/* clang-format off */
#define LISTEN_ADD(name, help) \
	"listen add PORT " name, help, COMMAND_CONFIGURES | COMMAND_ACQUIRES, .params = listen_params
#define LISTEN_DEL(name, help) \
	"listen del PORT " name, help, COMMAND_CONFIGURES, listen_del, .params = listen_params
/* clang-format on */
