/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A path and a reflector for fast senders. Most packets fare alike, but now and then anything may
 * happen to one, or to all that follow. The seed decides what, and how often.
 */
#pragma once

#include "base/heap.h"
#include "sender/exchange.h"

#define WILD_IN_FLIGHT 1024
#define WILD_OCTETS 128

struct wild_reply {
	struct sender_arrival arrival; /* but for its payload and its times */
	uint8_t bytes[WILD_OCTETS];
};

struct wild_path {
	uint64_t dice;
	unsigned int one_in; /* how seldom each kind of accident happens */
	int64_t delay;
	int64_t jitter;
	int64_t clock_offset;
	int64_t last_arrival;
	int64_t hold;      /* the next reply takes so much longer */
	unsigned int dark; /* probes still to be lost */
	uint32_t number;
	uint16_t estimate;
	uint8_t tos_change[DIRECTIONS];
	uint8_t hops;
	uint8_t tai_offset;
	bool stateless;
	bool fills_tos_field;
	bool knows_cos;
	uint16_t cut_to; /* 0 if replies are as long as probes */

	struct heap heap;
	struct heap_timer timers[WILD_IN_FLIGHT];
	uint32_t positions[WILD_IN_FLIGHT];
	uint32_t launched;
	bool flying[WILD_IN_FLIGHT];
	struct wild_reply replies[WILD_IN_FLIGHT];
};

void wild_path_start(struct wild_path *path, uint64_t seed, int64_t interval);

/** Makes a path that has just started short and sound, and free of accidents. */
void wild_path_calm(struct wild_path *path);

/** Tells whether it is time for an accident. */
bool wild_path_mishap(struct wild_path *path);

void wild_path_send(struct wild_path *path, int64_t now, int64_t utc, const uint8_t *payload,
		    size_t length, uint8_t tos, bool has_tlvs);

void wild_path_launch(struct wild_path *path, const struct wild_reply *reply, int64_t arrives_at);

/** Returns the next reply that has arrived by now, or NULL. */
struct wild_reply *wild_path_take(struct wild_path *path, int64_t now);
