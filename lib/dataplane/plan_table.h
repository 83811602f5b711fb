/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The table of one worker's plans. Sessions with the same TLVs share a plan, which is freed when
 * the last of them releases it. No plan is evicted and a session has at most one, so one sender
 * cannot take plans away from others.
 */
#pragma once

#include "reflect/plan.h"
#include "reflect/session.h"

/* Plan number 0 means no plan. That entry stays all zero, and so matches no packet. */
#define PLAN_NUMBERS (1 << SESSION_PLAN_BITS)

/* Sessions share these by their number modulo the size. A collision only delays a plan. */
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
	uint32_t candidates[PLAN_CANDIDATES]; /* the hash of each session's last new plan */
	uint16_t first_free;
	uint16_t active;
	struct plan_draft draft;
};

/** Creates an empty table on a NUMA node. Returns NULL without memory. */
struct plan_table *plan_table_create(int node);
void plan_table_destroy(struct plan_table *table);

/**
 * Replaces a session's plan with the one in the table's draft, or with none if there is no room.
 */
void plan_table_assign(struct plan_table *table, struct session_extra *session,
		       size_t session_number);

/** Takes a session's plan away, if it has one. */
void plan_table_release(struct plan_table *table, struct session_extra *session);
