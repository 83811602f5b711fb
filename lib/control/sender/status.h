/* SPDX-License-Identifier: BSD-3-Clause */
/* What a sender has measured, over all its sessions. */
#pragma once

#include "control/sender/spec.h"
#include "sender/report.h"

struct sender_status {
	const char *state; /* idle, resolving, unreachable, running, stopped or done */
	uint64_t bad_replies;
	struct sender_report report; /* its rate_share is the sessions' mean */
};

int sender_status_collect(struct control *control, const struct sender_spec *spec,
			  struct sender_status *status, struct cause *cause);
