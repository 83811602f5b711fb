/* SPDX-License-Identifier: BSD-3-Clause */
/* A commit looks only at the senders that it changes, unless it changes what they all depend on. */
#include "control/sender/runs.h"

#include <unistd.h>

#include "control/host/host.h"
#include "control/observe/port_status.h"
#include "control/sender/findings.h"
#include "control/sender/history.h"
#include "control/sender/negotiation.h"
#include "control/sender/own_drops.h"
#include "control/sender/reach.h"
#include "control/sender/sla.h"
#include "control/sender/source_ports.h"

#define TURN_NS (10 * NS_PER_MS)

/* So many imported senders keep all their results. Later ones are lean, and take a fifth as much.
 */
#define MOST_FULL 128
#define LEAN_WINDOW 8
#define RECENT_INTERVALS 60

/* A worker attaches or detaches about so many sessions between two bursts. */
#define BATCH 256

struct runs {
	struct table table;     /* of pointers to the runs that are attached, by name */
	struct config *settled; /* a copy of what they were last made to match, with their specs */
	struct started_sender *fresh; /* made for this draft */
	const struct config *draft;
	uint64_t missed[MAX_PORTS]; /* each port's count when they were made */
	unsigned int full;
	struct event *timer;
};

extern const struct feature feature_runs;

static struct runs *
state_of(const struct control *control)
{
	return control_state(control, &feature_runs);
}

static int
compare_runs(const void *a, const void *b)
{
	return strcmp((*(struct started_sender *const *)a)->spec->name,
		      (*(struct started_sender *const *)b)->spec->name);
}

static const struct table_type run_type = {"senders", MAX_SENDERS, sizeof(void *), compare_runs};

static struct started_sender *
run_of(const struct control *control, const struct sender_spec *spec)
{
	const struct started_sender *key = &(struct started_sender){.spec = spec};
	struct started_sender *const *found = table_find(&state_of(control)->table, &key);

	return found != NULL ? *found : NULL;
}

struct started_sender *
runs_find(const struct control *control, const char *name)
{
	struct sender_spec key;

	snprintf(key.name, sizeof(key.name), "%s", name);
	return run_of(control, &key);
}

struct started_sender *
runs_at(const struct control *control, size_t at)
{
	struct started_sender *const *found = table_at(&state_of(control)->table, at);

	return found != NULL ? *found : NULL;
}

void
runs_count_missed(struct control *control, struct started_sender *run)
{
	const uint64_t count = own_drops_count(control, run->spec->port);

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
	return spec != NULL && run->spec->starts == spec->starts &&
	       sender_spec_equal(run->spec, spec) &&
	       !(run->stopped && !run->outdated && spec->started);
}

static uint64_t
key_fingerprint(const struct sender_spec *spec, const struct config *config)
{
	const struct key *key = sender_spec_key(spec, config);

	return key != NULL ? key->fingerprint : 0;
}

static bool
is_current(const struct started_sender *run, const struct config *config)
{
	const struct ip_addr *source = &run->run->aim.source;

	return !run->outdated && run->key_fingerprint == key_fingerprint(run->spec, config) &&
	       (run->watch_count == 0 || run->interval_length == history_interval_of(config)) &&
	       (ip_is_unspecified(source) ||
		rules_port_has(&config->rules, run->spec->port, run->spec->vlan, source));
}

/* A commit may build a table of addresses anew, so its items are compared. */
static bool
has_same_items(const struct table *a, const struct table *b)
{
	if (table_is_same(a, b) || a->count != b->count)
		return a->count == b->count;
	for (size_t i = 0; i < a->count; i++)
		if (a->type->compare(table_at(a, i), table_at(b, i)) != 0)
			return false;
	return true;
}

static bool
changes_all(const struct config *old, const struct config *new)
{
	const struct table *a = old->rules.tables, *b = new->rules.tables;

	return !table_is_same(&a[RULES_KEYS], &b[RULES_KEYS]) ||
	       !table_is_same(sla_table(old), sla_table(new)) ||
	       !table_is_same(negotiation_users(old), negotiation_users(new)) ||
	       !has_same_items(&a[RULES_ADDRESSES], &b[RULES_ADDRESSES]) ||
	       !has_same_items(&a[RULES_HOST_ADDRESSES], &b[RULES_HOST_ADDRESSES]) ||
	       history_interval_of(old) != history_interval_of(new) ||
	       strcmp(history_path_of(old), history_path_of(new)) != 0;
}

/* Starts a walk through the specs of a configuration that need a look. */
static struct table_changes
specs_to_examine(const struct control *control, const struct config *config)
{
	static const struct table none;
	const struct config *old = control != NULL ? state_of(control)->settled : NULL;

	return (struct table_changes){
		.before = old == NULL || changes_all(old, config) ? &none : sender_specs(old),
		.after = sender_specs(config)};
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	struct sender_config config;

	for (struct table_changes walk = specs_to_examine(control, draft);
	     table_next_change(&walk);) {
		const struct sender_spec *spec = walk.new;

		if (spec == NULL)
			continue;
		if (sender_spec_config(spec, draft, &config, cause) < 0 ||
		    (spec->negotiation.given != 0 && negotiation_check(spec, draft, cause) < 0))
			return -EINVAL;
		if (spec->sla[0] != '\0' && table_find(sla_table(draft), spec->sla) == NULL)
			return cause_set(cause, ENOENT,
					 "%ssender %s needs the SLA '%s'; see 'sla set'",
					 spec->origin, spec->name, spec->sla);
		if (control != NULL)
			task_pause();
	}
	return 0;
}

static void
destroy(struct started_sender *run)
{
	const bool large = run->socket_count > 1 || (run->run != NULL && run->run->sessions > 1);

	state_of(run->control)->full -=
		run->run != NULL && run->run->pooled && !sender_run_config(run->run)->lean;
	if (large)
		task_step_aside();
	for (unsigned int i = 0; i < run->socket_count; i++)
		close(run->sockets[i]);
	if (run->run != NULL)
		sender_run_destroy(run->run);
	if (large)
		task_step_in();
	free(run->sockets);
	free(run->problem);
	free(run);
	task_pause();
}

static int
hold_ports(const struct host *host, struct started_sender *run, struct cause *cause)
{
	run->sockets = calloc(run->spec->sessions, sizeof(*run->sockets));
	if (run->sockets == NULL)
		return out_of_memory(cause);
	for (; run->socket_count < run->spec->sessions; run->socket_count++) {
		uint16_t port = run->spec->probe.source_port + run->socket_count;
		int fd = host_hold_udp(host, port, true);

		if (fd < 0)
			return cause_set(cause, EADDRINUSE, "cannot have UDP port %u on %s: %s",
					 port, host->name, strerror(-fd));
		run->sockets[run->socket_count] = fd;
		task_pause();
	}
	return 0;
}

static struct started_sender *
allocate(struct control *control, const struct sender_spec *spec, bool lean)
{
	const size_t watches = spec->sessions <= MOST_MONITORED_SESSIONS ? spec->sessions : 0;
	const size_t recent = lean ? 1 : MAX(RECENT_INTERVALS / spec->sessions, 1);
	const size_t head = sizeof(struct started_sender) + watches * sizeof(struct watch);
	struct started_sender *run =
		calloc(1, head + watches * recent * sizeof(struct history_interval));

	if (run == NULL)
		return NULL;
	*run = (struct started_sender){.control = control,
				       .spec = spec,
				       .worker = source_ports_worker(&control->dataplane, spec),
				       .missed_seen = state_of(control)->missed[spec->port],
				       .watch_count = watches,
				       .recent_count = recent,
				       .recent = (void *)((char *)run + head)};
	for (size_t i = 0; i < watches; i++)
		run->watches[i].run = run;
	return run;
}

static int
make_run(struct started_sender *run, const struct config *draft, bool lean, struct cause *cause)
{
	struct control *control = run->control;
	const struct sender_spec *spec = run->spec;
	struct sender_service *service = source_ports_service(control, run->worker);
	struct sender_setup setup;

	if (sender_spec_setup(spec, draft, &setup, cause) < 0 ||
	    (!sender_spec_is_pooled(spec) && control->dataplane.ports[spec->port].setup.shared &&
	     hold_ports(host_find(control, spec->port, 0), run, cause) < 0))
		return -EINVAL;
	if (sender_service_expect_findings(service) < 0)
		return out_of_memory(cause);
	setup.config.lean = lean;
	if (lean && 2 * (setup.config.timeout / setup.config.interval + 1) <= LEAN_WINDOW)
		setup.config.window = LEAN_WINDOW;
	setup.interval_length = run->watch_count > 0 ? history_interval_of(draft) : 0;
	setup.sink = &service->sink;
	setup.owners = run->watches;
	setup.owner_size = sizeof(run->watches[0]);
	run->interval_length = setup.interval_length;
	run->key_fingerprint = key_fingerprint(spec, draft);
	if (spec->sessions > 1)
		task_step_aside();
	run->run = sender_run_create(&setup, service);
	if (spec->sessions > 1)
		task_step_in();
	return run->run != NULL ? 0 : out_of_memory(cause);
}

/* Makes a run that settle() will attach or free. */
static int
prepare_run(struct control *control, const struct config *draft, const struct sender_spec *spec,
	    struct cause *cause)
{
	struct runs *runs = state_of(control);
	const struct started_sender *old = run_of(control, spec);
	const bool pooled = sender_spec_is_pooled(spec);
	const bool lean = pooled && runs->full >= MOST_FULL &&
			  (old == NULL || !old->run->pooled || sender_run_config(old->run)->lean);

	for (uint16_t port = 0; runs->fresh == NULL && port < control->dataplane.port_count; port++)
		runs->missed[port] = own_drops_count(control, port);

	struct started_sender *run = allocate(control, spec, lean);

	if (run == NULL)
		return out_of_memory(cause);
	if (make_run(run, draft, lean, cause) < 0) {
		destroy(run);
		return -EINVAL;
	}
	runs->full += pooled && !lean;
	run->next = runs->fresh;
	runs->fresh = run;
	return 0;
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	/* A draft that is still being loaded has neither addresses nor ports yet. */
	if (draft->rules.port_count == 0)
		return 0;
	state_of(control)->draft = draft;
	for (struct table_changes walk = specs_to_examine(control, draft); table_next_change(&walk);
	     task_pause()) {
		const struct sender_spec *spec = walk.new;

		if (spec == NULL || !spec->started)
			continue;

		const struct started_sender *run = run_of(control, spec);
		const bool fresh = run == NULL || !is_run_of(run, spec);

		/*
		 * A new run must start. But if an outdated run cannot be replaced, as when its
		 * address has been removed, the change still goes ahead.
		 */
		if ((fresh || !is_current(run, draft)) &&
		    prepare_run(control, draft, spec, cause) < 0 && fresh) {
			cause_prepend(cause, "%ssender %s: ", spec->origin, spec->name);
			return -EINVAL;
		}
	}
	return 0;
}

/* Takes runs of one worker from the head of a list, and returns how many. */
static size_t
take_batch(struct started_sender **list, struct started_sender *batch[BATCH])
{
	size_t count = 0;

	for (size_t sessions = 0; *list != NULL && sessions < BATCH &&
				  (count == 0 || (*list)->worker == batch[0]->worker);
	     *list = (*list)->next) {
		batch[count++] = *list;
		sessions += (*list)->run->sessions;
	}
	return count;
}

static void
retire(struct started_sender *run, struct started_sender **retired)
{
	reach_end(run);
	table_remove(&state_of(run->control)->table, &run);
	run->next = *retired;
	*retired = run;
}

static void
detach_all(struct control *control, struct started_sender *list)
{
	struct started_sender *batch[BATCH];

	for (size_t count; (count = take_batch(&list, batch)) > 0;) {
		const bool detached = started_call(batch, count, sender_run_detach) == 0;

		/* Findings point to their runs, and a stuck worker may yet use its own. */
		findings_take(control, true);
		for (size_t i = 0; i < count; i++) {
			if (detached)
				destroy(batch[i]);
			else
				batch[i]->spec = NULL;
		}
	}
}

static void
attach_all(struct control *control, struct started_sender *list)
{
	struct started_sender *batch[BATCH];
	struct cause ignored;

	for (size_t count; (count = take_batch(&list, batch)) > 0;) {
		/* Many runs take long to make, and none should be late for that. */
		for (size_t i = 0; i < count; i++)
			if (batch[i]->run->pooled)
				batch[i]->run->started_ns = clock_read_ns(CLOCK_MONOTONIC);

		const bool attached = started_call(batch, count, sender_run_attach) == 0;

		for (size_t i = 0; i < count; i++, task_pause()) {
			batch[i]->next = NULL;
			if (!attached) {
				destroy(batch[i]);
			} else if (table_put(&state_of(control)->table, &batch[i], &ignored) < 0) {
				detach_all(control, batch[i]);
			} else {
				findings_introduce(batch[i]);
				reach_begin(batch[i]);
			}
		}
	}
}

/* Gives a run that goes on its spec in the new configuration, and stops it if it must. */
static void
carry_over(struct started_sender *run, const struct sender_spec *spec, const struct config *old)
{
	const struct config *config = run->control->config;

	run->spec = spec;
	findings_introduce(run);
	run->outdated = !is_current(run, config);
	/* An outdated run stops without closing probes, which would use its old key or address. */
	if (run->outdated || (!spec->started && !run->stopped)) {
		reach_end(run);
		run->stopped |= started_call(&run, 1,
					     run->outdated || spec->negotiation.given != 0
						     ? sender_run_stop
						     : sender_run_finish) == 0;
	} else if (!run->stopped && negotiation_is_outdated(spec, old, config)) {
		negotiation_start(run);
	}
}

static void
follow_changes(struct control *control, struct started_sender **retired)
{
	const struct config *old = state_of(control)->settled;
	struct started_sender *run;

	for (struct table_changes walk = {.before = sender_specs(old),
					 .after = sender_specs(control->config)};
	     table_next_change(&walk); task_pause())
		if (walk.old != NULL && (run = run_of(control, walk.old)) != NULL &&
		    !is_run_of(run, walk.new))
			retire(run, retired);
	for (struct table_changes walk = specs_to_examine(control, control->config);
	     table_next_change(&walk); task_pause())
		if (walk.new != NULL && (run = run_of(control, walk.new)) != NULL)
			carry_over(run, walk.new, old);
}

static void
discard_fresh(struct runs *runs)
{
	for (struct started_sender *run; (run = runs->fresh) != NULL; destroy(run))
		runs->fresh = run->next;
}

static void
settle(struct control *control)
{
	struct runs *runs = state_of(control);
	struct started_sender *retired = NULL, *fresh = runs->fresh, *old;
	struct config *settled =
		runs->draft == control->config ? config_copy(control->config) : NULL;

	runs->draft = NULL;
	if (settled == NULL) {
		discard_fresh(runs);
		return;
	}
	runs->fresh = NULL;
	for (const struct started_sender *run = fresh; run != NULL; run = run->next, task_pause())
		if ((old = run_of(control, run->spec)) != NULL)
			retire(old, &retired);
	if (runs->settled != NULL)
		follow_changes(control, &retired);
	detach_all(control, retired);
	attach_all(control, fresh);
	task_step_aside();
	config_destroy(runs->settled);
	task_step_in();
	runs->settled = settled;
}

static void
follow_own_drops(struct control *control)
{
	for (uint16_t port = 0;
	     state_of(control)->table.count > 0 && port < control->dataplane.port_count; port++)
		own_drops_follow(control, port);
}

static void
on_turn(evutil_socket_t fd, short what, void *control)
{
	(void)fd;
	(void)what;
	follow_own_drops(control);
	findings_take(control, false);
	reach_check_routes(control, &state_of(control)->table);
}

static int
start(struct control *control, struct cause *cause)
{
	struct runs *runs = state_of(control);

	runs->table.type = &run_type;
	runs->timer = control_every(control, TURN_NS, on_turn, control, cause);
	return runs->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	struct runs *runs = state_of(control);
	struct started_sender *retired = NULL;

	control_cancel(runs->timer);
	discard_fresh(runs);
	while (runs->table.count > 0)
		retire(runs_at(control, runs->table.count - 1), &retired);
	detach_all(control, retired);
	table_clear(&runs->table);
	config_destroy(runs->settled);
}

const struct feature feature_runs = {.state_size = sizeof(struct runs),
				     .start = start,
				     .finish = finish,
				     .acquire = acquire,
				     .settle = settle,
				     .stop = stop};
