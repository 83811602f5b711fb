/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A seeded network for the diagnoses, on simulated time. It joins the real sender to a reflector
 * that paces its trains, and it can carry ICMP errors. Each test adds its routers and queues.
 */
#pragma once

#include "path.h"

#define MEGABIT 1e6
#define NETWORK_HEADERS 28

struct datagram {
	int64_t at;
	size_t length; /* past the end of bytes, zeros */
	uint8_t tos;
	uint8_t ttl;
	uint8_t bytes[96];
};

/** What one direction does to every packet, whatever its marks. */
struct impairment {
	int64_t delay;
	int64_t jitter;
	bool reorders;
	double loss;
	double duplication;
	double bursts; /* of loss, in a second; each lasts up to 50 ms */
	int64_t outage_from;
	int64_t outage_until;

	int64_t last_arrival;
	int64_t burst_from;
	int64_t burst_until;
};

/** When a fault strikes. */
struct rhythm {
	enum {
		ALWAYS,
		AT_RANDOM,
		EVERY_NTH,
		BY_THE_CLOCK,
		RHYTHMS
	} kind;
	double share;
	int64_t period;
	uint64_t count; /* of packets, or the phase of the clock */
};

struct network {
	uint64_t seed;
	struct sender_config config;
	struct diagnosis_limits limits;
	struct impairment ways[DIRECTIONS];
	/** Gets each packet as it sets out, and may change or delay it. False drops it. */
	bool (*forward)(struct network *network, enum direction direction, struct datagram *packet);
	/** Gets each reply as it arrives. False means that the sender's socket overflowed. */
	bool (*accept)(struct network *network, const struct datagram *packet);
	void *truth;

	struct {
		bool no_cos;
		bool no_trains;
		bool no_timestamps;
		double rate_limit;
		double volume_limit;
		int64_t least_gap;
		size_t max_reply;
	} reflector;

	int64_t now;
	bool concluded;
	struct sender_results results;
};

/** A clean path with a random delay, and the sender that stamp-ping would use. */
struct network *network_start(uint64_t seed, int64_t interval);

/** Adds a random choice of jitter, reordering, duplication, loss, bursts and an outage. */
void network_impair(struct network *network, double most_loss);

/** The object is valid until the next run. */
const json_t *network_run(struct network *network, const struct diagnosis *diagnosis);

/** Sends a router's ICMP error back, through the reverse direction's loss. */
void network_report(struct network *network, const struct hop_report *report, int64_t delay);

bool network_chance(struct network *network, double chance);
int64_t network_below(struct network *network, int64_t bound);

/** Each order of magnitude is as likely as the next. */
double network_between(struct network *network, double low, double high);

/** An intermittent rhythm that strikes from `least_share` to about 0.9 of the packets. */
struct rhythm rhythm_choose(struct network *network, double least_share);
bool rhythm_strikes(struct rhythm *rhythm, struct network *network);

enum outcome {
	RIGHT,
	INCONCLUSIVE, /* true, but says less than there is to say */
	MISSED,
	FALSE_FINDING,
	OUTCOMES,
};

/** One kind of path, and the share of such paths that may have each outcome but RIGHT. */
struct trial {
	const char *name;
	enum outcome (*run)(uint64_t seed);
	unsigned int quick_paths;
	double most_false;
	double most_unfound;
};

/** STAMP_PATHS sets the number of paths, and has the counts printed. STAMP_SEED picks one path. */
void trial_run(const struct trial *trial);
