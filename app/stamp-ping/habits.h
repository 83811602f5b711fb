/* SPDX-License-Identifier: BSD-3-Clause */
/* Answers for what someone who knows ping may type. Each function writes the cause of a refusal. */
#pragma once

#include "base/cause.h"

void habit_explain_letter(char letter, struct cause *cause);

/** Takes the first two words that are not options. */
void habit_explain_hosts(const char *first, const char *second, struct cause *cause);
