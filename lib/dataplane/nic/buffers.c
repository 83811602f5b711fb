/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/nic/buffers.h"

#include <rte_kvargs.h>
#include <rte_mbuf_pool_ops.h>
#include <stdlib.h>

#include "base/log.h"
#include "dataplane/memory.h"

/* This is the size of the ring to the host too, and the pool has mbufs to fill both. */
#define HOST_RING_SIZE 1024

/* Each lcore's cache holds several bursts, so that a worker seldom touches the shared ring. */
#define POOL_CACHE 256

#define MAX_BUFFER (UINT16_MAX - RTE_PKTMBUF_HEADROOM)

/* With its headers and padding, an mbuf must fit in a 4096-octet frame of the kernel's. */
#define UMEM_MAX_BUFFER 3584

/* AF_XDP puts a frame this much further into its buffer than other drivers do. */
#define XDP_HEADROOM 256

/* A frame of af_packet's ring has this size by default, and its IP header this far in. */
#define PACKET_RING_FRAME 2048
#define PACKET_RING_IP_OFFSET 80

static int
keep_greatest(const char *key, const char *value, void *greatest)
{
	unsigned long *size = greatest, given = value != NULL ? strtoul(value, NULL, 10) : 0;

	(void)key;
	*size = MAX(*size, given);
	return 0;
}

static bool
is_umem(const struct port *port)
{
	return port->setup.profile.pool.memory == POOL_MEMORY_UMEM;
}

/* Returns the device argument framesz, or 0. */
static unsigned long
given_frame_size(const struct port *port)
{
	struct rte_kvargs *arguments = rte_kvargs_parse(port_arguments(port->id), NULL);
	unsigned long size = 0;

	if (arguments != NULL)
		rte_kvargs_process(arguments, "framesz", keep_greatest, &size);
	rte_kvargs_free(arguments);
	return size;
}

size_t
port_longest_reassembled(const struct port *port)
{
	return (given_frame_size(port) ?: PACKET_RING_FRAME) - PACKET_RING_IP_OFFSET;
}

/*
 * AF_XDP's headroom is added after the rounding, because an 82599 in zero-copy mode uses only the
 * whole kilobytes of what follows it.
 *
 * A driver with the device argument framesz copies up to that many octets into an mbuf, whatever
 * the mbuf's size. That is heeded on every port, so that no missing or edited profile can lead to
 * an overflow.
 */
static unsigned long
choose_size(const struct port *port)
{
	unsigned long size = port_buffer_size(port->setup.mtu);

	if (is_umem(port))
		size = MIN(size + XDP_HEADROOM, UMEM_MAX_BUFFER);
	return MAX(size, given_frame_size(port));
}

/* A device in zero-copy mode shares the buffers with its peer, and so needs DPDK's own memory. */
static bool
takes_any_memory(const struct port *port)
{
	return port->setup.profile.pool.memory != POOL_MEMORY_DPDK &&
	       strstr(port_arguments(port->id), "zero-copy") == NULL;
}

static void
unmap_chunk(struct rte_mempool_memhdr *chunk, void *unused)
{
	(void)unused;
	memory_unmap(chunk->addr, chunk->len);
}

/*
 * Without hugepages DPDK gives each mbuf a small page of its own, so each costs a TLB entry and all
 * share a few cache sets. This puts the pool in transparent huge pages instead. The EAL option -m
 * still limits the size of a port's pools together.
 */
static int
populate_outside_dpdk(const struct port *port, struct rte_mempool *pool, int node)
{
	size_t length =
		(size_t)pool->size * (pool->header_size + pool->elt_size + pool->trailer_size);
	char *memory = length * port->pool_count <= rte_eal_get_physmem_size()
			       ? memory_map(length, node)
			       : NULL;

	if (memory == NULL)
		return -ENOMEM;

	int rc = rte_mempool_populate_iova(pool, memory, RTE_BAD_IOVA, length, unmap_chunk, NULL);

	if (rc <= 0)
		memory_unmap(memory, length);
	return rc;
}

/*
 * Creates a pool in one piece of memory, or returns NULL. DPDK would split it wherever the IOVA
 * addresses jump, unless it is told that they do not matter.
 */
static struct rte_mempool *
make_contiguous_pool(const struct port *port, const char *name, unsigned int count, uint16_t room,
		     int node)
{
	struct rte_pktmbuf_pool_private layout = {.mbuf_data_room_size = room};
	struct rte_mempool *pool =
		rte_mempool_create_empty(name, count, sizeof(struct rte_mbuf) + room, POOL_CACHE,
					 sizeof(layout), node, RTE_MEMPOOL_F_NO_IOVA_CONTIG);

	if (pool != NULL &&
	    rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL) == 0) {
		rte_pktmbuf_pool_init(pool, &layout);

		int made = rte_eal_has_hugepages() ? rte_mempool_populate_default(pool)
						   : populate_outside_dpdk(port, pool, node);

		if (made == (int)count && pool->nb_mem_chunks == 1) {
			rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
			return pool;
		}
	}
	rte_mempool_free(pool);
	return NULL;
}

static struct rte_mempool *
make_pool(const struct port *port, unsigned int index, unsigned int count, uint16_t room, int node)
{
	char name[RTE_MEMPOOL_NAMESIZE];

	snprintf(name, sizeof(name), "stamp_mbufs_%u_%u", port->id, index);
	if (!rte_eal_has_hugepages() && takes_any_memory(port))
		return make_contiguous_pool(port, name, count, room, node);

	/* This keeps each mbuf within a page, which AF_XDP's zero-copy mode needs. */
	struct rte_mempool *pool = rte_pktmbuf_pool_create(name, count, POOL_CACHE, 0, room, node);

	if (pool == NULL || !is_umem(port) || pool->nb_mem_chunks == 1)
		return pool;
	rte_mempool_free(pool);
	return make_contiguous_pool(port, name, count, room, node);
}

/* The count is a multiple of the workers', so that each pool's queues belong to one worker. */
static unsigned int
count_pools(const struct port *port)
{
	const unsigned int workers = port->worker_count;

	if (!is_umem(port) || workers == 0)
		return 1;
	return MIN(workers * howmany(port->setup.queues, workers * QUEUES_PER_UMEM),
		   ARRAY_SIZE(port->pools));
}

/* Returns the size of each pool. Any one of a worker's pools may have to hold all its backlog. */
static unsigned int
count_mbufs(const struct port *port)
{
	const struct port_setup *setup = &port->setup;
	const bool one = port->pool_count == 1;
	const unsigned int each =
		port->rx_ring + port->tx_ring + 2 * MAX_BURST + setup->profile.pool.driver_mbufs;
	const unsigned int lcores = one ? rte_lcore_count() : 2;

	return howmany(setup->queues, port->pool_count) * each + lcores * 2 * POOL_CACHE +
	       3 * HOST_RING_SIZE + /* one ring from the host, and one twice its size to it */
	       (one ? setup->spare_mbufs : howmany(setup->spare_mbufs, port->worker_count));
}

/* Sets port->pool only if every pool was made. */
static void
make_pools(struct port *port, unsigned int count, uint16_t room)
{
	for (unsigned int i = 0; i < port->pool_count; i++) {
		port->pools[i] = make_pool(port, i, count, room, port->node);
		if (port->pools[i] == NULL && port->node != SOCKET_ID_ANY)
			port->pools[i] = make_pool(port, i, count, room, SOCKET_ID_ANY);
		if (port->pools[i] == NULL)
			return;
	}
	port->pool = port->pools[0];
}

static void
check_xdp_arguments(const struct port *port)
{
	const char *arguments = port_arguments(port->id);

	if (strstr(arguments, "force_copy=1") != NULL)
		return;
	if (!rte_eal_has_hugepages())
		log_warning(
			"port %u (%s): without hugepages a NIC in zero-copy mode loses buffers; add force_copy=1 to its --vdev",
			port->id, port->name);
	if (strstr(arguments, "busy_budget=0") != NULL)
		log_warning(
			"port %u (%s): with busy_budget=0 a NIC in zero-copy mode can block a worker for a second; remove that from its --vdev, or add force_copy=1",
			port->id, port->name);
}

int
port_make_buffers(struct port *port, struct cause *cause)
{
	port->pool_count = count_pools(port);

	const struct port_setup *setup = &port->setup;
	unsigned int count = count_mbufs(port);
	unsigned long size = choose_size(port), room = RTE_PKTMBUF_HEADROOM + size;
	char name[RTE_RING_NAMESIZE];

	if (size > MAX_BUFFER)
		return cause_set(cause, ERANGE, "port %u (%s): the limit for framesz is %d",
				 port->id, port->name, MAX_BUFFER);
	if (is_umem(port))
		check_xdp_arguments(port);
	make_pools(port, count, room);
	snprintf(name, sizeof(name), "stamp_from_host_%u", port->id);
	if (port->pool != NULL && !setup->shared)
		port->from_host = rte_ring_create(name, HOST_RING_SIZE, SOCKET_ID_ANY,
						  RING_F_SP_ENQ | RING_F_SC_DEQ);
	if (port->pool == NULL || (!setup->shared && port->from_host == NULL))
		return cause_set(
			cause, ENOMEM,
			"port %u (%s): no room for %u MB of packet buffers; give DPDK more memory (hugepages, or the EAL option -m)",
			port->id, port->name,
			(unsigned int)((uint64_t)port->pool_count * count * room / 1000000));
	return 0;
}

unsigned int
port_free(struct port *port)
{
	unsigned int missing = 0;

	for (unsigned int i = 0; i < port->pool_count && port->pools[i] != NULL; i++) {
		missing += rte_mempool_in_use_count(port->pools[i]);
		rte_mempool_free(port->pools[i]);
	}
	/* A driver may close its queues without giving back the mbufs that it took for itself. */
	return missing - MIN(missing, (unsigned int)port->setup.queues *
					      port->setup.profile.pool.driver_mbufs);
}
