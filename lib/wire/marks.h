/* SPDX-License-Identifier: BSD-3-Clause */
/* What a path did to the DSCP and ECN marks, in words that every front and probe shares. */
#pragma once

#include <stdbool.h>

#include "wire/tos.h"

enum direction {
	FORWARD,
	REVERSE,
	DIRECTIONS,
};

enum mark_field {
	MARK_DSCP,
	MARK_ECN,
	MARK_FIELDS,
};

enum verdict {
	VERDICT_UNKNOWN, /* the reflector cannot tell us */
	VERDICT_PRESERVED,
	VERDICT_BLEACHED,
	VERDICT_REMARKED,
	VERDICT_DROPPED,
	VERDICT_REFUSED, /* the reflector's policy, not the path */
	VERDICTS,
};

/** The fate of one packet's marks in one direction. */
struct marks_seen {
	uint8_t verdict[MARK_FIELDS];
	uint8_t arrived; /* the TOS octet; a field counts only where verdict_was_seen() */
	bool congested;  /* arrived as CE, and was not sent so */
};

struct mark_text {
	char text[16];
};

static inline uint8_t
mark_of(enum mark_field field, uint8_t tos)
{
	return field == MARK_DSCP ? tos_dscp(tos) : tos_ecn(tos);
}

/** ECT that arrives as CE is preserved: that is what ECT is for (RFC 3168, section 5). */
static inline enum verdict
mark_judge(enum mark_field field, uint8_t sent_tos, uint8_t arrived_tos)
{
	uint8_t sent = mark_of(field, sent_tos), arrived = mark_of(field, arrived_tos);

	if (sent == arrived || (field == MARK_ECN && sent != ECN_NOT_ECT && arrived == ECN_CE))
		return VERDICT_PRESERVED;
	return arrived == 0 ? VERDICT_BLEACHED : VERDICT_REMARKED;
}

static inline struct marks_seen
marks_judge(uint8_t sent, uint8_t arrived)
{
	return (struct marks_seen){
		.verdict = {mark_judge(MARK_DSCP, sent, arrived),
			    mark_judge(MARK_ECN, sent, arrived)},
		.arrived = arrived,
		.congested = tos_ecn(arrived) == ECN_CE && tos_ecn(sent) != ECN_CE,
	};
}

static inline bool
verdict_is_rewrite(enum verdict verdict)
{
	return verdict == VERDICT_BLEACHED || verdict == VERDICT_REMARKED;
}

static inline bool
verdict_was_seen(enum verdict verdict)
{
	return verdict == VERDICT_PRESERVED || verdict_is_rewrite(verdict);
}

static inline bool
verdict_blames_path(enum verdict verdict)
{
	return verdict == VERDICT_DROPPED || verdict_is_rewrite(verdict);
}

const char *verdict_name(enum verdict verdict);
const char *direction_name(enum direction direction);
const char *mark_field_name(enum mark_field field);

/** A code point as the RFCs write it: "EF", "DSCP 5", "ECT(1)". */
struct mark_text mark_label(enum mark_field field, uint8_t value);
