/* SPDX-License-Identifier: BSD-3-Clause */
/* The inside of a sender, for the files of this library only. */
#pragma once

#include <stdalign.h>

#include "clock/system.h"
#include "sender/congestion.h"
#include "sender/loss.h"
#include "sender/numbering.h"
#include "sender/results.h"
#include "wire/stamp.h"

#define CACHE_LINE 64

enum purpose {
	PURPOSE_MEASURE,
	PURPOSE_ACCESS_REPORT, /* a retransmission: measured, but outside the schedule */
	PURPOSE_GAP,           /* a sequence number left unused */
	PURPOSE_CLOSING,       /* plus an enum question */
};

/** What closing probes ask, in this order. */
enum question {
	ASK_CONTROL, /* does an unmarked probe get through? */
	ASK_COUNT,   /* where does the reflector's count stand? */
	ASK_STATEFUL,
	ASK_TOS_FIELD,
	ASK_FORWARD_DSCP,
	ASK_FORWARD_ECN,
	ASK_FORWARD_BOTH,
	ASK_REVERSE_DSCP,
	ASK_REVERSE_ECN,
	ASK_REVERSE_BOTH,
	ASK_CONFIRM, /* does an unmarked probe still get through, after marked ones did not? */
	QUESTIONS,
};

struct closing {
	unsigned int replies;
	uint8_t question;
	uint8_t tries;
	uint16_t answered; /* a bit for each question */
	uint16_t failed;   /* the same, for those whose every try was lost */
	bool cos_works;
	int64_t due;
};

/** How the sender has asked, in the middle of a run, whether the reflector counts. */
enum proof_method {
	PROOF_BY_TLV, /* one measuring probe also has a Follow-Up Telemetry TLV */
	PROOF_BY_GAP, /* a sequence number is left out, to see whether the reflector follows */
	PROOF_GIVEN_UP,
};

struct proof {
	bool wanted;
	bool asked;
	uint8_t method;
	uint32_t probe; /* that asked */
};

struct slot {
	struct sender_record record;
	uint64_t timestamp; /* as the request carried it */
	int64_t sent_at;
	int64_t hardware;
	uint32_t lowest; /* of the reflector's numbers in the replies */
	uint16_t span;   /* the highest is this much more */
	uint16_t replies;
	uint16_t expected;
	uint16_t length;
	uint16_t tlvs;
	uint8_t ttl;
	uint8_t purpose : 4;
	uint8_t run : 2; /* of the reflector's numbering */
	uint8_t used : 1;
	uint8_t departed : 1;
};

struct sender {
	struct sender_config config;
	const struct stamp_layout *layout;
	struct clock_quality clock;
	uint16_t error_estimate;
	bool stepped; /* the probes before first_since_step left before a step of our clock */
	uint32_t first_since_step;

	uint32_t next_sequence;
	uint32_t oldest;    /* the first probe that is not yet settled */
	uint32_t accounted; /* the first that struct loss has not been told of */
	uint32_t highest_answered;
	uint64_t attempts; /* towards config.count */
	uint64_t random;
	int64_t due;
	int64_t ends_at;
	int64_t train_ends_at;
	bool schedule_over;
	bool stopped;
	struct congestion congestion;
	struct closing closing;
	struct proof proof;

	int64_t access_due; /* SENDER_NEVER: no Access Report is owed */
	uint16_t reflector_micro_session;
	bool trains_differ; /* the replies of a train can be told apart */
	bool trains_cut;    /* a train has been cut to one reply */
	bool cos_unreadable;
	bool tos_field_works;
	uint64_t zero_tos_fields; /* replies whose verdict waits on tos_field_works */
	struct {
		int64_t rtt;
		int64_t delay[DIRECTIONS];
		int64_t t3;
		uint32_t reflector_sequence;
		int64_t utc; /* these three are of the last reply that was the first to its probe */
		int64_t first_rtt;
		int64_t offset;
	} previous;

	void (*lost)(void *context, const struct sender_record *record);
	void *context;
	struct loss loss;
	struct numbering numbering;
	uint64_t access_reports;
	const struct sender_observer *observer;
	void *observer_context;
	struct streak *streak; /* NULL unless the front uses streak.h */
	bool has_model;        /* for the streak: the latest reply, while it is still typical */

	/* These lie after the slots. A lean sender has no results, and so its own counters. */
	struct sender_results *results;
	uint64_t *counters;
	alignas(CACHE_LINE) struct slot slots[];
};

static inline struct slot *
slot_at(struct sender *sender, uint32_t sequence)
{
	return &sender->slots[sequence & (sender->config.window - 1)];
}

/** Returns a probe's slot, or NULL if it was never sent or has been forgotten. */
static inline struct slot *
slot_find(struct sender *sender, uint32_t sequence)
{
	struct slot *slot = slot_at(sender, sequence);

	return slot->used && slot->record.sequence == sequence ? slot : NULL;
}

static inline bool
slot_is_closing(const struct slot *slot)
{
	return slot->purpose >= PURPOSE_CLOSING;
}

/** Gives a probe a better T1, as sender_departed() describes. */
static inline void
slot_note_departure(struct slot *slot, int64_t utc, int64_t hardware)
{
	/* A packet that crosses a software bridge is timestamped again there. */
	if (!slot->departed && utc >= slot->record.utc) {
		slot->record.utc = utc;
		slot->departed = true;
	}
	slot->hardware = hardware ?: slot->hardware;
}
