/* SPDX-License-Identifier: BSD-3-Clause */
/* What a probe found. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "wire/marks.h"

enum sctp_outcome {
	SCTP_OUTCOME_RUNNING,
	SCTP_OUTCOME_COMPLETED,
	SCTP_OUTCOME_NO_ANSWER,
	SCTP_OUTCOME_REFUSED,
	SCTP_OUTCOME_PROTOCOL_ERROR,
	SCTP_OUTCOME_CLOSED_BY_PEER,
	SCTP_OUTCOME_STALLED,
	SCTP_OUTCOME_INTERRUPTED,
};

enum sctp_negotiation {
	SCTP_NEGOTIATION_UNKNOWN,
	SCTP_NEGOTIATED,
	SCTP_STRIPPED,    /* the peer's reports prove that the path removed the parameter */
	SCTP_NOT_OFFERED, /* the peer lacks ECN, or the path removed the parameter */
};

enum sctp_ce_echo {
	SCTP_CE_UNTESTED,
	SCTP_CE_ECHOED,
	SCTP_CE_NOT_ECHOED,
};

/** The findings for one direction. The last three counts leave out the deliberate marks. */
struct sctp_direction {
	bool stripped; /* the ECN Support parameter was removed in this direction */
	enum verdict dscp;
	enum verdict ecn; /* the transfer's codepoint */
	enum verdict ce;  /* the deliberate marks */
	uint64_t lost;
	uint64_t ce_marks;
	uint64_t echoes;
	uint64_t window_reductions;
};

struct sctp_result {
	enum sctp_outcome outcome;
	uint16_t local_port;
	bool established;
	bool peer_reports; /* the peer is our responder */
	enum sctp_negotiation negotiation;
	enum sctp_ce_echo ce_echo;
	uint64_t sent;     /* messages of the transfer */
	uint64_t received; /* those acknowledged */
	uint64_t retransmissions;
	uint64_t duplicates;
	uint64_t reordered;
	struct {
		bool measured;
		int64_t min, p50, p99, max;
	} rtt_ns;
	struct sctp_direction forward;
	struct sctp_direction reverse;
};

struct sctp_wording {
	const char *word; /* as in JSON */
	const char *meaning;
};

struct sctp_wording sctp_outcome_wording(const struct sctp_result *result);
struct sctp_wording sctp_negotiation_wording(const struct sctp_result *result);
struct sctp_wording sctp_ce_echo_wording(const struct sctp_result *result);

/** Returns the result as a new JSON object, or NULL if out of memory. */
json_t *sctp_result_json(const struct sctp_result *result);

/** Prints the result as lines of text. */
void sctp_result_print(const struct sctp_result *result, FILE *out);
