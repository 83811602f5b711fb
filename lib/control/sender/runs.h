/* SPDX-License-Identifier: BSD-3-Clause */
/* The runs of started senders, kept in step with the configuration. */
#pragma once

#include "control/sender/started.h"

/** Returns a sender's latest run, or NULL if it has never been started. */
struct started_sender *runs_find(const struct control *control, const char *name);

/** Returns the runs in the order of their names, and NULL after the last. */
struct started_sender *runs_at(const struct control *control, size_t at);

/** Brings `missed` up to date. Any of those frames may have been a reply. */
void runs_count_missed(struct control *control, struct started_sender *run);
