/* SPDX-License-Identifier: BSD-3-Clause */
/* A run's results for people. They are made from its JSON object, so the two cannot disagree. */
#pragma once

#include <stdio.h>

#include "base/json.h"
#include "base/time_text.h"
#include "wire/marks.h"

/** Writes the counts, delays, verdicts, notes and paths. `dashes` goes before an option's name. */
void sender_summary_write(FILE *out, const json_t *results, const char *dashes);

/** Writes one field of the results' "forward" or "reverse", such as "ECN bleached (ECT(1))". */
void sender_summary_verdict(FILE *out, const json_t *direction, enum mark_field field);

/** Returns the probes lost in any direction, of a run, a flow or a reflector. */
json_int_t sender_summary_lost(const json_t *results);

/** Writes the notes alone. */
void sender_summary_notes(FILE *out, const json_t *results);
