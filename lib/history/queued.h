/* SPDX-License-Identifier: BSD-3-Clause */
/* A record of any kind, as it waits for the writer's thread. */
#pragma once

#include "history/store.h"

enum queued_kind {
	QUEUED_SENDER,
	QUEUED_INTERVAL,
	QUEUED_PLACEMENT,
	QUEUED_EVENT,
	QUEUED_LATE,
};

struct queued {
	struct queued *next;
	enum queued_kind kind;
	union {
		struct history_description sender;
		struct history_interval interval;
		struct history_placement placement;
		struct history_event event;
		int64_t sent_at;
	};
	char name[]; /* a sender's other texts follow it */
};

/** Copies a record with all of its texts. Returns NULL if memory is short. */
struct queued *queued_copy(const struct queued *model, const char *name);

/** Frees the first `count` of a list. */
void queued_free(struct queued *record, uint64_t count);

void queued_store(struct history_db *db, const struct queued *record);
