/* SPDX-License-Identifier: BSD-3-Clause */
/* A history file as its one writer holds it: locked, checked, created and closed. */
#pragma once

#include <sys/queue.h>
#include <sys/types.h>

#include "history/sql.h"

struct history_file {
	struct history_db db;
	int lock;
	dev_t device;
	ino_t inode;
	bool ready; /* it has its tables and its write-ahead log */
	LIST_ENTRY(history_file) among_held;
};

/** Keeps `path`. Succeeds on a full disk too, and leaves the rest to history_file_begin(). */
int history_file_open(struct history_file *file, const char *path, struct cause *cause);
void history_file_close(struct history_file *file);

/** Begins a transaction. A failure shows at its end. */
void history_file_begin(struct history_file *file);

/** Commits, or returns -EIO and a cause. */
int history_file_end(struct history_file *file, struct cause *cause);
