/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Loss by direction. A stateful reflector numbers its replies (RFC 8762, section 4.2). Between two
 * replies that we got, each number that we never saw is a reply lost on the way back, and the other
 * lost probes never reached the reflector. Nothing is claimed across a break in the numbering.
 *
 * This module sees only numbers. It is told of every probe once, in the order of sending.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* So many gaps stay open to correction by replies that are late or out of order. */
#define LOSS_GAPS 16

/* So many numbers can wait for the answers to catch up with them. */
#define LOSS_AHEAD 16

/** A stretch between two replies in which probes, or numbers, are missing. */
struct loss_gap {
	uint32_t after; /* the reflector's numbers on either side */
	uint32_t before;
	uint32_t first_probe; /* our own numbers, for the distance between gaps */
	uint32_t last_probe;
	int64_t lost;   /* measuring probes */
	int64_t unseen; /* numbers */
	int64_t slack;  /* of those, how many may belong to something other than the lost probes */
	int64_t doubt; /* how many of the lost probes may have drawn numbers that are not counted */
	int64_t doubt_if_unseen; /* so many more, unless every number turns up */
	uint16_t least_each;     /* how many numbers a lost probe took, if it arrived */
	uint16_t most_each;
	bool broken;   /* the numbering starts anew here */
	bool unproven; /* its numbers may be mere copies of ours */
};

/** The reflector's numbers in the replies to one probe. */
struct loss_answer {
	uint32_t probe;
	uint32_t lowest;
	uint16_t span;    /* the highest is this much more */
	uint16_t missing; /* how many more its train may have had, at either end */
	uint8_t run;      /* changes where the reflector's timestamps show a new run of numbers */
	bool closing;
};

struct loss_claim {
	int64_t forward;
	int64_t reverse;
};

/** What some gaps come to. */
struct loss_totals {
	struct loss_claim proven;
	struct loss_claim unproven;
	int64_t strays; /* numbers that no lost probe explains */
	int64_t forward_gaps;
};

/** Zero it to start. */
struct loss {
	bool started;
	bool proven;     /* the reflector counts; until then equal numbers may be copies of ours */
	bool stateless;  /* it has been shown to copy them */
	bool advanced;   /* its number has risen at least once */
	bool repeated;   /* two probes have drawn the same number */
	bool duplicated; /* the path has doubled a probe */
	bool may_take_one; /* set by the caller: a whole train may draw only one number */
	bool settled;      /* the latest answer is a closing probe's, so nothing can overtake it */
	bool after_break;  /* a break has lately been dropped from `gaps` */
	uint8_t run;
	uint32_t break_probe; /* where that break ended */
	uint32_t latest_probe;
	uint32_t lowest; /* of this run of numbers */
	uint32_t highest;
	uint32_t disorder; /* the most places by which a probe has been overtaken on the way out */
	struct loss_gap open;      /* what has been lost since the latest answer */
	struct loss_totals closed; /* of the gaps that have been dropped */
	uint64_t answers;
	unsigned int ahead_count;
	uint32_t ahead[LOSS_AHEAD];
	unsigned int count;
	struct loss_gap gaps[LOSS_GAPS]; /* the oldest first */
};

/** Takes a probe that asked for so many replies and got none. */
void loss_unanswered(struct loss *loss, uint32_t probe, unsigned int replies, bool closing);
void loss_answered(struct loss *loss, const struct loss_answer *answer);

/** Takes so many more answers like the latest, each to the next probe and with the next number. */
void loss_answered_next(struct loss *loss, unsigned int count);

/**
 * Takes back a measuring probe that was reported as unanswered. Returns true if its number was one
 * of those missing beside it. Otherwise, report the number separately.
 */
bool loss_recovered(struct loss *loss, uint32_t probe, uint32_t number);

/**
 * Takes a number that no answer has covered: that of a late reply, or of the reply to a doubled
 * probe. Returns false, having done nothing, if it lies ahead of the answers so far.
 */
bool loss_note_number(struct loss *loss, uint32_t number);

/** Keeps such a number until the answers reach it. */
void loss_expect_number(struct loss *loss, uint32_t number);

/** Takes the answer to whether the reflector counts, which came by other means than its numbers. */
void loss_note_stateful(struct loss *loss, bool stateful);

/** Tells whether some loss waits for that answer. */
bool loss_needs_proof(const struct loss *loss);

/** Returns how many of the lost probes are known to have been lost each way. */
struct loss_claim loss_claim(const struct loss *loss);
