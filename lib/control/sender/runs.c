/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/runs.h"

#include <unistd.h>

#include "control/host/host.h"
#include "control/observe/port_status.h"

struct runs {
	LIST_HEAD(, started_sender) list;
	struct sender_service *services[RTE_MAX_LCORE]; /* by worker */
};

extern const struct feature feature_runs;

static struct runs *
state_of(const struct control *control)
{
	return control_state(control, &feature_runs);
}

struct started_sender *
runs_find(const struct control *control, const char *name)
{
	struct started_sender *run;

	LIST_FOREACH(run, &state_of(control)->list, entry)
		if (run->attached && strcmp(run->spec.name, name) == 0)
			break;
	return run;
}

void
runs_count_missed(struct control *control, struct started_sender *run)
{
	const struct port_status port = observe_port(control, run->spec.port);
	const uint64_t count = port.counts[PORT_RX_MISSED] + port.counts[PORT_RX_NOMBUF];

	/* The count is lower if it has been cleared since. */
	if (!run->missed_is_final)
		run->missed += count >= run->missed_seen ? count - run->missed_seen : count;
	run->missed_seen = count;
}

/*
 * Tells whether a run belongs to the latest start of a spec. A stopped sender keeps its run, and so
 * its results, until it is started again.
 */
static bool
is_run_of(const struct started_sender *run, const struct sender_spec *spec)
{
	return spec != NULL && run->spec.starts == spec->starts &&
	       sender_spec_equal(&run->spec, spec) &&
	       !(run->stopped && !run->outdated && spec->started);
}

static uint64_t
key_fingerprint(const struct sender_spec *spec, const struct rules *rules)
{
	const struct key *key = sender_spec_key(spec, rules);

	return key != NULL ? key->fingerprint : 0;
}

static bool
is_current(const struct started_sender *run, const struct rules *rules)
{
	return !run->outdated && run->key_fingerprint == key_fingerprint(&run->spec, rules) &&
	       rules_port_has(rules, run->spec.port, run->spec.vlan, &run->source);
}

/* Returns the index of the worker that polls queue spec->worker of the spec's port, or -1. */
static int
find_worker(const struct dataplane *dataplane, const struct sender_spec *spec)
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

static int
check_ports_are_free(const struct config *draft, const struct sender_spec *spec,
		     struct cause *cause)
{
	const struct listener *listener;

	TABLE_FOREACH(listener, &draft->rules.tables[RULES_LISTENERS])
		if (listener->protocol == IPPROTO_UDP &&
		    (uint16_t)(listener->port - spec->probe.source_port) < spec->sessions)
			return cause_set(
				cause, EADDRINUSE,
				"UDP port %u cannot both be listened on and be sender %s's; choose another source-port",
				listener->port, spec->name);
	return 0;
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	struct table *ranges = &draft->rules.tables[RULES_SENDER_PORTS];
	const struct sender_spec *spec;
	struct sender_config config;

	table_clear(ranges);
	TABLE_FOREACH(spec, sender_specs(draft)) {
		if (sender_spec_config(spec, &draft->rules, &config, cause) < 0 ||
		    check_ports_are_free(draft, spec, cause) < 0)
			return -EINVAL;
		if (control == NULL)
			continue;

		int worker = find_worker(&control->dataplane, spec);

		if (worker < 0)
			return cause_set(cause, ENODEV,
					 "%ssender %s: there is no port %u with a worker %u",
					 spec->origin.text, spec->name, spec->port, spec->worker);

		const struct sender_ports range = {spec->probe.source_port,
						   spec->probe.source_port + spec->sessions - 1,
						   state_of(control)->services[worker]->inbox};

		if (spec->starts > 0 && table_put(ranges, &range, cause) < 0)
			return -ENOMEM;
	}
	return 0;
}

static void
destroy(struct started_sender *run)
{
	LIST_REMOVE(run, entry);
	task_step_aside();
	for (unsigned int i = 0; i < run->socket_count; i++)
		close(run->sockets[i]);
	if (run->run != NULL)
		sender_run_destroy(run->run);
	task_step_in();
	free(run->sockets);
	explicit_bzero(run, sizeof(*run));
	free(run);
}

static int
hold_ports(const struct host *host, struct started_sender *run, struct cause *cause)
{
	run->sockets = calloc(run->spec.sessions, sizeof(*run->sockets));
	if (run->sockets == NULL)
		return out_of_memory(cause);
	for (; run->socket_count < run->spec.sessions; run->socket_count++) {
		uint16_t port = run->spec.probe.source_port + run->socket_count;
		int fd = host_hold_udp(host, port, true);

		if (fd < 0)
			return cause_set(cause, EADDRINUSE, "cannot have UDP port %u on %s: %s",
					 port, host->name, strerror(-fd));
		run->sockets[run->socket_count] = fd;
		task_pause();
	}
	return 0;
}

/* Creates a run that is not yet attached to its worker. If this fails, settle() cleans up. */
static int
prepare_run(struct control *control, const struct config *draft, const struct sender_spec *spec,
	    struct cause *cause)
{
	struct started_sender *run = calloc(1, sizeof(*run));
	struct sender_setup setup;

	if (run == NULL)
		return out_of_memory(cause);
	run->spec = *spec;
	run->worker = find_worker(&control->dataplane, spec);
	LIST_INSERT_HEAD(&state_of(control)->list, run, entry);
	if (sender_spec_setup(spec, &draft->rules, &setup, cause) < 0 ||
	    (control->dataplane.ports[spec->port].setup.shared &&
	     hold_ports(host_find(control, spec->port, 0), run, cause) < 0))
		return -EINVAL;
	run->key_fingerprint = key_fingerprint(spec, &draft->rules);
	run->source = setup.envelope.src;
	runs_count_missed(control, run);
	run->missed = 0;
	task_step_aside();
	run->run = sender_run_create(&setup, state_of(control)->services[run->worker]);
	task_step_in();
	return run->run != NULL ? 0 : out_of_memory(cause);
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	const struct sender_spec *spec;

	/* A draft that is still being loaded has neither addresses nor ports yet. */
	if (draft->rules.port_count == 0)
		return 0;
	TABLE_FOREACH(spec, sender_specs(draft)) {
		const struct started_sender *run = runs_find(control, spec->name);
		bool fresh = run == NULL || !is_run_of(run, spec);

		/*
		 * A new run must start. But if an outdated run cannot be replaced, as when its
		 * address has been removed, the change still goes ahead.
		 */
		if (spec->started && (fresh || !is_current(run, &draft->rules)) &&
		    prepare_run(control, draft, spec, cause) < 0 && fresh) {
			cause_prepend(cause, "%ssender %s: ", spec->origin.text, spec->name);
			return -EINVAL;
		}
	}
	return 0;
}

/*
 * Only a sender's newest run is kept. Newer runs come first in the list, so a failed replacement
 * has been destroyed by the time that the run before it is examined.
 */
static bool
is_wanted(const struct control *control, const struct started_sender *run)
{
	const struct started_sender *newest;

	LIST_FOREACH(newest, &state_of(control)->list, entry)
		if (strcmp(newest->spec.name, run->spec.name) == 0)
			break;
	return run == newest && run->run != NULL &&
	       (run->attached || is_current(run, &control->config->rules)) &&
	       is_run_of(run, table_find(sender_specs(control->config), &run->spec));
}

static void
settle(struct control *control)
{
	struct dataplane *dataplane = &control->dataplane;
	struct cause ignored;
	struct started_sender *run, *next;

	for (run = LIST_FIRST(&state_of(control)->list); run != NULL; run = next) {
		next = LIST_NEXT(run, entry);
		if (!is_wanted(control, run) &&
		    (!run->attached || dataplane_call(dataplane, run->worker, sender_run_detach,
						      run->run, &ignored) == 0))
			destroy(run);
	}
	LIST_FOREACH(run, &state_of(control)->list, entry) {
		const struct sender_spec *spec =
			table_find(sender_specs(control->config), &run->spec);

		if (!run->attached)
			run->attached = dataplane_call(dataplane, run->worker, sender_run_attach,
						       run->run, &ignored) == 0;
		run->outdated = !is_current(run, &control->config->rules);
		/*
		 * An outdated run stops without closing probes, which would use its old key or
		 * address.
		 */
		if (spec != NULL && (run->outdated || (!spec->started && !run->stopped)))
			run->stopped |=
				dataplane_call(dataplane, run->worker,
					       run->outdated ? sender_run_stop : sender_run_finish,
					       run->run, &ignored) == 0;
	}
}

static int
start(struct control *control, struct cause *cause)
{
	for (unsigned int i = 0; i < control->dataplane.worker_count; i++) {
		struct worker *worker = control->dataplane.workers[i];
		struct sender_service *service = sender_service_create(worker);

		if (service == NULL)
			return out_of_memory(cause);
		services_add(worker, service);
		state_of(control)->services[i] = service;
	}
	return 0;
}

static void
stop(struct control *control)
{
	for (struct started_sender *run = LIST_FIRST(&state_of(control)->list), *next; run != NULL;
	     run = next) {
		next = LIST_NEXT(run, entry);
		destroy(run);
	}
}

const struct feature feature_runs = {.state_size = sizeof(struct runs),
				     .start = start,
				     .finish = finish,
				     .acquire = acquire,
				     .settle = settle,
				     .stop = stop};
