/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An output that never makes the program wait. Lines queue in memory, and a thread of its own
 * writes them, so that a file or a pipe only ever ends with a whole line.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

struct spool;

struct spool_config {
	int fd;           /* -1 for a FIFO that has no reader yet */
	const char *fifo; /* its path */
	size_t room;      /* for waiting lines, in octets; further lines are dropped */
	bool replaces;    /* a file's old content goes, but only once the first line fits */
	bool is_document; /* it is written whole or not at all, when the spool ends */
	bool stays_open;
};

struct spool_state {
	uint64_t written; /* octets */
	uint64_t lines_waiting;
	uint64_t lines_dropped;
	int error;      /* of the latest write; a full disk is tried until the spool ends */
	int drop_error; /* what `error` was when lines were first dropped */
	bool is_open;
	bool is_regular;
	bool is_idle; /* nothing waits */
	bool is_done; /* it has ended, or has failed for good */
};

/** Returns NULL, with errno set, if there is no memory or thread for it. */
struct spool *spool_create(const struct spool_config *config);

/** Returns a new stream that writes to the spool, or NULL. Close it before spool_destroy(). */
FILE *spool_stream(struct spool *spool);

/** Drops no more lines. This is for a run's last words, which have a bound of their own. */
void spool_lift_limit(struct spool *spool);

/** Says that nothing more will come. The spool is done when all is written. */
void spool_end(struct spool *spool);
struct spool_state spool_state(struct spool *spool);

/** Frees a spool that is done. One that is stuck is left to the end of the process. */
void spool_destroy(struct spool *spool);
