/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes a report to its files and to standard output, so that a failure leaves earlier files
 * whole. */
#pragma once

#include <stdio.h>

#include "report.h"

struct destination {
	const char *option; /* for messages */
	const char *path;   /* "-" for standard output, or NULL if it is not wanted */
	void (*write)(FILE *out, const struct report *report);
};

/**
 * No file is replaced until all have been written. Standard output comes last, so a reader that
 * stalls or leaves does not keep the files from being made. Returns 0, or -EIO or -EINVAL and a
 * cause.
 */
int destinations_write(const struct destination *destinations, size_t count,
		       const struct report *report, struct cause *cause);
