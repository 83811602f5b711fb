/* SPDX-License-Identifier: BSD-3-Clause */
/* Rolls old intervals up into hours and drops what has expired, in steps of a bounded size. */
#pragma once

#include "history/row.h"

#define HISTORY_DETAIL_AGE (48 * HISTORY_HOUR)

/** About the most rows of a table that one step changes. */
#define HISTORY_STEP_ROWS 4096

/** Starts as zeros. After a failed transaction, go back to a copy from before it. */
struct history_ageing {
	int64_t now;    /* the start of the latest interval stored; 0 before the first */
	int64_t length; /* of that interval */
	int64_t keep;   /* 0 keeps everything */
	int64_t rolled; /* every row up to here starts on the hour */
	int64_t swept;  /* the limit to which unused senders were last dropped */
};

/** Takes the time from an interval, so that nothing ages while nothing is measured. */
void history_ageing_note(struct history_ageing *ageing, const struct history_interval *interval);

/** Takes one step within the caller's transaction. Returns whether more is due. */
bool history_ageing_step(struct history_db *db, struct history_ageing *ageing);
