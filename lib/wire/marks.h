/* SPDX-License-Identifier: BSD-3-Clause */
/* Verdicts on what a path did to the DSCP and ECN fields, shared by every probe and program. */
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

/** What happened to one packet's DSCP and ECN fields in one direction. */
struct marks_seen {
	uint8_t verdict[MARK_FIELDS];
	uint8_t arrived; /* the TOS octet; a field is valid only if verdict_was_seen() */
	bool congested;  /* arrived as CE, and was not sent so */
};

struct mark_text {
	char text[16];
};

/** Returns the DSCP or the ECN field of a TOS octet. */
static inline uint8_t
mark_of(enum mark_field field, uint8_t tos)
{
	return field == MARK_DSCP ? tos_dscp(tos) : tos_ecn(tos);
}

/**
 * Returns whether a field was preserved, bleached to zero or remarked. ECT that arrives as CE
 * counts as preserved, because ECT allows routers to mark the packet (RFC 3168, section 5).
 */
static inline enum verdict
mark_judge(enum mark_field field, uint8_t sent_tos, uint8_t arrived_tos)
{
	uint8_t sent = mark_of(field, sent_tos), arrived = mark_of(field, arrived_tos);

	if (sent == arrived || (field == MARK_ECN && sent != ECN_NOT_ECT && arrived == ECN_CE))
		return VERDICT_PRESERVED;
	return arrived == 0 ? VERDICT_BLEACHED : VERDICT_REMARKED;
}

/** Judges both fields of a TOS octet. */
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

/** Returns whether the verdict comes from a packet whose field is known on arrival. */
static inline bool
verdict_was_seen(enum verdict verdict)
{
	return verdict == VERDICT_PRESERVED || verdict_is_rewrite(verdict);
}

/** Returns whether the path changed the field or dropped the packet. */
static inline bool
verdict_blames_path(enum verdict verdict)
{
	return verdict == VERDICT_DROPPED || verdict_is_rewrite(verdict);
}

/** These return the lower-case words that the text and JSON output use. */
const char *verdict_name(enum verdict verdict);
const char *direction_name(enum direction direction);
const char *mark_field_name(enum mark_field field);

/** Returns a code point as the RFCs write it: "EF", "DSCP 5", "ECT(1)". */
struct mark_text mark_label(enum mark_field field, uint8_t value);
