/* SPDX-License-Identifier: BSD-3-Clause */
/* Takes what the workers' monitors have found, judges it, and hands it to the log and the history.
 */
#pragma once

#include "control/sender/started.h"

/** Takes as many findings as is quick, or else all that are waiting. It never pauses. */
void findings_take(struct control *control, bool all);

/** Tells the history what a run is now, so that thousands do not wait for their first findings. */
void findings_introduce(struct started_sender *run);
