/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Loss by direction. A stateful reflector numbers its replies (RFC 8762, section 4.2), so numbers
 * that we never saw were lost on the way back, and the rest of the loss was on the way out.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct loss {
	bool stateful; /* proven: until then, equal numbers may be mere copies of ours */
	bool started;
	bool stuck;           /* two probes drew one number, so it is no count */
	uint32_t highest;     /* of the reflector's numbers */
	int64_t numbered;     /* replies that the reflector has made */
	int64_t explained;    /* those that answered probes account for */
	int64_t lost;         /* measuring probes */
	int64_t lost_replies; /* that those asked for */
	int64_t lost_closing;
	int64_t unplaced; /* lost before we knew where the reflector's count stood */
	int64_t forward;
	int64_t reverse;
};

/* Report each probe once, in the order of sending. */
void loss_unanswered(struct loss *loss, unsigned int replies, bool closing);
void loss_answered(struct loss *loss, unsigned int replies, uint32_t reflector_sequence);

/** A probe that was reported as unanswered has drawn a reply after all. */
void loss_recovered(struct loss *loss, unsigned int replies, bool closing);
