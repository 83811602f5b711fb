/* SPDX-License-Identifier: BSD-3-Clause */
/* Answers a shell's questions about a line that is being typed. None of them runs a command. */
#pragma once

#include "control/core/control.h"

/** Prints the words that could finish the line, and sets call->data for the line editor. */
int typing_complete(struct invocation *call, const char *line);

/** Prints a line for each word: empty, or the word that it is short for. It repeats no value. */
void typing_expand(struct invocation *call, const char *line);

/** If the line ends in `?`, prints what may come there. Returns false if it prints nothing. */
bool typing_answer(struct invocation *call, const char *line);
