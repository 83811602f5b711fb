/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/dataplane.h"

#include <rte_malloc.h>
#include <unistd.h>

#include "base/log.h"
#include "dataplane/memory.h"
#include "dataplane/nic/buffers.h"
#include "dataplane/placement.h"
#include "dataplane/port_setup.h"
#include "dataplane/worker_loop.h"
#include "reflect/replays.h"

/*
 * Workers never wait for these rings, so their size only has to cover the control lcore's pauses.
 */
#define TO_HOST_RING_SIZE 2048
#define WANTED_HOPS_RING_SIZE 1024

/*
 * A worker with its own core answers a call while the caller spins. After that the caller sleeps
 * between checks, in case the two share a core. A worker that is silent for seconds is stuck.
 */
#define CALL_SPIN_NS (20 * NS_PER_US)
#define CALL_PAUSE_US 20
#define CALL_TIMEOUT_NS (10 * NS_PER_S)

int
dataplane_probe(struct dataplane *dataplane, struct cause *cause)
{
	uint16_t id;

	RTE_ETH_FOREACH_DEV(id) {
		/* Commands and rules name a port by its DPDK number, so those must have no gaps. */
		if (id != dataplane->port_count || id == MAX_PORTS)
			return cause_set(
				cause, ERANGE,
				"port %u cannot be used: the limit is %d ports, numbered without gaps",
				id, MAX_PORTS);
		if (port_probe(&dataplane->ports[id], id, cause) < 0)
			return -EIO;
		dataplane->port_count++;
	}
	return 0;
}

static int
make_shared(struct shared *shared, struct cause *cause)
{
	shared->rcu = rte_zmalloc("stamp_rcu", rte_rcu_qsbr_get_memsize(RTE_MAX_LCORE),
				  RTE_CACHE_LINE_SIZE);
	shared->to_host =
		rte_ring_create("stamp_to_host", TO_HOST_RING_SIZE, SOCKET_ID_ANY, RING_F_SC_DEQ);
	shared->wanted_hops =
		rte_ring_create_elem("stamp_wanted_hops", sizeof(struct next_hop),
				     WANTED_HOPS_RING_SIZE, SOCKET_ID_ANY, RING_F_SC_DEQ);
	if (shared->rcu == NULL || shared->to_host == NULL || shared->wanted_hops == NULL)
		return cause_set(
			cause, ENOMEM,
			"DPDK is out of memory; give it more (hugepages, or the EAL option -m)");
	rte_rcu_qsbr_init(shared->rcu, RTE_MAX_LCORE);
	return 0;
}

static int
make_workers(struct dataplane *dataplane, const struct dataplane_setup *setup, struct cause *cause)
{
	unsigned int lcore;

	RTE_LCORE_FOREACH_WORKER(lcore) {
		struct worker *worker =
			worker_create(&dataplane->shared, setup->sessions, setup->backlog,
				      rte_lcore_to_socket_id(lcore));

		if (worker == NULL)
			return cause_set(
				cause, ENOMEM,
				"no memory for %u sessions on lcore %u; lower 'set sessions'",
				setup->sessions, lcore);
		worker->index = dataplane->worker_count;
		worker->lcore = lcore;
		dataplane->workers[dataplane->worker_count++] = worker;
	}
	return 0;
}

/*
 * Returns how many workers a port may choose from. A routed reply leaves by a queue of the worker
 * that made it, so then no worker may have a queue on one --iface port and none on another.
 */
static unsigned int
count_candidates(const struct dataplane *dataplane, const struct dataplane_setup *setup,
		 uint16_t id)
{
	unsigned int count = dataplane->worker_count;

	if (!setup->routes_replies || !setup->ports[id].shared)
		return count;
	for (uint16_t other = 0; other < dataplane->port_count; other++) {
		const unsigned int queues =
			MIN(dataplane->ports[other].max_queues,
			    setup->ports[other].profile.max_queues ?: UINT16_MAX);

		if (setup->ports[other].shared)
			count = MIN(count, queues);
	}
	return count;
}

/* Gives the port's queues to workers. Returns how many queues it is to have, or -ERANGE. */
static int
assign_queues(struct dataplane *dataplane, struct port *port, unsigned int candidates,
	      uint16_t wanted, struct cause *cause)
{
	struct placement workers[RTE_MAX_LCORE];
	unsigned int chosen[RTE_MAX_LCORE];

	for (unsigned int i = 0; i < dataplane->worker_count; i++)
		workers[i] =
			(struct placement){rte_lcore_to_socket_id(dataplane->workers[i]->lcore),
					   dataplane->workers[i]->queue_count};

	unsigned int used = placement_choose(workers, candidates, port->node,
					     MIN(port->max_queues, wanted ?: UINT16_MAX), chosen);
	unsigned int queues = port->every_queue && used > 0 ? port->max_queues : used;

	port->worker_count = used;
	for (unsigned int id = 0; id < queues; id++) {
		struct worker *worker = dataplane->workers[chosen[id % used]];

		if (worker->queue_count == MAX_WORKER_QUEUES)
			return cause_set(
				cause, ERANGE,
				"port %u has %u queues, and the limit for one worker is %d in all; add workers, or use 'ethtool -L'",
				port->id, queues, MAX_WORKER_QUEUES);
		worker->queues[worker->queue_count++] = (struct queue){.port = port, .id = id};
	}
	if (queues > 0 && port->node >= 0 && workers[chosen[0]].node != port->node)
		log_warning("port %u is on NUMA node %d, where there is no worker; that adds delay",
			    port->id, port->node);
	return queues;
}

int
dataplane_prepare(struct dataplane *dataplane, const struct dataplane_setup *setup,
		  struct cause *cause)
{
	int rc = make_shared(&dataplane->shared, cause) ?: make_workers(dataplane, setup, cause);

	dataplane->replays = memory_map(sizeof(*dataplane->replays), SOCKET_ID_ANY);
	if (dataplane->replays == NULL)
		return cause_set(cause, ENOMEM, "out of memory");

	for (uint16_t id = 0; id < dataplane->port_count && rc == 0; id++) {
		struct port *port = &dataplane->ports[id];

		port->every_queue =
			setup->ports[id].shared && setup->ports[id].profile.poll_every_queue;

		int queues = assign_queues(dataplane, port, count_candidates(dataplane, setup, id),
					   setup->ports[id].profile.max_queues, cause);

		if (queues < 0)
			return queues;

		const struct port_setup port_setup = {
			.mtu = setup->ports[id].mtu,
			.queues = queues,
			.spare_mbufs = MIN((unsigned int)queues, dataplane->worker_count) * 2 *
					       setup->backlog +
				       setup->extra_mbufs,
			.shared = setup->ports[id].shared,
			.bare_ip = setup->ports[id].bare_ip,
			.profile = setup->ports[id].profile,
		};

		rc = port_start(port, &port_setup, cause);
		if (rc == 0 && port->node >= 0 && port->pool->socket_id != port->node)
			log_warning(
				"port %u is on NUMA node %d, where DPDK has too little memory; that adds delay",
				id, port->node);
	}
	for (unsigned int i = 0; i < dataplane->worker_count && rc == 0; i++)
		if (dataplane->workers[i]->queue_count == 0)
			log_warning("lcore %u has no queue to poll", dataplane->workers[i]->lcore);
	return rc;
}

void
dataplane_launch(struct dataplane *dataplane)
{
	struct cause cause;

	for (unsigned int i = 0; i < dataplane->worker_count; i++)
		rte_eal_remote_launch(worker_run, dataplane->workers[i],
				      dataplane->workers[i]->lcore);
	dataplane->running = true;
	if (dataplane_wait(dataplane, &cause) < 0)
		log_warning("%s", cause.text);
}

/* Destroys the retired objects that no worker can still see, oldest first. */
static void
reclaim(struct dataplane *dataplane, bool wait_for_one)
{
	while (dataplane->retired_head != dataplane->retired_tail) {
		const struct retired *oldest =
			&dataplane->retired[dataplane->retired_head % MAX_RETIRED];

		if (rte_rcu_qsbr_check(dataplane->shared.rcu, oldest->token, false) == 1) {
			oldest->destroy(oldest->pointer);
			dataplane->retired_head++;
			wait_for_one = false;
		} else if (wait_for_one) {
			usleep(CALL_PAUSE_US);
		} else {
			break;
		}
	}
}

bool
dataplane_reclaim(struct dataplane *dataplane, unsigned int retired_tail)
{
	reclaim(dataplane, false);
	return (int)(dataplane->retired_head - retired_tail) >= 0;
}

void
dataplane_retire(struct dataplane *dataplane, void *pointer, void (*destroy)(void *))
{
	if (!dataplane->running) {
		destroy(pointer);
		return;
	}
	reclaim(dataplane, dataplane->retired_tail - dataplane->retired_head == MAX_RETIRED);
	dataplane->retired[dataplane->retired_tail++ % MAX_RETIRED] =
		(struct retired){rte_rcu_qsbr_start(dataplane->shared.rcu), pointer, destroy};
}

int
dataplane_call(struct dataplane *dataplane, unsigned int index, worker_call_fn *function,
	       void *argument, struct cause *cause)
{
	struct worker *worker = dataplane->workers[index];
	int64_t start_ns = clock_read_ns(CLOCK_MONOTONIC);

	if (!dataplane->running) {
		function(worker, argument);
		return 0;
	}
	worker->call.function = function;
	worker->call.argument = argument;
	atomic_store(&worker->call.state, CALL_POSTED);
	while (atomic_load(&worker->call.state) != CALL_DONE) {
		int64_t waited_ns = clock_read_ns(CLOCK_MONOTONIC) - start_ns;
		enum call_state posted = CALL_POSTED;

		if (waited_ns > CALL_TIMEOUT_NS &&
		    atomic_compare_exchange_strong(&worker->call.state, &posted, CALL_NONE))
			return cause_set(cause, ETIMEDOUT, "the worker on lcore %u does not answer",
					 worker->lcore);
		if (waited_ns > CALL_SPIN_NS)
			usleep(CALL_PAUSE_US);
	}
	return 0;
}

int
dataplane_call_all(struct dataplane *dataplane, worker_call_fn *function, void *argument,
		   struct cause *cause)
{
	int rc = 0;

	for (unsigned int i = 0; i < dataplane->worker_count && rc == 0; i++)
		rc = dataplane_call(dataplane, i, function, argument, cause);
	return rc;
}

static void
do_nothing(struct worker *worker, void *argument)
{
	(void)worker;
	(void)argument;
}

int
dataplane_wait(struct dataplane *dataplane, struct cause *cause)
{
	return dataplane_call_all(dataplane, do_nothing, NULL, cause);
}

void
dataplane_halt(struct dataplane *dataplane)
{
	atomic_store(&dataplane->shared.stopping, true);
	rte_eal_mp_wait_lcore();
	dataplane->running = false;
	reclaim(dataplane, false);
}

unsigned int
dataplane_close(struct dataplane *dataplane)
{
	struct shared *shared = &dataplane->shared;
	unsigned int lost = 0;
	void *mbuf;

	dataplane_halt(dataplane);
	for (unsigned int i = 0; i < dataplane->worker_count; i++)
		lost += worker_destroy(dataplane->workers[i]);
	while (shared->to_host != NULL && rte_ring_dequeue(shared->to_host, &mbuf) == 0)
		rte_pktmbuf_free(mbuf);
	for (uint16_t id = 0; id < dataplane->port_count; id++)
		port_close(&dataplane->ports[id]);
	for (uint16_t id = 0; id < dataplane->port_count; id++)
		lost += port_free(&dataplane->ports[id]);
	rte_ring_free(shared->to_host);
	rte_ring_free(shared->wanted_hops);
	rte_free(shared->rcu);
	memory_unmap(dataplane->replays, sizeof(*dataplane->replays));
	return lost;
}
