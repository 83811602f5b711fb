/* SPDX-License-Identifier: BSD-3-Clause */
/* Profiles as files: a setting and its value on each line, with the commands' syntax and errors. */
#pragma once

#include <jansson.h>
#include <limits.h>

#include "base/cause.h"
#include "dataplane/nic/profile.h"

#define MAX_PROFILE_BYTES 65536

/** Where profiles are looked for. */
struct profile_folders {
	char shipped[PATH_MAX];
	const char *local; /* the operator's, whose settings win */
};

/** Those of this program: in its build tree if it runs from there, or else under its prefix. */
void profile_find_folders(struct profile_folders *folders);

/** Sets what a file gives. On failure nothing has changed, and the cause is "FILE:LINE: why". */
int profile_read(struct port_profile *profile, const char *path, struct cause *cause);

/**
 * Reads every file that applies to a driver, each over the last. For net_e1000_igb those are
 * e1000.conf and e1000_igb.conf, shipped and then local. It is no error if there is none.
 */
int profile_load(struct port_profile *profile, const struct profile_folders *folders,
		 const char *driver, struct cause *cause);

/** The word at a position among choices such as TIMESTAMP_MODES. */
json_t *profile_word(const char *choices, unsigned int position);
