/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads driver profiles. Each line has a setting and its value, in the syntax of the commands. */
#pragma once

#include <jansson.h>
#include <limits.h>

#include "base/param.h"
#include "dataplane/nic/profile.h"

#define MAX_PROFILE_BYTES 65536

/** The folders that are searched for profiles. */
struct profile_folders {
	char shipped[PATH_MAX];
	const char *local; /* the operator's, whose settings win */
};

/** Returns the settings that a profile may have. */
const struct param *profile_settings(void);

/** Finds the folders in the build tree if the program runs there, or else under its prefix. */
void profile_find_folders(struct profile_folders *folders);

/** Applies a file's settings. On failure nothing changes, and the cause names the file. */
int profile_read(struct port_profile *profile, const char *path, struct cause *cause);

/**
 * Reads every file that applies to a driver, and later files override earlier ones. For
 * net_e1000_igb these are e1000.conf and e1000_igb.conf, first the shipped ones and then the local
 * ones. It is not an error if there is none.
 */
int profile_load(struct port_profile *profile, const struct profile_folders *folders,
		 const char *driver, struct cause *cause);

/** Returns the word at a position among choices such as TIMESTAMP_MODES, as a JSON string. */
json_t *profile_word(const char *choices, unsigned int position);
