/* SPDX-License-Identifier: BSD-3-Clause */
/* `listen`: which ports are served. A feature with a kind of its own adds it through these. */
#pragma once

#include "control/control.h"

struct listen_values {
	uint16_t port;
	bool flag; /* for a kind's one option */
};

/** PORT, into struct listen_values. */
extern const struct param listen_params[];

int listen_add(struct invocation *call, enum listener_kind kind);
