/* SPDX-License-Identifier: BSD-3-Clause */
/* Groups the cells of a survey into faults: what happens, to which marks, and how often. */
#pragma once

#include "sender/survey_map.h"

#define SURVEY_EVERY UINT64_MAX

enum survey_pattern {
	PATTERN_STEADY,   /* every packet with these marks */
	PATTERN_BY_MARK,  /* a share of the packets with these marks, and fewer or none of others */
	PATTERN_ANY_MARK, /* a share of all packets that could show it */
	PATTERN_REMAINDER, /* the same, but for the marks of an earlier fault */
	PATTERN_LOSSY,     /* these marks are lost more often than others */
};

struct survey_fault {
	enum mark_field field;
	enum verdict verdict;
	uint8_t arrived; /* for a rewrite */
	enum survey_pattern pattern;
	uint64_t values; /* a bit for each value of the field */
	uint64_t beside; /* the same for the other field, or SURVEY_EVERY */
	struct share share;
	bool unsure; /* the packets are too few to tell whether the mark matters */
};

/** Calls found() for each fault of one field. */
void survey_faults_find(const struct survey_map *map, const struct survey_losses *losses,
			enum mark_field field, void (*found)(void *, const struct survey_fault *),
			void *context);
