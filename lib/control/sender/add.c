/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/add.h"

#include "control/sender/labels.h"
#include "control/sender/source_ports.h"

int
sender_add(const struct invocation *call, struct sender_spec *spec)
{
	struct table *senders = draft_table(call->draft, &feature_sender_specs);
	const struct sender_spec *old = table_find(senders, spec);
	const char *labels = spec->labels;
	struct sender_config config;

	spec->labels = NULL;
	sender_spec_forget_key(call->draft, spec);
	if (call->control != NULL && spec->port >= call->control->dataplane.port_count)
		return cause_set(call->cause, ENODEV, "there is no port %u", spec->port);
	if (sender_spec_complete(spec, call) < 0 ||
	    (spec->negotiation.given != 0 && negotiation_check(spec, NULL, call->cause) < 0))
		return -EINVAL;
	/* Ports that we chose before are kept, so that the sender stays the same. */
	if (old != NULL && spec->probe.source_port == 0 && spec->sessions > 1 &&
	    spec->sessions == old->sessions)
		spec->probe.source_port = old->probe.source_port;
	if (source_ports_choose(senders, spec, call->cause) < 0)
		return -EINVAL;
	if (old != NULL && sender_spec_equal(old, spec)) {
		spec->starts = old->starts;
		spec->started = old->started;
	}
	return sender_spec_config(spec, call->draft, &config, call->cause)
		       ?: labels_set(call->draft, spec->name, labels, call->cause)
		       ?: table_put(senders, spec, call->cause);
}

int
sender_remove(struct config *draft, const struct sender_spec *spec, struct cause *cause)
{
	sender_spec_forget_key(draft, spec);
	if (labels_set(draft, spec->name, NULL, cause) < 0 ||
	    table_remove(draft_table(draft, &feature_sender_specs), spec) < 0)
		return out_of_memory(cause);
	return 0;
}
