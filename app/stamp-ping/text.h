/* SPDX-License-Identifier: BSD-3-Clause */
/* Output for people. Summaries are made from the JSON object, so that the two cannot disagree. */
#pragma once

#include <stdio.h>

#include "modes.h"

struct time_text {
	char text[32];
};

struct time_text time_format(int64_t ns);

/** "-" where the object lacks the member. */
struct time_text time_member(const json_t *object, const char *key);

/* For a cell of a survey's map. */
enum verdict cell_verdict(const json_t *cell, enum mark_field field);
enum verdict cell_worst(const json_t *cell);

void text_print_reply(const struct ip_addr *from, const struct sender_reply *reply);
void text_print_loss(const struct ip_addr *reflector, const struct sender_record *probe);

/* One line on standard error, which must be a terminal. */
void text_print_progress(const struct sender *sender, uint64_t count, int64_t elapsed);
void text_clear_progress(void);

/** Counts, delays, verdicts and notes, a line each. */
void summary_write(FILE *out, const json_t *results);

/** Everything that follows the last reply. */
void summary_print(const struct mode *mode, const json_t *results);
