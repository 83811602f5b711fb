/* SPDX-License-Identifier: BSD-3-Clause */
/* The marks that each hop of a path saw, and between which hops they change. */
#pragma once

#include "sender/sampling.h"
#include "wire/addr.h"
#include "wire/marks.h"

/*
 * A sweep probes each router once and the far end several times, in random order. Sweep 0 is the
 * discovery of the hops, whose probes are too far apart in time to be compared.
 */
#define TRACE_SWEEPS 256
#define TRACE_END_PROBES 7
#define TRACE_MAX_CHANGES 32

struct trace_hop {
	bool answered;
	bool is_reflector;
	bool several_routers; /* more than one address answered at this distance */
	struct ip_addr router;
	unsigned int packets;                      /* those whose marks it told us */
	uint16_t arrived[MARK_FIELDS][DSCP_COUNT]; /* the same, by value */
	struct {
		uint8_t count;
		uint8_t tos[TRACE_END_PROBES];
	} sweeps[TRACE_SWEEPS];
};

struct trace {
	uint8_t tos; /* as sent */
	bool reached;
	unsigned int length;
	unsigned int max_hops;
	unsigned int sweep;
	struct trace_hop hops[UINT8_MAX + 1]; /* by TTL; hop 0 is the sender */
};

/** Something after hop `after`, and no later than hop `seen_at`, rewrites a field. */
struct trace_change {
	enum mark_field field;
	uint8_t from;
	uint8_t to;
	unsigned int after;
	unsigned int seen_at;
	bool intermittent;
	bool open;          /* routers between the two answer, but too seldom to narrow it */
	struct share share; /* of packets with the new value, at seen_at */
};

struct trace_changes {
	unsigned int count;
	struct trace_change each[TRACE_MAX_CHANGES];
	bool wanted[UINT8_MAX + 1]; /* more answers from this hop may sharpen the result */
};

void trace_add(struct trace *trace, unsigned int ttl, unsigned int sweep, uint8_t tos);

/** Returns the value of a field that a hop saw most often. */
uint8_t trace_usual(const struct trace *trace, unsigned int ttl, enum mark_field field);

/** Returns the farthest hop that told us what it saw, or 0. */
unsigned int trace_last_witness(const struct trace *trace);

/** The changes are in the order of the path, DSCP first. */
struct trace_changes trace_find_changes(const struct trace *trace);
