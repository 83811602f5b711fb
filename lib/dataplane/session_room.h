/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Decides who gets a place in a session table. One source may have seven eighths of it. When it is
 * full, a newcomer takes the place of a session whose source or link has far more. A favoured one
 * may also take that of a lower rank, or of a replay. base/shares.h defines these words.
 */
#pragma once

#include "dataplane/session_table.h"

/** Adds a session that is not there yet, or returns NULL pointers if it has no claim to a place. */
struct session_ref session_room_add(struct session_table *table, const struct session_key *key,
				    enum session_rank rank);

/** Removes the sessions that have had to make room, and returns how many. Call it between bursts.
 */
unsigned int session_room_evict(struct session_table *table);
