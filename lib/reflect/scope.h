/* SPDX-License-Identifier: BSD-3-Clause */
/* The ports and VLANs that a rule applies to. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/table.h"

/** A zero member matches anything. A packet's own scope has its port, and its VLAN if it has one.
 */
struct scope {
	uint32_t vlan; /* as envelope_vlan() gives it */
	uint16_t port; /* the port's number plus one */
};

/* In order of precedence, the widest first. */
enum scope_kind {
	SCOPE_ALL,
	SCOPE_PORT,
	SCOPE_VLAN,
	SCOPE_PORT_AND_VLAN,
};

static inline struct scope
scope_of_link(uint16_t port, uint32_t vlan)
{
	return (struct scope){vlan, port + 1};
}

static inline enum scope_kind
scope_kind(struct scope scope)
{
	return (scope.port != 0 ? SCOPE_PORT : 0) | (scope.vlan != 0 ? SCOPE_VLAN : 0);
}

/** Keeps the members that a kind of scope has. */
static inline struct scope
scope_widen(struct scope scope, enum scope_kind kind)
{
	return (struct scope){kind & SCOPE_VLAN ? scope.vlan : 0,
			      kind & SCOPE_PORT ? scope.port : 0};
}

static inline int
scope_compare(struct scope a, struct scope b)
{
	return ORDER(a.vlan, b.vlan) ?: ORDER(a.port, b.port);
}

/** Returns true if some packet could be in both. */
static inline bool
scopes_overlap(struct scope a, struct scope b)
{
	const enum scope_kind both = scope_kind(a) & scope_kind(b);

	return scope_compare(scope_widen(a, both), scope_widen(b, both)) == 0;
}

/* Loops over the kinds of scope that hold all of this one, the narrowest first. */
#define SCOPE_KINDS_FOREACH(kind, scope)                                                           \
	for (int(kind) = scope_kind(scope); (kind) >= 0; (kind)--)                                 \
		if (((kind) & ~scope_kind(scope)) == 0)
