/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/path.h"

#include <limits.h>
#include <stdlib.h>

int
path_resolve(const struct invocation *call, const char *given, char *path, size_t size)
{
	char directory[PATH_MAX] = "";

	if (given[0] != '/' && realpath(call->directory ?: ".", directory) == NULL)
		return cause_set(call->cause, ENOENT, "%s: %m", call->directory ?: ".");
	if ((size_t)snprintf(path, size, "%s%s%s", directory, given[0] != '/' ? "/" : "", given) >=
	    size)
		return cause_set(call->cause, ENAMETOOLONG,
				 "the whole path is longer than the limit of %zu characters",
				 size - 1);
	/* Nobody means such a name, so it is more likely a mistake in quoting. */
	if (strpbrk(path, "\r\n") != NULL)
		return cause_set(call->cause, EINVAL, "a path cannot have a line break in it");
	return 0;
}
