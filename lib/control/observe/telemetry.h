/* SPDX-License-Identifier: BSD-3-Clause */
/* An endpoint offers a `show` command as a path of DPDK's telemetry. */
#pragma once

#include <stdbool.h>

/* A telemetry reply holds 16 KiB and 512 array entries, and silently omits the rest. */
#define TELEMETRY_IDS_PER_PAGE "500"

struct endpoint {
	const char *path;
	const char *command; /* without a parameter; NULL if one is required */
	const char *prefix;  /* the command that the parameter is added to; NULL if none is taken */
	const char *help;
	bool ids_only; /* each row of the command's list is reduced to its "id" */
};

/** Fills in the command and the prefix of a list that comes in pages of this many. */
#define ENDPOINT_PAGES(command, rows) command " limit " rows, command " limit " rows " from"
