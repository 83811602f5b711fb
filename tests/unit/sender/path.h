/* SPDX-License-Identifier: BSD-3-Clause */
/* A simulated path and reflector, on simulated time. Offsets are those of RFC 8762. */
#pragma once

#include "sender/diagnosis.h"
#include "sender/options.h"

#define EPOCH (INT64_C(1700000000) * NS_PER_S)
#define RESIDENCE (7 * NS_PER_US)
#define MAX_IN_FLIGHT 4096

struct packet {
	uint8_t bytes[160];
	size_t length; /* past the end of bytes, zeros */
	uint8_t tos;
	int64_t arrives_at;
	unsigned int copies; /* 0 drops it */
};

struct path {
	struct sender *sender;
	const struct diagnosis *diagnosis;
	void *state;
	int64_t now;
	int64_t delay[DIRECTIONS];
	/** May change, delay, drop or double each packet. `index` counts them by direction. */
	void (*meddle)(struct path *path, enum direction direction, uint64_t index,
		       struct packet *packet);
	uint64_t seed;
	int64_t parameter;

	bool stateless;
	int64_t clock_offset;
	int64_t sender_offset; /* how far the sender's own clock is ahead */
	int64_t rate_limit;    /* bits a second; 0: none */
	int64_t least_gap;     /* between the replies of a train, whatever is asked */
	size_t max_reply;      /* 0: no limit */

	uint64_t passed[DIRECTIONS];
	uint32_t reflected;
	int64_t busy_until;
	struct packet in_flight[MAX_IN_FLIGHT];
	size_t in_flight_count;
};

/** One millisecond each way. There is one path at a time. */
struct path *path_start(const struct sender_config *config);
struct path *path_diagnose(const struct sender_config *config, const struct diagnosis *diagnosis);

/** Runs until the sender or the diagnosis is done, or until that time. */
void path_run(struct path *path, int64_t until);

/** The reply that a plain reflector would make, with both of its timestamps near `utc`. */
void reflect_base(uint8_t *packet, uint32_t sequence, int64_t utc);

static inline uint64_t
counter(const struct sender *sender, enum sender_counter which)
{
	return sender_results(sender)->counters[which];
}

static inline struct sender_config
probes(uint64_t count, int64_t interval)
{
	struct sender_config config =
		probe_options_config((struct probe_options[]){probe_options_default()}, 1);

	config.count = count;
	config.interval = interval;
	config.window = 1024;
	return config;
}
