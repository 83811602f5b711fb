/* SPDX-License-Identifier: BSD-3-Clause */
/* A run's results for people. They are made from its JSON object, so the two cannot disagree. */
#pragma once

#include <stdio.h>

#include "base/json.h"
#include "base/time_text.h"

/** Writes the counts, delays, verdicts, notes and paths. `dashes` goes before an option's name. */
void sender_summary_write(FILE *out, const json_t *results, const char *dashes);

/** Writes the notes alone. */
void sender_summary_notes(FILE *out, const json_t *results);
