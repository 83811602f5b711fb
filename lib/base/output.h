/* SPDX-License-Identifier: BSD-3-Clause */
/* The steps of writing results so that no failure goes unseen. */
#pragma once

#include <stdio.h>
#include <sys/stat.h>

#include "base/cause.h"

static inline bool
output_is_same_file(const struct stat *one, const struct stat *other)
{
	return one->st_dev == other->st_dev && one->st_ino == other->st_ino;
}

/** Writes the text from `*written` on, and advances that. Returns 0 or a negative errno. */
int output_write(int fd, const char *text, size_t length, size_t *written);

/**
 * Makes room in a regular file without changing it. Returns -ENOSPC, -EDQUOT or -EFBIG if there is
 * none. Where a file system cannot reserve space it returns 0, and the write itself has to show.
 */
int output_reserve(int fd, off_t offset, size_t length);

/** Fails if any write to the file has failed. */
int output_flush(const char *path, FILE *file, struct cause *cause);
