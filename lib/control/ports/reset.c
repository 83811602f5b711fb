/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/ports/reset.h"

#include <rte_timer.h>

#include "base/log.h"
#include "control/ports/filters.h"
#include "dataplane/port_setup.h"
#include "dataplane/worker_loop.h"

static const enum rte_eth_event_type events[] = {RTE_ETH_EVENT_INTR_RESET, RTE_ETH_EVENT_INTR_RMV};

/* This runs inside the driver, often on DPDK's interrupt thread, so it only leaves a note. */
static int
on_event(uint16_t id, enum rte_eth_event_type event, void *argument, void *result)
{
	struct port_state *state = argument;

	(void)id;
	(void)result;
	atomic_store(event == RTE_ETH_EVENT_INTR_RMV ? &state->removed : &state->reset_wanted,
		     true);
	return 0;
}

int
reset_watch(struct port *port, struct cause *cause)
{
	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		if (rte_eth_dev_callback_register(port->id, events[i], on_event, &port->state) != 0)
			return cause_set(cause, ENOMEM, "port %u (%s): cannot watch for resets",
					 port->id, port->name);
	return 0;
}

void
reset_unwatch(struct port *port)
{
	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		rte_eth_dev_callback_unregister(port->id, events[i], on_event, &port->state);
}

static int
restart(struct dataplane *dataplane, struct port *port, const struct rules *rules,
	struct cause *cause)
{
	int rc = dataplane_call_all(dataplane, worker_pause_port, port, cause);

	if (rc < 0)
		return rc;
	/* A reset would leave the flow rules' handles dangling. */
	filters_release(port);
	rc = port_restart(port, cause) ?: filters_acquire(port, rules, cause);
	if (rc == 0)
		filters_settle(port, rules);
	return rc;
}

int
reset_poll(struct dataplane *dataplane, struct port *port, const struct rules *rules,
	   struct cause *cause)
{
	/*
	 * ena's watchdog is a timer of the lcore that started the port. The call fails harmlessly
	 * if no driver has set the timer library up.
	 */
	rte_timer_manage();
	if (atomic_load(&port->state.removed))
		return cause_set(cause, ENODEV, "port %u (%s): the device was removed", port->id,
				 port->name);
	if (!atomic_exchange(&port->state.reset_wanted, false))
		return 0;
	port->state.resets++;
	log_warning("port %u: its driver asks for a reset; it answers nothing until that is done",
		    port->id);
	return restart(dataplane, port, rules, cause) ?: 1;
}

int
reset_resume(struct dataplane *dataplane, struct port *port, struct cause *cause)
{
	const int rc = dataplane_call_all(dataplane, worker_resume_port, port, cause);

	if (rc == 0)
		log_info("port %u runs again after its reset", port->id);
	return rc;
}
