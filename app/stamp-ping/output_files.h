/* SPDX-License-Identifier: BSD-3-Clause */
/* Opens the files of --csv and --report, without changing them and without waiting. */
#pragma once

#include "options.h"

enum {
	FILE_CSV,
	FILE_REPORT,
	OUTPUT_FILES,
};

struct output_file {
	const char *path; /* NULL if it was not asked for */
	int fd;           /* -1 for standard output, and for a FIFO that has no reader yet */
	bool is_stdout;
	bool is_stderr;
	bool was_created;
	bool had_content;
};

/** Refuses two outputs to one place, and an output to a key's file. A failure leaves no new file.
 */
int output_files_open(struct output_file files[OUTPUT_FILES], const struct options *options,
		      struct cause *cause);

/** Removes the file if we made it and it is still empty. */
void output_file_discard(const struct output_file *file);
