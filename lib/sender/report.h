/* SPDX-License-Identifier: BSD-3-Clause */
/* What a whole run has measured, as the one JSON object that both senders print. */
#pragma once

#include "sender/results.h"

/* This stands for a count that the front end cannot know. */
#define SENDER_REPORT_UNKNOWN (-1)

struct sender_report {
	const char *host; /* as the user named it; NULL for the address itself */
	struct ip_addr address;
	uint16_t port;
	/* A diagnosis chose each probe's marks, so tos and reply_tos say nothing. */
	bool marks_vary;
	uint8_t tos;
	uint8_t reply_tos;
	bool hardware_timed;
	int64_t elapsed_ns;
	double rate_share;
	int64_t dropped_by_this_host;
	int64_t errors;
	const char *error; /* the latest, if there were any */
	struct sender_results results;
};

/** Returns the object that docs/results.md describes. */
json_t *sender_report_json(const struct sender_report *report);
