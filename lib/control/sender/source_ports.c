/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/source_ports.h"

#include <unistd.h>

#include "base/files.h"
#include "control/host/host.h"

/* Own ports start above the default negotiated test ports, and below Linux's ephemeral ones. */
#define FIRST_OWN_PORT 20000
#define MOST_WITH_OWN_PORTS 1024

/* The pools lie above the ephemeral ports. Each grows by a port for each sender, up to its share.
 */
#define FIRST_POOL_PORT 61000
#define POOL_PORTS 4096
#define MOST_IN_POOL 1024

struct source_ports {
	struct sender_service *services[RTE_MAX_LCORE]; /* by worker */
	int *sockets[MAX_PORTS]; /* on an --iface port, each holds a port of the pools, or is 0 */
};

extern const struct feature feature_source_ports;

static struct source_ports *
state_of(const struct control *control)
{
	return control_state(control, &feature_source_ports);
}

struct sender_service *
source_ports_service(const struct control *control, unsigned int worker)
{
	return state_of(control)->services[worker];
}

static const struct sender_spec *
overlapping(const struct sender_spec *const *others, size_t count, uint32_t first, uint32_t ports)
{
	for (size_t i = 0; i < count; i++)
		if (first < (uint32_t)others[i]->probe.source_port + others[i]->sessions &&
		    others[i]->probe.source_port < first + ports)
			return others[i];
	return NULL;
}

int
source_ports_choose(const struct table *specs, struct sender_spec *spec, struct cause *cause)
{
	const struct sender_spec *others[MOST_WITH_OWN_PORTS], *other;
	uint32_t first = spec->probe.source_port ?: FIRST_OWN_PORT;
	size_t count = 0;

	if (spec->sheet[0] != '\0' && spec->sessions == 1 && spec->probe.source_port == 0)
		return 0;
	TABLE_FOREACH(other, specs)
		if (!sender_spec_is_pooled(other) && strcmp(other->name, spec->name) != 0 &&
		    count < MOST_WITH_OWN_PORTS)
			others[count++] = other;
	if (count == MOST_WITH_OWN_PORTS)
		return cause_set(
			cause, ENOSPC,
			"the limit is %d senders with source ports of their own; 'sender import' takes more, of one session each",
			MOST_WITH_OWN_PORTS);
	while ((other = overlapping(others, count, first, spec->sessions)) != NULL) {
		if (spec->probe.source_port != 0)
			return cause_set(cause, EADDRINUSE,
					 "sender %s has some of those source ports", other->name);
		first = other->probe.source_port + other->sessions;
	}
	if (first + spec->sessions - 1 > UINT16_MAX)
		return cause_set(cause, ERANGE,
				 "%u sessions from source port %u would go past port 65535",
				 spec->sessions, first);
	spec->probe.source_port = first;
	/*
	 * Save the port even if we chose it, or it would depend on the order of the senders. Use
	 * its old name, src-port, which every release can read.
	 */
	spec->aliased |= PROBE_BIT(SOURCE_PORT) & ~spec->probe.given;
	spec->probe.given |= PROBE_BIT(SOURCE_PORT);
	return 0;
}

int
source_ports_worker(const struct dataplane *dataplane, const struct sender_spec *spec)
{
	for (unsigned int i = 0; i < dataplane->worker_count; i++) {
		const struct worker *worker = dataplane->workers[i];

		for (unsigned int queue = 0; queue < worker->queue_count; queue++)
			if (worker->queues[queue].port->id == spec->port &&
			    worker->queues[queue].id == spec->worker)
				return i;
	}
	return -1;
}

/* Returns a UDP port of the range that is listened on, or 0. */
static uint16_t
listened_in(const struct config *draft, const struct sender_ports *range)
{
	const struct listener *listener;

	TABLE_FOREACH(listener, &draft->rules.tables[RULES_LISTENERS])
		if (listener->protocol == IPPROTO_UDP && listener->port >= range->first &&
		    listener->port <= range->last)
			return listener->port;
	return 0;
}

static int
add_own_ports(struct config *draft, const struct sender_spec *spec,
	      const struct sender_service *service, struct cause *cause)
{
	const struct sender_ports range = {spec->probe.source_port,
					   spec->probe.source_port + spec->sessions - 1,
					   service != NULL ? service->inbox : NULL, 0};

	if (listened_in(draft, &range) != 0)
		return cause_set(
			cause, EADDRINUSE,
			"UDP port %u cannot both be listened on and be sender %s's; choose another source-port",
			listened_in(draft, &range), spec->name);
	return service != NULL && spec->starts > 0
		       ? table_put(&draft->rules.tables[RULES_SENDER_PORTS], &range, cause)
		       : 0;
}

static unsigned int
pool_share(const struct control *control)
{
	return MIN(POOL_PORTS / control->dataplane.worker_count, MOST_IN_POOL);
}

/* A pool never shrinks while it is in use, since any of its ports may be a running sender's. */
static int
add_pool(const struct control *control, struct config *draft, unsigned int worker, uint32_t senders,
	 uint32_t ports, struct cause *cause)
{
	const struct sender_service *service = source_ports_service(control, worker);
	const uint32_t size = MAX(MIN(senders, pool_share(control)), service->pool_size);
	const struct sender_ports pool = {service->pool_first, service->pool_first + size - 1,
					  service->inbox, ports};
	struct table *ranges = &draft->rules.tables[RULES_SENDER_PORTS];
	const struct sender_ports *next = table_at(
		ranges, table_lower_bound(ranges, &(struct sender_ports){.last = pool.first}));

	if (listened_in(draft, &pool) != 0 || (next != NULL && next->first <= pool.last))
		return cause_set(
			cause, EADDRINUSE,
			"imported senders need UDP ports %u to %u, but a listener or another sender has one",
			pool.first, pool.last);
	return table_put(ranges, &pool, cause);
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	const struct config *running = control != NULL ? control->config : NULL;
	uint32_t pooled[RTE_MAX_LCORE] = {0}, ports[RTE_MAX_LCORE] = {0};
	const struct sender_spec *spec;

	if (running != NULL && table_is_same(sender_specs(running), sender_specs(draft)) &&
	    table_is_same(&running->rules.tables[RULES_LISTENERS],
			  &draft->rules.tables[RULES_LISTENERS]))
		return 0;
	table_clear(&draft->rules.tables[RULES_SENDER_PORTS]);
	TABLE_FOREACH(spec, sender_specs(draft)) {
		const int worker =
			control != NULL ? source_ports_worker(&control->dataplane, spec) : 0;

		if (worker < 0)
			return cause_set(cause, ENODEV,
					 "%ssender %s: there is no port %u with a worker %u",
					 spec->origin, spec->name, spec->port, spec->worker);
		if (sender_spec_is_pooled(spec)) {
			pooled[worker]++;
			ports[worker] |= 1U << spec->port;
		} else if (add_own_ports(draft, spec,
					 control != NULL ? source_ports_service(control, worker)
							 : NULL,
					 cause) < 0) {
			return -EINVAL;
		}
	}
	for (unsigned int i = 0; control != NULL && i < control->dataplane.worker_count; i++)
		if (pooled[i] > 0 && add_pool(control, draft, i, pooled[i], ports[i], cause) < 0)
			return -EINVAL;
	return 0;
}

static int
hold_pool(struct control *control, uint16_t port, const struct sender_ports *pool,
	  struct cause *cause)
{
	int **sockets = &state_of(control)->sockets[port];
	const struct host *host = host_find(control, port, 0);

	*sockets = *sockets ?: calloc(POOL_PORTS, sizeof(**sockets));
	if (*sockets == NULL)
		return out_of_memory(cause);
	for (unsigned int udp = pool->first; udp <= pool->last; udp++) {
		int *socket = &(*sockets)[udp - FIRST_POOL_PORT];
		const int fd = *socket ?: host_hold_udp(host, udp, true);

		if (fd < 0)
			return cause_set(cause, EADDRINUSE,
					 "imported senders cannot have UDP port %u on %s: %s", udp,
					 host->name, strerror(-fd));
		*socket = fd;
		task_pause();
	}
	return 0;
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	const struct sender_ports *range;

	TABLE_FOREACH(range, &draft->rules.tables[RULES_SENDER_PORTS]) {
		/* Each sender may need a socket, to hold its port or for its control connection. */
		if (range_at == 0)
			files_allow(RLIM_INFINITY);
		for (uint16_t port = 0; port < control->dataplane.port_count; port++)
			if (range->pooled_on >> port & 1 &&
			    control->dataplane.ports[port].setup.shared &&
			    hold_pool(control, port, range, cause) < 0)
				return -EADDRINUSE;
	}
	return 0;
}

static void
release(struct control *control, uint16_t port)
{
	int **sockets = &state_of(control)->sockets[port];

	for (unsigned int i = 0; *sockets != NULL && i < POOL_PORTS; i++)
		if ((*sockets)[i] != 0) {
			close((*sockets)[i]);
			task_pause();
		}
	free(*sockets);
	*sockets = NULL;
}

struct resizing {
	struct sender_service *service;
	uint16_t size;
};

static void
resize(struct worker *worker, void *argument)
{
	const struct resizing *resizing = argument;

	(void)worker;
	resizing->service->pool_size = resizing->size;
}

static void
settle(struct control *control)
{
	const struct table *ranges = &control->config->rules.tables[RULES_SENDER_PORTS];
	uint32_t used = 0;
	struct cause ignored;

	for (unsigned int i = 0; i < control->dataplane.worker_count; i++) {
		struct resizing resizing = {source_ports_service(control, i), 0};
		const struct sender_ports *pool = table_at(
			ranges,
			table_lower_bound(ranges, &(struct sender_ports){
							  .last = resizing.service->pool_first}));

		if (pool != NULL && pool->pooled_on != 0 &&
		    pool->inbox == resizing.service->inbox) {
			resizing.size = pool->last - pool->first + 1;
			used |= pool->pooled_on;
		}
		if (resizing.size != resizing.service->pool_size)
			dataplane_call(&control->dataplane, i, resize, &resizing, &ignored);
	}
	for (uint16_t port = 0; port < MAX_PORTS; port++)
		if (!(used >> port & 1))
			release(control, port);
}

static int
start(struct control *control, struct cause *cause)
{
	for (unsigned int i = 0; i < control->dataplane.worker_count; i++) {
		struct worker *worker = control->dataplane.workers[i];
		struct sender_service *service = sender_service_create(worker);

		if (service == NULL)
			return out_of_memory(cause);
		service->pool_first = FIRST_POOL_PORT + i * pool_share(control);
		services_add(worker, service);
		state_of(control)->services[i] = service;
	}
	return 0;
}

static void
stop(struct control *control)
{
	for (uint16_t port = 0; port < MAX_PORTS; port++)
		release(control, port);
}

const struct feature feature_source_ports = {.state_size = sizeof(struct source_ports),
					     .start = start,
					     .finish = finish,
					     .acquire = acquire,
					     .settle = settle,
					     .stop = stop};
