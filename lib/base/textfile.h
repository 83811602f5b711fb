/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the files that people write: configurations, profiles, keys and passphrases. */
#pragma once

#include <stddef.h>

#include "base/cause.h"

/**
 * Reads a file as UTF-8 with "\n" line ends, whichever byte-order mark (UTF-8, UTF-16, UTF-32) and
 * line ends it was saved with. A file of more than max_bytes is refused.
 *
 * @return the text, for textfile_free(); or NULL and a cause that starts with the path. Then errno
 * is EILSEQ if the file is not text.
 */
char *textfile_read(const char *path, size_t max_bytes, struct cause *cause);

/**
 * Takes over what textfile_read() gave, and reads each line that is not UTF-8 as Windows-1252.
 *
 * @return valid UTF-8, for textfile_free(); or NULL and a cause that starts with the path.
 */
char *textfile_from_windows(char *text, const char *path, struct cause *cause);

/** Makes later reads refuse pipes and terminals, which can block and cannot be read twice. */
void textfile_refuse_streams(void);

/** Wipes the text, which may hold secrets, and frees it. NULL is allowed. */
void textfile_free(char *text);

/** Cuts the next line out of *rest, in place. Returns NULL after the last. */
char *textfile_next_line(char **rest);
