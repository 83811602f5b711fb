/* SPDX-License-Identifier: BSD-3-Clause */
/* One site on the page. However much is known of it, its share of the page is bounded. */
#pragma once

#include <stdio.h>

#include "site.h"

/** Writes a user's text so that it stays text, and cuts it if it is very long. */
void html_write_text(FILE *out, const char *text);

/** Writes the figures, charts, outages and events of a site that has columns. Ranks start at 1. */
void html_write_site(FILE *out, const struct grid *grid, const struct site *site, size_t rank);

/** These write the table that lists every site. */
void html_write_list_head(FILE *out);
void html_write_list_row(FILE *out, const struct site *site, size_t rank);
