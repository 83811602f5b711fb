/* SPDX-License-Identifier: BSD-3-Clause */
/* What a sender has measured, over all its sessions. */
#pragma once

#include "control/sender/spec.h"

struct sender_report {
	const char *state; /* idle, resolving, unreachable, running, stopped or done */
	uint64_t bad_replies;
	double rate_share; /* the sessions' mean */
	struct sender_results results;
};

int sender_report_collect(struct control *control, const struct sender_spec *spec,
			  struct sender_report *report, struct cause *cause);
