/* SPDX-License-Identifier: BSD-3-Clause */
/* Answers "why is there no reply?" from what the run has seen. */
#pragma once

#include "ping.h"

/** Prints the likely causes and their cures, if replies were wanted and none came. */
void silence_explain(const struct ping *ping, const struct sender_results *results);
