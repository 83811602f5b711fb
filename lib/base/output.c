/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/output.h"

#include <errno.h>
#include <unistd.h>

int
output_open(const char *path, FILE **file, struct cause *cause)
{
	if (path == NULL)
		return 0;
	*file = fopen(path, "ae");
	return *file == NULL ? cause_set(cause, EIO, "cannot write %s: %m", path) : 0;
}

int
output_empty(const char *path, FILE *file, struct cause *cause)
{
	/* A pipe or a terminal has nothing to empty. */
	if (file != NULL && ftruncate(fileno(file), 0) < 0 && errno != EINVAL)
		return cause_set(cause, EIO, "cannot write %s: %m", path);
	return 0;
}

int
output_flush(const char *path, FILE *file, struct cause *cause)
{
	if (file != NULL && (fflush(file) != 0 || ferror(file)))
		return cause_set(cause, EIO, "cannot write %s: %m", path);
	return 0;
}
