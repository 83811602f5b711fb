/* SPDX-License-Identifier: BSD-3-Clause */
/* The responder's associations: found by any of the peer's addresses, and ordered by deadline. */
#pragma once

#include "base/heap.h"
#include "base/shares.h"
#include "sctp/assoc.h"
#include "sctp/report.h"

struct sctp_entry {
	struct sctp_assoc assoc; /* first, so that a callback can cast the association */
	struct claimant holder;
	bool used;
	uint8_t dscp_seen;
	uint32_t reordered;
	struct sctp_tally requests;
	uint32_t reports_pending[ECN_COUNT]; /* awaiting a send slot, by codepoint */
	uint64_t tie_tags;                   /* RFC 9260 section 5.2.2 */
	int64_t opened_ns;
	int64_t idle_ns;                      /* when it will be aborted unless DATA arrives */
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
	struct share_key share_key;
	struct shares shares;
};

/** Returns the octets of memory that sctp_table_init() needs for this many associations. */
size_t sctp_table_size(uint32_t capacity);

/** Lays out an empty table in the memory. The capacity and the hash key must be set. */
void sctp_table_init(struct sctp_table *table, void *memory);

/** Returns the free entry that the next insertion must use, or NULL if the table is full. */
struct sctp_entry *sctp_table_spare(struct sctp_table *table);

/** Inserts the spare entry, whose association must be open, with a timer of SCTP_NEVER. */
void sctp_table_insert(struct sctp_table *table, struct sctp_entry *entry);

/** Removes an entry and its timer, and makes it free. */
void sctp_table_remove(struct sctp_table *table, struct sctp_entry *entry);

/** Sets when an inserted entry is next due. */
void sctp_table_schedule(struct sctp_table *table, struct sctp_entry *entry, int64_t due_ns);

/**
 * Returns the association for the packet's addresses and ports, or NULL. Anybody can list another
 * host's address in an INIT, so an unconfirmed address matches only together with the right tag.
 * So does an address on another link, which may be another customer's.
 */
struct sctp_entry *sctp_table_find(struct sctp_table *table, const struct sctp_packet *packet);
