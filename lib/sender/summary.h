/* SPDX-License-Identifier: BSD-3-Clause */
/* A run's results for people. They are made from its JSON object, so the two cannot disagree. */
#pragma once

#include <stdio.h>

#include "base/json.h"
#include "base/time_text.h"

/** Formats a member that is a time, or gives "-" if the object lacks it. */
struct time_text time_member(const json_t *object, const char *key);

/** Writes the counts, delays, verdicts and notes. `dashes` goes before the name of an option. */
void sender_summary_write(FILE *out, const json_t *results, const char *dashes);

/** Writes the notes alone. */
void sender_summary_notes(FILE *out, const json_t *results);
