/* SPDX-License-Identifier: BSD-3-Clause */
/* The responder's associations: found by any of the peer's addresses, and ordered by deadline. */
#pragma once

#include "base/heap.h"
#include "sctp/assoc.h"
#include "sctp/report.h"

struct sctp_entry {
	struct sctp_assoc assoc; /* first, so that a callback finds the rest */
	bool used;
	uint8_t dscp_seen;
	uint32_t reordered;
	struct sctp_tally requests;
	uint32_t reports_pending[ECN_COUNT]; /* reports that wait for room in the sender, by
						codepoint */
	uint64_t tie_tags;                   /* RFC 9260 section 5.2.2 */
	int64_t opened_ns;
	int64_t idle_ns;                      /* when it has been without DATA for too long */
	uint32_t next[SCTP_MAX_DESTINATIONS]; /* in each address's bucket */
};

struct sctp_table {
	uint32_t capacity;
	uint64_t hash_key[3];
	struct sctp_entry *entries;
	/*
	 * Each entry in use has a timer, whose ID is the entry's index. The places after the last
	 * timer hold the indexes of the free entries, with a time of SCTP_NEVER.
	 */
	struct heap heap;
	uint32_t *buckets;
};

size_t sctp_table_size(uint32_t capacity);

/** The caller has set the capacity and the hash key. */
void sctp_table_init(struct sctp_table *table, void *memory);

/** The entry that the next insertion will use, or NULL when the table is full. */
struct sctp_entry *sctp_table_spare(struct sctp_table *table);

/** Inserts the spare entry, whose association has been opened. */
void sctp_table_insert(struct sctp_table *table, struct sctp_entry *entry);
void sctp_table_remove(struct sctp_table *table, struct sctp_entry *entry);
void sctp_table_schedule(struct sctp_table *table, struct sctp_entry *entry, int64_t due_ns);

/**
 * The association between the packet's addresses and ports, or NULL. Anybody can list another's
 * address in an INIT, so an unconfirmed address matches only together with the right tag.
 */
struct sctp_entry *sctp_table_find(struct sctp_table *table, const struct sctp_packet *packet);
