/* SPDX-License-Identifier: BSD-3-Clause */
/* A sender's labels: a JSON object of strings, kept in the configuration under its name. */
#pragma once

#include "control/core/control.h"

/* With its quotes escaped, this still fits in a command. */
#define LABELS_SIZE 1536

struct labels {
	char text[LABELS_SIZE];
};

/** Returns "{}" if the sender has none. */
struct labels labels_of(const struct config *config, const char *sender);

/** Checks and stores a sender's labels, in place of its old ones. NULL removes them. */
int labels_set(struct config *draft, const char *sender, const char *text, struct cause *cause);
