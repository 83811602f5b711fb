/* SPDX-License-Identifier: BSD-3-Clause */
/* The HTML report of an SCTP association. */
#pragma once

#include "sctp/datagram.h"
#include "sctp/result.h"

struct sctp_run {
	const char *host; /* as the user named it */
	const struct sctp_path *path;
	uint16_t port;
	uint8_t ecn[DIRECTIONS];
	const char *network_error; /* NULL unless one explains the outcome */
	int64_t start;             /* UTC */
	int64_t elapsed;
	const json_t *limits; /* as limits_check() judged them, or NULL */
};

void sctp_html_write(FILE *out, const struct sctp_run *run, const struct sctp_result *result);
