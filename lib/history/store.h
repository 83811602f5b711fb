/* SPDX-License-Identifier: BSD-3-Clause */
/* What each kind of record does to the tables. The caller provides the transaction. */
#pragma once

#include "history/sql.h"

struct history_description {
	const char *target, *sla, *labels;
};

void history_store_sender(struct history_db *db, const char *name,
			  const struct history_description *sender);
void history_store_interval(struct history_db *db, const char *name,
			    const struct history_interval *interval);
void history_store_placement(struct history_db *db, const char *name,
			     const struct history_placement *placement);
void history_store_event(struct history_db *db, const char *name,
			 const struct history_event *event);
void history_store_late(struct history_db *db, const char *name, int64_t sent_at);
