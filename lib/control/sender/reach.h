/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds the way to a sender's target, and keeps it up to date: its address, and its gateway. */
#pragma once

#include "control/sender/started.h"

/** Starts to follow a run that has just been attached. */
void reach_begin(struct started_sender *run);

/** Stops following it. This may be called again, or without reach_begin(). */
void reach_end(struct started_sender *run);

/** Looks up the gateways of some of a table's runs, going on from where the last call ended. */
void reach_check_routes(struct control *control, const struct table *runs);
