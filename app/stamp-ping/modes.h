/* SPDX-License-Identifier: BSD-3-Clause */
/* The kinds of run: plain pinging and each diagnosis. */
#pragma once

#include <stdio.h>

#include "sender/diagnosis.h"

struct mode {
	const char *option;
	const struct diagnosis *diagnosis; /* NULL: plain */
	uint64_t refuses;                  /* a PROBE_BIT() for each setting that it makes itself */
	uint64_t count;                    /* its defaults, where they are not 0 */
	int64_t interval;
	int64_t duration;
	uint32_t tlvs;
	uint8_t tos;
	bool reads_icmp;
	bool prints_summary;
	/** Prints the diagnosis's object, all but its findings. */
	void (*print)(const json_t *object);
};

extern const struct mode plain_mode;

/** By the name of its option, or NULL. */
const struct mode *mode_find(const char *option);

/** Returns the character that stands for a cell in a survey's map. */
int survey_cell_symbol(const json_t *cell);

/** Prints everything that follows the last reply. */
void mode_print_results(const struct mode *mode, const json_t *results);
