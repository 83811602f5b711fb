/* SPDX-License-Identifier: BSD-3-Clause */
/* The latest events of all senders, for the log and `show events`. */
#pragma once

#include "control/core/control.h"
#include "history/records.h"

void events_add(struct control *control, const char *sender, bool of_session,
		const struct history_event *event);
