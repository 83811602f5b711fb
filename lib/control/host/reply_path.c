/* SPDX-License-Identifier: BSD-3-Clause */
/* The setting `reply-path`. reflect/way_back.h has what it does. */
#include "control/core/control.h"

static const struct param set_options[] = {
	{"reply-path", &param_choice, PARAM_FIELD(struct rules, reply_path),
	 "whether replies return on the link that they came by, or follow the host's routes",
	 .choices = REPLY_PATHS},
	{0},
};

static int
prepare(struct control *control, const struct config *config, struct dataplane_setup *setup,
	struct cause *cause)
{
	(void)control;
	(void)cause;
	setup->routes_replies = config->rules.reply_path == REPLY_PATH_ROUTE;
	return 0;
}

static uint32_t
shared_ports_of(const struct worker *worker)
{
	uint32_t ports = 0;

	for (unsigned int i = 0; i < worker->queue_count; i++)
		ports |= (uint32_t)worker->queues[i].port->setup.shared
			 << worker->queues[i].port->id;
	return ports;
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	if (control == NULL || draft->rules.reply_path != REPLY_PATH_ROUTE)
		return 0;
	for (unsigned int i = 0; i < control->dataplane.worker_count; i++) {
		const size_t count =
			__builtin_popcount(shared_ports_of(control->dataplane.workers[i]));

		if (count != 0 && count != control->iface_count)
			return cause_set(
				cause, EBUSY,
				"worker %u cannot send on every --iface port; 'set reply-path route' at start arranges that",
				i);
	}
	return 0;
}

const struct feature feature_reply_path = {
	.set_options = set_options, .prepare = prepare, .finish = finish};
