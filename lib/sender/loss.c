/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/loss.h"

#include "base/util.h"

void
loss_unanswered(struct loss *loss, unsigned int replies, bool closing)
{
	loss->lost_closing += closing;
	loss->lost += !closing;
	loss->lost_replies += closing ? 0 : replies;
}

static void
start(struct loss *loss, unsigned int replies, uint32_t reflector_sequence)
{
	loss->started = true;
	loss->highest = UINT32_MAX;
	if (reflector_sequence <
	    loss->explained + loss->lost_replies + loss->lost_closing + replies)
		return;
	/* The count did not begin with our session. */
	loss->highest = reflector_sequence - replies;
	loss->unplaced = loss->lost;
	loss->explained = loss->lost = loss->lost_replies = loss->lost_closing = 0;
}

/* Replies as whole probes. Rounded up, because the end of the latest train may be missing. */
static int64_t
as_probes(const struct loss *loss, int64_t replies)
{
	int64_t each = MAX(loss->lost_replies / loss->lost, 1);

	return (replies + each - 1) / each;
}

void
loss_answered(struct loss *loss, unsigned int replies, uint32_t reflector_sequence)
{
	if (!loss->started)
		start(loss, replies, reflector_sequence);

	int32_t advance = reflector_sequence - loss->highest;

	loss->stuck |= advance == 0;
	if (advance > 0) {
		loss->numbered += advance;
		loss->highest = reflector_sequence;
	}
	loss->explained += replies;

	int64_t unseen = loss->numbered - loss->explained;

	/* Numbers that cannot be right, or not yet (forward reordering), place nothing. */
	if (loss->lost == 0 || unseen <= -(int64_t)replies ||
	    unseen > loss->lost_replies + loss->lost_closing)
		return;

	int64_t most = MIN(as_probes(loss, unseen), loss->lost);

	if (loss->lost_closing == 0) {
		loss->reverse = most;
		loss->forward = loss->lost - most;
		return;
	}
	/* A lost closing probe may have gone either way, so claim only what holds in both cases. */
	loss->forward = MAX(loss->forward, loss->lost - most);
	loss->reverse = MAX(loss->reverse, as_probes(loss, unseen - loss->lost_closing));
	loss->reverse = MIN(loss->reverse, loss->lost - loss->forward);
}

void
loss_recovered(struct loss *loss, unsigned int replies, bool closing)
{
	if (closing) {
		loss->lost_closing -= loss->lost_closing > 0;
	} else if (loss->lost > 0) {
		loss->lost--;
		loss->lost_replies -= replies;
		loss->reverse -= loss->reverse > 0;
		loss->forward = MIN(loss->forward, loss->lost - loss->reverse);
	} else {
		loss->unplaced--;
		return;
	}
	loss->explained += replies;
}
