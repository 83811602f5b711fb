/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One worker's plans. Sessions with the same TLVs share one, and it lasts while any has it. No
 * plan is ever evicted, and a session has at most one, so a sender cannot disturb the others'.
 */
#pragma once

#include "reflect/plan.h"
#include "reflect/session.h"

/* Plan 0 stands for none. It stays all zero, and so fits no packet. */
#define PLAN_NUMBERS (1 << SESSION_PLAN_BITS)
#define PLAN_CANDIDATES 4096

struct plan_entry {
	uint32_t hash;
	uint32_t users;
	uint16_t next; /* in its chain, or among the free ones */
};

struct plan_table {
	struct plan plans[PLAN_NUMBERS];
	struct plan_entry entries[PLAN_NUMBERS];
	uint16_t chains[PLAN_NUMBERS];
	uint32_t candidates[PLAN_CANDIDATES]; /* by session: the hash of a plan that was refused */
	uint16_t first_free;
	uint16_t active;
	struct plan_draft draft;
};

/** Returns NULL without memory. */
struct plan_table *plan_table_create(int node);
void plan_table_destroy(struct plan_table *table);

/** Gives a session the plan of the table's draft, if there is room. It loses the one it had. */
void plan_table_assign(struct plan_table *table, struct session_extra *session,
		       size_t session_number);

/** Takes a session's plan away, if it has one. */
void plan_table_release(struct plan_table *table, struct session_extra *session);
