/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints tables of options as Markdown. */
#pragma once

#include "shell/syntax.h"

/** Prints a description with a capital first letter. */
void print_sentence(const char *text);

/** Prints the range of a quantity, or the words of a choice. Other options print nothing. */
void print_values(const struct param *param);

/** Prints a heading and a table for each group of options. */
void print_options(const char *first_heading, const struct param *params);

/**
 * Prints one table of settings. `defaults` is the struct that they describe. If it is NULL, a
 * setting's default is its preset, or else its first choice.
 */
void print_settings(const struct param *params, const void *defaults);

/** Returns the command with exactly this syntax. It exits if there is none. */
const struct command *command_named(const char *syntax);
