/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Closing probes. A run can end with loss of no known direction, with no reply at all, or with an
 * RFC 7750 field that was always zero. A few more probes, one at a time, settle those.
 */
#pragma once

#include "sender/state.h"

/** Tells whether the run has left a question open that another probe could settle. */
bool closing_wanted(const struct sender *sender);
bool closing_poll(struct sender *sender, int64_t now, struct sender_probe *probe);
void closing_answered(struct sender *sender, int64_t now, const struct slot *slot,
		      const struct sender_reply *reply);

/** Works out afresh which marks the path drops. Any reply, however late, can clear one. */
void closing_judge_marks(struct sender *sender);
