/* SPDX-License-Identifier: BSD-3-Clause */
/* What a survey saw of each of the 256 TOS values in one direction, and which are dropped. */
#pragma once

#include "sender/sampling.h"
#include "wire/marks.h"

#define TOS_COUNT 256

/* A round tries each value once, in random order among this many control probes. */
#define SURVEY_CONTROLS 16
#define SURVEY_MAX_ROUNDS 48

/* With fewer packets, a value that was always rewritten may have met an intermittent fault. */
#define SURVEY_ENOUGH_PACKETS 4

/* A survey makes about a thousand tests, so each must very seldom pass by chance. */
#define SURVEY_CHANCE 1e-8
#define SURVEY_SUSPECT_CHANCE 1e-4

struct survey_cell {
	uint64_t answered;                        /* a bit for each round */
	uint8_t arrived[MARK_FIELDS][DSCP_COUNT]; /* packets, by the value that they arrived with */
	uint8_t seen[MARK_FIELDS];                /* the sum of those */
	uint8_t refused[MARK_FIELDS];
};

struct survey_map {
	struct survey_cell cells[TOS_COUNT];
	uint8_t controls_answered[SURVEY_MAX_ROUNDS];
	unsigned int rounds; /* those whose replies have all had time to arrive */
};

/** What the probes without a reply show. */
struct survey_losses {
	bool dropped[TOS_COUNT][MARK_FIELDS]; /* true for the field or fields to blame */
	uint64_t lossy[MARK_FIELDS]; /* a bit for each value that is lost unusually often */
	bool suspect;                /* more rounds may show a lossy value */
	unsigned int open;           /* cells that are silent, but not shown to be dropped */
};

static inline unsigned int
survey_values(enum mark_field field)
{
	return field == MARK_DSCP ? DSCP_COUNT : ECN_COUNT;
}

/** The TOS octet with `value` in the field, and `other` in the other field. */
static inline uint8_t
survey_tos(enum mark_field field, uint8_t value, uint8_t other)
{
	return field == MARK_DSCP ? tos_make(value, other) : tos_make(other, value);
}

void survey_map_add(struct survey_map *map, uint8_t tos, unsigned int round,
		    const struct marks_seen *seen);

/** The packets that bear on whether the field arrives as `arrived`, and those of them that did. */
struct share survey_map_share(const struct survey_map *map, uint8_t tos, enum mark_field field,
			      uint8_t arrived);

/** Tells whether some TOS value was rewritten in one packet and not in another. */
bool survey_map_varies(const struct survey_map *map);

/** The lost probes of a value, leaving out the cells that never answered. */
struct share survey_map_loss(const struct survey_map *map, enum mark_field field, uint8_t value);

struct survey_losses survey_map_losses(const struct survey_map *map);
