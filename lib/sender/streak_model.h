/* SPDX-License-Identifier: BSD-3-Clause */
/* How a streak is made, begun and ended. streak.h describes streaks. */
#pragma once

#include "sender/sender.h"

/* A streak's probes differ from its template only in so many octets, at the start. */
#define STREAK_HEAD_LEN 16

struct streak;

/** Streaks serve probes without keys or trains, and with no TLV but CoS and padding. */
bool streak_suits(const struct sender_config *config);

/** Makes a sender's streak in zeroed memory of streak_size() octets, aligned to a cache line. */
size_t streak_size(void);
struct streak *streak_init(void *memory, struct sender *sender);

/** Begins a streak if the sender's state allows one. It declines to send from `until` on. */
void streak_begin(struct streak *streak, int64_t until);
void streak_end(struct streak *streak);

/** Writes the payload that all its probes share, with a head of zeros, and returns the length. */
size_t streak_template(const struct streak *streak, uint8_t *payload);
