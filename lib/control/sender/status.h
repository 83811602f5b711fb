/* SPDX-License-Identifier: BSD-3-Clause */
/* What a sender has measured, over all its sessions. */
#pragma once

#include "control/sender/spec.h"
#include "sender/paths.h"
#include "sender/report.h"

struct sender_status {
	const char *state; /* idle, resolving, unreachable, running, stopped or done */
	uint64_t bad_replies;
	bool lean;                   /* its delays have no histograms */
	struct sender_report report; /* its rate_share is the sessions' mean */
	size_t flow_count;
	struct paths_flow *flows;
};

/** If the sender compares paths, and `flows` is not NULL, it gets up to PATHS_MAX of them. */
int sender_status_collect(struct control *control, const struct sender_spec *spec,
			  struct sender_status *status, struct paths_flow *flows,
			  struct cause *cause);
