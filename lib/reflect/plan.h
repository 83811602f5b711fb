/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A sender nearly always sends the same TLVs in every packet. A plan records how they were
 * answered, so that a later packet needs no walk: if it has the same octets wherever they mattered,
 * it is rewritten in the same way.
 *
 * A plan is recorded while the TLV handlers answer a real request. By default each octet must
 * match, and gets the value that it got then. A handler may instead declare octets as kept or as a
 * field. So a handler that declares too little causes more plans, but never a wrong reply.
 *
 * A plan is valid for the session that it was learned from, under that generation of the rules.
 * Sessions that learn the same plan may share it.
 */
#pragma once

#include <stdalign.h>

#include "reflect/field.h"

/* TLVs that need more windows than this, or a longer payload, get no plan. */
#define PLAN_WINDOW_LEN 64
#define PLAN_WINDOWS 3
#define PLAN_MAX_PAYLOAD 16384

/** A stretch of the payload. Octets outside every window are neither checked nor changed. */
struct plan_window {
	alignas(PLAN_WINDOW_LEN) uint8_t fixed[PLAN_WINDOW_LEN]; /* what a request must have... */
	uint8_t fixed_bits[PLAN_WINDOW_LEN];                     /* ...in these bits */
	uint8_t flips[PLAN_WINDOW_LEN]; /* the bits in which its reply differs */
};

struct plan {
	union {
		uint16_t at[FIELDS]; /* each field's offset in the payload, or 0 */
		struct late_offsets late;
	};
	uint16_t fields;     /* a FIELD_BIT() for each that it has */
	uint16_t length;     /* of the payload, less any final padding */
	uint16_t padded;     /* all ones if it ends with Extra Padding, which may have any length */
	uint16_t sum_change; /* what the flips add to the UDP checksum's sum */
	uint16_t window_count;
	uint16_t starts[PLAN_WINDOWS]; /* even, so that the sums need no byte swap */
	struct plan_window windows[PLAN_WINDOWS];
};

/** Returns true if a payload has the plan's length. It reads no further than the payload's end. */
static inline bool
plan_fits(const struct plan *plan, const uint8_t *payload, size_t length)
{
	return length >= plan->length &&
	       length == (size_t)plan->length +
				 (load_be16(payload + plan->length - 2) & plan->padded);
}

/** Returns how many octets of a plan are in use. Two plans that agree in those are the same. */
static inline size_t
plan_size(const struct plan *plan)
{
	return offsetof(struct plan, windows) + plan->window_count * sizeof(plan->windows[0]);
}

/** A plan while it is being learned. */
struct plan_draft {
	struct plan plan;
	bool usable; /* after reflect_answer(), `plan` is complete */
	const uint8_t *payload;
	size_t start; /* of the TLVs */
	size_t end;
	uint8_t request[PLAN_MAX_PAYLOAD];
	uint8_t roles[PLAN_MAX_PAYLOAD];
};

/*
 * These are for lib/reflect. Each does nothing with a NULL draft or, once begun, an unusable one.
 */

/** Starts a draft. Call it before the TLVs from `start` to `end` of the payload are rewritten. */
void plan_begin(struct plan_draft *draft, const uint8_t *payload, size_t start, size_t end);

/** Declares that the handler neither reads nor changes these octets, so they may have any value. */
void plan_keep(struct plan_draft *draft, const uint8_t *at, size_t length);

/**
 * Declares these octets as a field. A second field of the same kind makes the draft unusable. The
 * plan leaves CoS and HMAC values as they came, for the fast path to read and replace. It zeroes
 * any other field, and later requests must have there what this request has.
 */
void plan_field(struct plan_draft *draft, enum field field, const uint8_t *at, size_t length);

/** Declares these octets as the value of an Extra Padding TLV. */
void plan_padding(struct plan_draft *draft, const uint8_t *value, size_t length);

/**
 * Makes the draft unusable. Call it if the answer depends on something that a plan cannot check, or
 * does something that a plan cannot repeat.
 */
void plan_abandon(struct plan_draft *draft);

/** Completes the plan. Call it after the TLVs have been rewritten. */
void plan_finish(struct plan_draft *draft);
