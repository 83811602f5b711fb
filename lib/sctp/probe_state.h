/* SPDX-License-Identifier: BSD-3-Clause */
/* The evidence that probe.c gathers and diagnosis.c judges. */
#pragma once

#include "sctp/client.h"
#include "sctp/probe_config.h"
#include "sctp/report.h"
#include "sctp/result.h"

/* A codepoint counts as dropped only if this many packets are lost, as fewer could be chance. */
#define SCTP_DROP_EVIDENCE 3

/* Percentiles come from this many of the newest round trips, which is ample for the 99th. */
#define SCTP_RTT_SAMPLES 1024

enum sctp_probe_step {
	STEP_HANDSHAKE,
	STEP_BASELINE,
	STEP_TRANSFER,
	STEP_MARKS,
	STEP_CLOSE,
};

struct sctp_probe {
	struct sctp_client client; /* first, so that a callback can cast its association */
	struct sctp_probe_config config;
	enum sctp_probe_step step;
	enum sctp_outcome outcome;
	uint64_t progress;
	int64_t give_up_ns;

	uint32_t transfer_base_tsn; /* the last before the transfer */
	uint32_t queued;
	struct sctp_stats before_marks;
	unsigned int marks_queued;
	bool mark_echoed;

	uint32_t report_count;
	struct sctp_report report; /* the newest */
	/* This is the newest that no deliberate mark has affected. */
	struct sctp_report report_before_marks;
	struct sctp_tally reports;
	uint8_t report_dscp_seen;
	uint64_t reordered;

	uint64_t rtt_count;
	int64_t rtt_min_ns;
	int64_t rtt_max_ns;
	int64_t rtts_ns[SCTP_RTT_SAMPLES]; /* the newest */
};
