/* SPDX-License-Identifier: BSD-3-Clause */
/* Fits a sentence to a terminal of 80 columns. */
#pragma once

#include <stdio.h>

/**
 * Prints the label and then the text, whose further lines start under its first. A 'quoted command'
 * is kept on one line, so that it can be copied.
 */
void wrap_print(const char *label, const char *text, FILE *out);
