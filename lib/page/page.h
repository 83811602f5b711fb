/* SPDX-License-Identifier: BSD-3-Clause */
/* What the programs' self-contained HTML pages have in common. */
#pragma once

#include <stdio.h>

/** Writes the head, with more style after the common one, up to and including <title>. */
void page_begin(FILE *out, const char *style);

/** Writes text so that it stays text, in an element or in a quoted attribute. */
void page_write_text(FILE *out, const char *text);
