/* SPDX-License-Identifier: BSD-3-Clause */
/* The lines that people read while a run goes on. */
#pragma once

#include <stdio.h>

#include "sender/sender.h"
#include "sender/summary.h"

/* For a cell of a survey's map. */
enum verdict cell_verdict(const json_t *cell, enum mark_field field);
enum verdict cell_worst(const json_t *cell);

void text_print_reply(const struct ip_addr *from, const struct sender_reply *reply);
void text_print_loss(const struct ip_addr *reflector, const struct sender_record *probe);

/* One line on standard error, which must be a terminal. */
void text_print_progress(const struct sender_results *results, uint64_t count, int64_t elapsed);
void text_clear_progress(void);

/** Prints the counts and the round trips so far, on standard error. */
void text_print_figures(const struct sender_results *results, uint64_t count, int64_t elapsed);
