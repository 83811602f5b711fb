/* SPDX-License-Identifier: BSD-3-Clause */
/* The last two columns of a table of flows or reflectors, which give each one's verdicts. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"

/** These finish a line, with the columns if they are `shown`. */
static inline void
mark_columns_end_heading(FILE *out, bool shown)
{
	fputs(shown ? "  forward DSCP/ECN     reverse DSCP/ECN\n" : "\n", out);
}

static inline void
mark_columns_end_row(FILE *out, const json_t *row, bool shown)
{
	const json_t *forward = json_get(row, "forward"), *reverse = json_get(row, "reverse");
	const char *dscp = json_get_text(forward, "dscp");

	if (shown)
		fprintf(out, "  %s/%-*s %s/%s", dscp, 19 - (int)strlen(dscp),
			json_get_text(forward, "ecn"), json_get_text(reverse, "dscp"),
			json_get_text(reverse, "ecn"));
	fputc('\n', out);
}
