/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Reads the workers' sessions. An ID has the worker's index in its high bits, and the session's
 * number in its low bits.
 */
#pragma once

#include "control/core/control.h"

#define SESSION_ID_SHIFT 24

/*
 * A worker takes only a microsecond or two to copy this many sessions, or to skip sixteen times as
 * many empty slots.
 */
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

/** Returns a session as `show session` gives it. */
json_t *observe_session_json(struct session_copy *copy);
