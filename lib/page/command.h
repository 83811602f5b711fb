/* SPDX-License-Identifier: BSD-3-Clause */
/* The command that made a page, so that its reader can run it again. */
#pragma once

#include <stdio.h>

/** Writes a word so that a shell reads it back, and so that it is safe to show. */
void command_write_word(FILE *out, const char *word);

/**
 * Writes the facts "Command" and "Version" of this process. No program takes a key or a passphrase
 * as an argument, only the name of its file, so the command holds no secret.
 */
void command_write_facts(FILE *out, const char *program);
