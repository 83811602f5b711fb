/* SPDX-License-Identifier: BSD-3-Clause */
/* One history file. While it is open, every query sees the state that the first one saw. */
#pragma once

#include <sqlite3.h>

#include "options.h"
#include "site.h"

struct source {
	const char *path;
	sqlite3 *db;
	struct period asked;
	struct site *sites; /* those selected, in the order of their ids */
	size_t count;
};

/** Reads the senders. Call source_release() even if it fails. */
int source_open(struct source *source, const char *path, const struct options *options,
		struct cause *cause);

/** Widens a period to hold the file's intervals that were asked for. */
int source_extent(const struct source *source, struct period *extent, struct cause *cause);

/** Gives each site its intervals, outages and events. */
int source_read(const struct source *source, const struct grid *grid, struct cause *cause);

/** Fills the columns of the sites that have them. */
int source_read_columns(const struct source *source, const struct grid *grid, struct cause *cause);

/** Returns 1 if a site answered or had a new outage after the period, 0 if not, or an error. */
int source_has_later(const struct site *site, struct cause *cause);

/** Lets go of the file, and keeps the sites. */
void source_close(struct source *source);
void source_release(struct source *source);
