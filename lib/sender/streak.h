/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The sender's fast path. At a high rate nearly every probe is like the one before, and nearly
 * every reply is the next one due, and differs from the last only in its numbers and times. A
 * streak sends and takes those in three cache lines of state, and adds them to the results in
 * batches. It declines anything else, and the front then calls sender.h as usual.
 *
 * While a streak is on, its sender is out of date. So a front calls streak_end() before any use of
 * the sender or its observer, and streak_begin() after. The results are then exactly those that
 * sender.h alone would have given.
 */
#pragma once

#include "sender/streak_model.h"

/** What a probe of a streak has of its own. */
struct streak_probe {
	uint32_t sequence; /* these three make its head */
	uint64_t timestamp;
	uint32_t estimate_and_ssid; /* the SSID is 0 in TWAMP, whose payload may end before it */
	int64_t next_event;         /* for the schedule, in place of sender_next_event() */
};

/** Does the work of sender_poll() and sender_write(), or returns false. */
bool streak_send(struct streak *streak, int64_t now, int64_t utc, struct streak_probe *probe);

/** Does the work of sender_departed() for a probe that streak_send() has just given. */
void streak_departed(struct streak *streak, uint32_t sequence, int64_t utc, int64_t hardware);

/** Does the work of sender_receive(), or returns false. It never makes the next event earlier. */
bool streak_receive(struct streak *streak, int64_t now, const struct sender_arrival *arrival);

/**
 * With thousands of sessions, call the first of these some packets ahead, and one of the others
 * when that has had time to arrive.
 */
void streak_prefetch(const struct streak *streak);
void streak_prefetch_send(const struct streak *streak);
void streak_prefetch_receive(const struct streak *streak);
