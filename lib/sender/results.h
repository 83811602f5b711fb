/* SPDX-License-Identifier: BSD-3-Clause */
/* What a session has measured. It has no pointers, so it can be copied, zeroed and merged. */
#pragma once

#include <jansson.h>

#include "sender/histogram.h"
#include "wire/addr.h"
#include "wire/marks.h"
#include "wire/tlv.h"

#define SENDER_TLV_TYPES (TLV_REFLECTED_CONTROL + 1)

/** Sent probes are received, lost, pending, or asked for no reply. */
enum sender_counter {
	COUNT_SENT,
	COUNT_SKIPPED_LATE,   /* the sender fell behind its schedule */
	COUNT_SKIPPED_WINDOW, /* too many probes were outstanding */
	COUNT_SKIPPED_UNSENT, /* the host refused the packet */
	COUNT_RECEIVED,       /* probes that drew at least one reply */
	COUNT_LOST,
	COUNT_LOST_FORWARD,
	COUNT_LOST_REVERSE,
	COUNT_LOST_AT_REFLECTOR, /* it received them, and chose not to answer */
	COUNT_REFLECTOR_COUNTS,  /* replies from which COUNT_LOST_AT_REFLECTOR is known */
	COUNT_PENDING,
	COUNT_REPLIES,
	COUNT_TRAIN_LOST, /* replies missing from trains that did start */
	COUNT_DUPLICATES,
	COUNT_REORDERED,
	COUNT_LATE, /* received, but after the timeout */
	COUNT_RATE_REDUCTIONS,
	COUNT_CLOSING_PROBES, /* in no other figure */
	COUNT_IGNORED_SHORT,
	COUNT_IGNORED_UNMATCHED,
	COUNT_IGNORED_UNAUTHENTIC,
	COUNT_IGNORED_MICRO_SESSION,
	COUNT_HARDWARE_TIMED, /* round trips whose T1 and T4 were both the NIC's */
	SENDER_COUNTERS,
};

/** Oddities of a reply, which are not known to be the path's doing. */
enum sender_note {
	NOTE_SHORT_REPLY,
	NOTE_SIZE_CHANGED,
	NOTE_BAD_ECHO,
	NOTE_ZERO_SSID,
	NOTE_WRONG_SSID,
	NOTE_ZERO_TIMESTAMP,
	NOTE_COPIED_TIMESTAMP,
	NOTE_IMPOSSIBLE_TIMESTAMP,
	NOTE_EQUAL_TIMESTAMPS,
	NOTE_WRONG_Z_BIT,
	NOTE_PTP_IN_UTC,
	NOTE_ZERO_MULTIPLIER,
	NOTE_WRONG_TTL,
	NOTE_CLOCK_STEP,
	NOTE_NO_COS,
	NOTE_COS_LAYOUT,
	NOTE_NO_REVERSE_ECN,
	NOTE_NO_TOS_FIELD,
	NOTE_TLV_MALFORMED,
	NOTE_TLV_INTEGRITY,
	NOTE_TLV_HMAC,
	NOTE_TRAIN_OFF,
	NOTE_TRAIN_LIMIT,
	NOTE_TRAIN_MTU,
	NOTE_REPLY_DSCP,
	NOTE_CLOCK_JUMP,
	SENDER_NOTES,
};

#define NOTE_BIT(note) (1U << (note))

/** With any of these, the reply is the only one, however many were asked for. */
#define NOTES_OF_ONE_REPLY                                                                         \
	(NOTE_BIT(NOTE_TRAIN_OFF) | NOTE_BIT(NOTE_TRAIN_LIMIT) | NOTE_BIT(NOTE_TRAIN_MTU))

enum tlv_outcome {
	TLV_ANSWERED,
	TLV_UNRECOGNISED,
	TLV_MALFORMED,
	TLV_NOT_MET,
	TLV_DISCARDED, /* for want of integrity */
	TLV_MISSING,
	TLV_OUTCOMES,
};

/** The latest values that the reflector gave in TLVs. */
struct tlv_answers {
	uint32_t present; /* a bit for each TLV type */
	struct {
		uint16_t source_port;
		uint16_t destination_port;
		uint8_t mac_length;
		uint8_t mac[8];
		struct ip_addr source;
		struct ip_addr destination;
	} location;
	uint8_t timestamp_info[TLV_TIMESTAMP_INFO_LEN];
	struct {
		uint32_t sent;
		uint32_t received;
		uint32_t reflected;
	} direct;
	struct {
		uint32_t sequence;
		uint64_t timestamp;
		uint8_t method;
	} follow_up;
	uint16_t reflector_micro_session;
};

struct direction_results {
	uint64_t verdicts[MARK_FIELDS][VERDICTS];
	uint64_t ce_marks;
	struct histogram delay;
	struct range variation; /* between successive replies, unsigned (RFC 3393) */
	struct range hops;
	uint64_t changed_to[DSCP_COUNT + ECN_COUNT]; /* packets whose mark became each value */
};

/** Returns the place of a mark's value in changed_to. */
static inline unsigned int
change_index(enum mark_field field, uint8_t value)
{
	return field == MARK_DSCP ? value : DSCP_COUNT + value;
}

struct sender_results {
	uint64_t counters[SENDER_COUNTERS];
	uint64_t notes[SENDER_NOTES];
	struct histogram rtt;
	struct range rtt_variation;
	struct histogram residence;
	struct range follow_up_lag; /* from a reply's T3 to its Follow-Up Timestamp */
	struct direction_results directions[DIRECTIONS];
	int64_t clock_error;     /* the widest bound on a one-way delay */
	uint64_t unsynchronised; /* one-way delays taken without two synchronised clocks */
	uint64_t tlvs[SENDER_TLV_TYPES][TLV_OUTCOMES];
	uint64_t access_reports;
	struct tlv_answers answers;
};

void sender_results_merge(struct sender_results *into, const struct sender_results *from);

/** Returns how many lost probes are in no direction, and were not dropped by either end. */
uint64_t sender_counters_unplaced(const uint64_t *counters);

/**
 * Takes replies that this host dropped out of the path's loss. `surely` were ours, and `perhaps`
 * more may have been, which leaves as much of the reverse loss without a direction.
 */
void sender_results_excuse(struct sender_results *results, uint64_t surely, uint64_t perhaps);

/** Returns a mark's verdict. It is `preserved` only if every packet is known to have kept it. */
enum verdict sender_verdict_of(const uint64_t seen[VERDICTS]);
enum verdict sender_results_verdict(const struct sender_results *results, enum direction direction,
				    enum mark_field field);

/** Tells whether the path bleached, remarked or dropped a mark. */
bool sender_results_altered(const struct sender_results *results);

/** Returns the figures as JSON. It allocates, so a worker must not call it. */
json_t *sender_results_json(const struct sender_results *results);

/** Returns the minimum, mean, percentiles and maximum, each null if there is no sample. */
json_t *histogram_json(const struct histogram *histogram);
