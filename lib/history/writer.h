/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Stores records in an SQLite file, on a thread of its own. One thread at a time may call these.
 * Only history_writer_open() and history_writer_close() wait for the disk.
 */
#pragma once

#include "base/cause.h"
#include "history/records.h"

struct history_writer;

/** What a sender is. Its name identifies it in a file, across runs. */
struct history_sender {
	const char *name;
	const char *target;
	const char *sla;    /* its name and limits, as `sla set` takes them; or "" */
	const char *labels; /* a JSON object of strings */
};

struct history_status {
	uint64_t written; /* records */
	uint64_t waiting;
	uint64_t lost;      /* because too many were waiting */
	uint64_t errors;    /* failed transactions, which are tried again */
	struct cause fault; /* why nothing is being written, such as a full disk; or empty */
};

/** Opens or creates a file. Returns NULL and a cause if it is no history of ours, or is in use. */
struct history_writer *history_writer_open(const char *path, struct cause *cause);

/** Writes what is waiting, but gives up on a stalled disk after a few seconds. NULL is allowed. */
void history_writer_close(struct history_writer *writer);

/** Intervals older than this are dropped. Nothing is dropped until it has been called. */
void history_writer_keep(struct history_writer *writer, int64_t keep_ns);

/* Each of these copies a record into a bounded queue. Describe a sender before its other records.
 */
void history_put_sender(struct history_writer *writer, const struct history_sender *sender);
void history_put_interval(struct history_writer *writer, const char *sender,
			  const struct history_interval *interval);
void history_put_placement(struct history_writer *writer, const char *sender,
			   const struct history_placement *placement);
void history_put_event(struct history_writer *writer, const char *sender,
		       const struct history_event *event);

/** Takes back one loss from a stored interval, for a probe sent then whose reply came after all. */
void history_put_late(struct history_writer *writer, const char *sender, int64_t sent_at);

struct history_status history_writer_status(struct history_writer *writer);
