/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/table.h"

/* A link in a hash chain is an entry's index times SCTP_MAX_DESTINATIONS, plus a destination. */
#define NO_LINK UINT32_MAX

static size_t
bucket_count(uint32_t capacity)
{
	return (size_t)capacity * SCTP_MAX_DESTINATIONS;
}

size_t
sctp_table_size(uint32_t capacity)
{
	return capacity *
		       (sizeof(struct sctp_entry) + sizeof(struct heap_timer) + sizeof(uint32_t)) +
	       bucket_count(capacity) * sizeof(uint32_t);
}

void
sctp_table_init(struct sctp_table *table, void *memory)
{
	/* Touching every page now keeps page faults off the packet path. */
	memset(memory, 0, sctp_table_size(table->capacity));
	table->entries = memory;
	table->heap.count = 0;
	table->heap.timers = (struct heap_timer *)(table->entries + table->capacity);
	table->heap.positions = (uint32_t *)(table->heap.timers + table->capacity);
	table->buckets = table->heap.positions + table->capacity;
	for (uint32_t i = 0; i < table->capacity; i++)
		table->heap.timers[i] = (struct heap_timer){SCTP_NEVER, i};
	for (size_t i = 0; i < bucket_count(table->capacity); i++)
		table->buckets[i] = NO_LINK;
}

static uint64_t
mix(uint64_t value)
{
	value = (value ^ value >> 32) * UINT64_C(0x9e3779b97f4a7c15);
	return value ^ value >> 29;
}

/* The hash is keyed, so that a peer cannot choose its bucket. */
static uint32_t *
bucket(struct sctp_table *table, const struct ip_addr *remote, uint16_t remote_port,
       uint16_t local_port)
{
	uint64_t hash = mix(load64(remote->bytes) ^ table->hash_key[0]);

	hash = mix(hash + (load64(remote->bytes + 8) ^ table->hash_key[1]));
	hash = mix(hash + (((uint32_t)remote_port << 16 | local_port) ^ table->hash_key[2]));
	return &table->buckets[(hash >> 32) * bucket_count(table->capacity) >> 32];
}

static uint32_t *
bucket_of(struct sctp_table *table, const struct sctp_assoc *assoc, unsigned int destination)
{
	return bucket(table, &assoc->destinations[destination].path.remote, assoc->remote_port,
		      assoc->local_port);
}

static uint32_t
link_to(const struct sctp_table *table, const struct sctp_entry *entry, unsigned int destination)
{
	return (entry - table->entries) * SCTP_MAX_DESTINATIONS + destination;
}

static uint32_t *
link_after(struct sctp_table *table, uint32_t link)
{
	return &table->entries[link / SCTP_MAX_DESTINATIONS].next[link % SCTP_MAX_DESTINATIONS];
}

struct sctp_entry *
sctp_table_find(struct sctp_table *table, const struct sctp_packet *packet)
{
	const struct sctp_path *path = packet->path;
	uint32_t link = *bucket(table, &path->remote, packet->remote_port, packet->local_port);
	struct sctp_entry *by_address = NULL;

	for (; link != NO_LINK; link = *link_after(table, link)) {
		struct sctp_entry *entry = &table->entries[link / SCTP_MAX_DESTINATIONS];
		const struct sctp_assoc *assoc = &entry->assoc;
		const struct sctp_destination *to =
			&assoc->destinations[link % SCTP_MAX_DESTINATIONS];

		if (assoc->remote_port != packet->remote_port ||
		    assoc->local_port != packet->local_port ||
		    !ip_equal(&to->path.remote, &path->remote) ||
		    !ip_equal(&to->path.local, &path->local) ||
		    to->path.local_udp_port != path->local_udp_port)
			continue;
		if (sctp_assoc_tag_matches(assoc, packet))
			return entry;
		if (to->confirmed && to->path.link == path->link)
			by_address = entry;
	}
	return by_address;
}

void
sctp_table_schedule(struct sctp_table *table, struct sctp_entry *entry, int64_t due_ns)
{
	heap_move(&table->heap, entry - table->entries, due_ns);
}

struct sctp_entry *
sctp_table_spare(struct sctp_table *table)
{
	if (table->heap.count == table->capacity)
		return NULL;
	return &table->entries[table->heap.timers[table->heap.count].id];
}

void
sctp_table_insert(struct sctp_table *table, struct sctp_entry *entry)
{
	for (unsigned int i = 0; i < entry->assoc.destination_count; i++) {
		uint32_t *head = bucket_of(table, &entry->assoc, i);

		entry->next[i] = *head;
		*head = link_to(table, entry, i);
	}
	shares_count(&table->shares, entry->holder, 1);
	entry->used = true;
	heap_add(&table->heap, entry - table->entries, SCTP_NEVER);
}

void
sctp_table_remove(struct sctp_table *table, struct sctp_entry *entry)
{
	struct heap *heap = &table->heap;
	uint32_t id = entry - table->entries;

	for (unsigned int i = 0; i < entry->assoc.destination_count; i++) {
		uint32_t *link = bucket_of(table, &entry->assoc, i);

		while (*link != link_to(table, entry, i))
			link = link_after(table, *link);
		*link = entry->next[i];
	}
	/* Fill the hole with the last timer, whose place then records the free entry. */
	if (heap->positions[id] != --heap->count)
		heap_fill(heap, heap->positions[id], heap->timers[heap->count]);
	heap->timers[heap->count] = (struct heap_timer){SCTP_NEVER, id};
	shares_count(&table->shares, entry->holder, -1);
	entry->used = false;
}
