/* SPDX-License-Identifier: BSD-3-Clause */
/* Reading the workers' sessions. An ID is the worker's index above the session's number. */
#pragma once

#include "control/core/control.h"

#define SESSION_ID_SHIFT 24

/* A worker copies this many, or passes over sixteen times as many, in a microsecond or two. */
#define SESSION_BATCH 16

struct session_copy {
	struct session hot;
	struct session_extra extra;
	uint64_t id;
	int64_t idle_ns;
};

/**
 * Copies up to SESSION_BATCH sessions from ID *cursor on, and moves the cursor past them. Returns
 * how many, 0 after the last, or -ETIMEDOUT.
 */
int observe_sessions(struct control *control, uint64_t *cursor, struct session_copy *copies,
		     struct cause *cause);

json_t *observe_session_json(struct session_copy *copy);
