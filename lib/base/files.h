/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include <sys/resource.h>

#include "base/util.h"

/** Raises the limit on open files to so many, or as near as the hard limit allows. */
static inline void
files_allow(rlim_t wanted)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) < 0 || limit.rlim_cur >= MIN(wanted, limit.rlim_max))
		return;
	limit.rlim_cur = MIN(wanted, limit.rlim_max);
	setrlimit(RLIMIT_NOFILE, &limit);
}
