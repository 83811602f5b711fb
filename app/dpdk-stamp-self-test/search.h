/* SPDX-License-Identifier: BSD-3-Clause */
/* Chooses the rates to try, to find the highest without loss, much as RFC 2544 does. */
#pragma once

#include <stdint.h>

#define SEARCH_LEAST_RATE 100

enum search_limit {
	SEARCH_UNFINISHED,
	SEARCH_BY_LOSS,
	SEARCH_BY_SENDER, /* it could not send faster, or the link was full */
	SEARCH_BY_MAX_RATE,
};

/** What came of sending at one rate. Rates are in packets a second. */
struct trial {
	uint64_t reflected_rate;
	uint64_t sent;
	uint64_t skipped;
	uint64_t lost;
};

struct search {
	uint64_t next; /* the rate to try, until there is a limit */
	uint64_t best; /* the highest that was measured without loss; 0 if none was */
	enum search_limit limit;
	uint64_t max_rate;
	uint64_t passed;
	uint64_t failed; /* 0 until a trial has had loss */
};

struct search search_start(uint64_t max_rate);

/** Takes the result of a trial at search->next. */
void search_note(struct search *search, const struct trial *trial);
