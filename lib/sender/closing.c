/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/closing.h"

#include "sender/window.h"

#define TRIES 4
#define LEAST_WAIT (100 * NS_PER_MS)
#define WAIT_WITHOUT_RTT (250 * NS_PER_MS)

#define DSCP_BITS 0xfc
#define ECN_BITS 0x03

/* This is CS1 with ECT(0). It is harmless, and arrives as zero only if both are bleached. */
#define TOS_FIELD_WITNESS 0x22

#define BIT(question) (1U << (question))

static bool
is_silent(const struct sender *sender)
{
	return sender->counters[COUNT_RECEIVED] == 0;
}

/* Returns the part of the configured marks that a question suspects of being dropped. */
static uint8_t
marks_under_test(const struct sender *sender, enum question question)
{
	static const uint8_t masks[] = {DSCP_BITS, ECN_BITS, DSCP_BITS | ECN_BITS};

	return (question < ASK_REVERSE_DSCP ? sender->config.tos : sender->config.reply_tos) &
	       masks[(question - ASK_FORWARD_DSCP) % ARRAY_SIZE(masks)];
}

static bool
is_open(const struct sender *sender, enum question question)
{
	const struct closing *closing = &sender->closing;
	const bool unplaced = sender_counters_unplaced(sender->counters) > 0;

	switch (question) {
	case ASK_CONTROL:
		return is_silent(sender) && unplaced &&
		       (sender->config.tos | sender->config.reply_tos);
	case ASK_COUNT:
		return !is_silent(sender) && unplaced;
	case ASK_STATEFUL:
		return closing->answered != 0 && loss_needs_proof(&sender->loss);
	case ASK_TOS_FIELD:
		return sender->zero_tos_fields > 0;
	case ASK_CONFIRM:
		return is_silent(sender) && closing->failed != 0;
	case ASK_FORWARD_BOTH:
	case ASK_REVERSE_BOTH:
		return (closing->answered & BIT(question - 1)) &&
		       (closing->answered & BIT(question - 2));
	default:
		return is_silent(sender) && closing->cos_works &&
		       marks_under_test(sender, question) != 0;
	}
}

static enum question
next_question(const struct sender *sender)
{
	enum question question = sender->closing.question;

	while (question < QUESTIONS &&
	       ((sender->closing.answered & BIT(question)) || !is_open(sender, question)))
		question++;
	return question;
}

bool
closing_wanted(const struct sender *sender)
{
	return sender->config.closing_probes && !sender->config.multicast && !sender->stopped &&
	       next_question(sender) < QUESTIONS;
}

/* Unmarked probes got through before and after, and this mark never did. */
static void
blame_mark(struct sender *sender, enum question question)
{
	struct direction_results *results =
		&sender->results->directions[question < ASK_REVERSE_DSCP ? FORWARD : REVERSE];

	for (int field = 0; field < MARK_FIELDS; field++)
		if (mark_of(field, marks_under_test(sender, question)) != 0)
			results->verdicts[field][VERDICT_DROPPED] = sender->counters[COUNT_LOST];
}

/* Tells whether a closing probe was lost although one just like it got through. */
static bool
loses_at_random(const struct sender *sender)
{
	const struct closing *closing = &sender->closing;
	const unsigned int never_answered =
		TRIES * __builtin_popcount(closing->failed & ~closing->answered);

	return closing->replies + never_answered < sender->counters[COUNT_CLOSING_PROBES];
}

void
closing_judge_marks(struct sender *sender)
{
	const struct closing *closing = &sender->closing;

	if (closing->failed == 0 || sender->results == NULL)
		return;
	for (int direction = 0; direction < DIRECTIONS; direction++)
		for (int field = 0; field < MARK_FIELDS; field++)
			sender->results->directions[direction].verdicts[field][VERDICT_DROPPED] = 0;
	if (!is_silent(sender) || !(closing->answered & BIT(ASK_CONFIRM)) ||
	    loses_at_random(sender))
		return;
	for (enum question question = ASK_FORWARD_DSCP; question < ASK_CONFIRM; question++)
		if (closing->failed & ~closing->answered & BIT(question))
			blame_mark(sender, question);
}

static void
phrase(struct sender *sender, enum question question, struct sender_probe *probe)
{
	probe->purpose = PURPOSE_CLOSING + question;
	if (is_silent(sender))
		probe->tos = probe->reply_tos = 0;
	if (question == ASK_CONFIRM)
		return;
	if (question >= ASK_REVERSE_DSCP)
		probe->reply_tos = marks_under_test(sender, question);
	else if (question >= ASK_FORWARD_DSCP)
		probe->tos = marks_under_test(sender, question);
	else if (question == ASK_TOS_FIELD)
		probe->tos = TOS_FIELD_WITNESS;
	/* Only a reflector that copies our numbers will follow us over a gap. */
	if (question == ASK_STATEFUL && sender->closing.tries == 1) {
		sender_window_skip(sender);
		probe->sequence = sender->next_sequence;
	}
}

bool
closing_poll(struct sender *sender, int64_t now, struct sender_probe *probe)
{
	struct closing *closing = &sender->closing;

	while (now >= closing->due && closing_wanted(sender)) {
		enum question question = next_question(sender);
		int64_t rtt = sender->congestion.rtt;

		closing->tries = question == closing->question ? closing->tries + 1 : 1;
		closing->question = question;
		/* A path that loses even the unmarked probe proves nothing about the marks. */
		if (closing->tries <= (question == ASK_CONFIRM ? 1 : TRIES)) {
			closing->due =
				now + (rtt > 0 ? MAX(3 * rtt, LEAST_WAIT) : WAIT_WITHOUT_RTT);
			phrase(sender, question, probe);
			return true;
		}
		if (question >= ASK_FORWARD_DSCP && question != ASK_CONFIRM)
			closing->failed |= BIT(question);
		closing->question++;
		closing->tries = 0;
	}
	return false;
}

void
closing_answered(struct sender *sender, int64_t now, const struct slot *slot,
		 const struct sender_reply *reply)
{
	struct closing *closing = &sender->closing;

	closing->answered |= BIT(slot->purpose - PURPOSE_CLOSING);
	closing->replies++;
	/* Without the CoS TLV a reply copies the request's marks, so a drop has no direction. */
	closing->cos_works |= sender->config.format == SENDER_STAMP &&
			      reply->marks[FORWARD].verdict[MARK_DSCP] != VERDICT_UNKNOWN;
	if (slot->record.sequence == sender->next_sequence - 1)
		closing->due = now;
	if (sender->congestion.rtt == 0)
		sender->congestion.rtt = MAX(now - slot->sent_at, 1);
}
