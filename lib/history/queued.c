/* SPDX-License-Identifier: BSD-3-Clause */
#include "history/queued.h"

#include <stdlib.h>
#include <string.h>

struct queued *
queued_copy(const struct queued *model, const char *name)
{
	const bool describes = model->kind == QUEUED_SENDER;
	const char *texts[] = {name, describes ? model->sender.target : "",
			       describes ? model->sender.sla : "",
			       describes ? model->sender.labels : ""};
	struct queued *record;
	size_t size = 0;
	char *at;

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		size += strlen(texts[i]) + 1;
	record = malloc(sizeof(*record) + size);
	if (record == NULL)
		return NULL;
	*record = *model;
	at = record->name;
	for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
		const char *copy = at;

		at = mempcpy(at, texts[i], strlen(texts[i]) + 1);
		texts[i] = copy;
	}
	if (describes)
		record->sender = (struct history_description){texts[1], texts[2], texts[3]};
	return record;
}

void
queued_free(struct queued *record, uint64_t count)
{
	while (count-- > 0) {
		struct queued *next = record->next;

		free(record);
		record = next;
	}
}

void
queued_store(struct history_db *db, const struct queued *record)
{
	switch (record->kind) {
	case QUEUED_SENDER:
		history_store_sender(db, record->name, &record->sender);
		break;
	case QUEUED_INTERVAL:
		history_store_interval(db, record->name, &record->interval);
		break;
	case QUEUED_PLACEMENT:
		history_store_placement(db, record->name, &record->placement);
		break;
	case QUEUED_EVENT:
		history_store_event(db, record->name, &record->event);
		break;
	case QUEUED_LATE:
		history_store_late(db, record->name, record->sent_at);
		break;
	}
}
