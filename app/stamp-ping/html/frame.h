/* SPDX-License-Identifier: BSD-3-Clause */
/* What every report has, whatever the protocol: the style, the two ends, the time and findings. */
#pragma once

#include "html/findings.h"
#include "page/page.h"
#include "wire/addr.h"

struct frame {
	const char *host; /* as the user named it */
	struct ip_addr from;
	struct ip_addr to;
	char from_ports[64]; /* such as "UDP port 862" */
	char to_ports[64];
	char test[256]; /* the protocol and the probes */
	int64_t start;  /* UTC */
	int64_t elapsed;
};

/** Writes the page up to the last of the facts about the run. It releases the findings. */
void frame_begin(FILE *out, const struct frame *frame, struct findings *findings);
void frame_end(FILE *out);

/** Writes the section with what `print` would show on a terminal. */
void frame_write_summary(FILE *out, void (*print)(FILE *out, const void *results),
			 const void *results);

/** Writes a table cell with a number or another short value, in red if it is `bad`. */
#define frame_cell(out, bad, ...)                                                                  \
	page_element(out, (bad) ? "td class=\"bad\"" : "td class=\"value\"", __VA_ARGS__)

/** Writes a table cell with a verdict in its colour. */
void frame_verdict_cell(FILE *out, const char *verdict);
