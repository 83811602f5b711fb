/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/ports/workers.h"

#include "dataplane/fast_path.h"
#include "dataplane/scheduler.h"
#include "shell/render.h"

#define FIELD(member) PARAM_FIELD(struct worker_settings, member)
#define FAST_PATH_CHOICES "auto|off|portable|avx2|avx512"
#define FAST_PATH_AUTO 0
#define FAST_PATH_OFF 1

extern const struct feature feature_workers;

const struct worker_settings *
worker_settings_of(const struct config *config)
{
	return config_settings(config, &feature_workers);
}

/* Returns NULL if the choice is off, or a variant that cannot be used here. */
static const struct fast_path *
chosen_fast_path(uint8_t choice)
{
	const struct fast_path *variant;

	for (unsigned int rank = 0; (variant = fast_path_usable(rank)) != NULL; rank++)
		if (choice == FAST_PATH_AUTO ||
		    param_find_choice(FAST_PATH_CHOICES, variant->name) == choice)
			break;
	return variant;
}

static int
parse_fast_path(const struct param *param, const char *text, void *field, struct cause *cause)
{
	const uint8_t *choice = field;

	if (param_choice.parse(param, text, field, cause) < 0)
		return -EINVAL;
	if (*choice != FAST_PATH_OFF && chosen_fast_path(*choice) == NULL)
		return cause_set(cause, ENOTSUP,
				 "this CPU or build lacks that variant; the best here is %s",
				 fast_path_usable(0)->name);
	return 0;
}

static void
print_fast_path(const struct param *param, const void *field, FILE *out)
{
	param_choice.print(param, field, out);
}

static const struct param_type fast_path_choice = {parse_fast_path, print_fast_path};

static const struct param set_options[] = {
	{"sessions", &param_quantity, FIELD(sessions), "sessions for each worker; at start only",
	 .least = 1, .greatest = SESSION_TABLE_MAX, .preset = "65536"},
	{"backlog", &param_quantity, FIELD(backlog),
	 "waiting replies, and trains, for each worker; at start only", .least = 1,
	 .greatest = SCHEDULER_MAX_BACKLOG, .preset = "4096"},
	{"extra-mbufs", &param_quantity, FIELD(extra_mbufs),
	 "more buffers for each port; at start only", .greatest = 4000000},
	{"idle-sleep", &param_quantity, FIELD(idle_sleep_ns),
	 "how long an idle worker sleeps; 0 keeps it polling", .kind = QUANTITY_DURATION,
	 .greatest = 10 * NS_PER_MS},
	{"fast-path", &fast_path_choice, FIELD(fast_path),
	 "the variant to use (" FAST_PATH_CHOICES ")", .choices = FAST_PATH_CHOICES},
	{0},
};

static int
prepare(struct control *control, const struct config *config, struct dataplane_setup *setup,
	struct cause *cause)
{
	const struct worker_settings *settings = worker_settings_of(config);

	(void)control;
	(void)cause;
	setup->sessions = settings->sessions;
	setup->backlog = settings->backlog;
	setup->extra_mbufs = settings->extra_mbufs;
	return 0;
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	if (control == NULL || control->config == NULL)
		return 0;

	const struct worker_settings *wanted = worker_settings_of(draft);
	const struct worker_settings *running = worker_settings_of(control->config);

	if (wanted->sessions != running->sessions || wanted->backlog != running->backlog ||
	    wanted->extra_mbufs != running->extra_mbufs)
		return cause_set(
			cause, EBUSY,
			"sessions, backlog and extra-mbufs are fixed at start; restart to change them");
	return 0;
}

static void
settle(struct control *control)
{
	const struct worker_settings *settings = worker_settings_of(control->config);
	struct shared *shared = &control->dataplane.shared;

	atomic_store(&shared->idle_sleep_ns, settings->idle_sleep_ns);
	atomic_store(&shared->fast_path, chosen_fast_path(settings->fast_path));
}

struct worker_load {
	uint64_t received;
	uint64_t sessions;
};

static void
read_load(struct worker *worker, void *argument)
{
	struct worker_load *load = argument;

	load->received = worker->counters.events[EVENT_RECEIVED];
	load->sessions = worker->sessions.active;
}

static int
run_show_workers(struct invocation *call)
{
	struct dataplane *dataplane = &call->control->dataplane;
	const struct fast_path *fast_path = atomic_load(&dataplane->shared.fast_path);
	json_t *rows = json_array();

	call->data = json_pack("{so}", "workers", rows);
	for (unsigned int i = 0; i < dataplane->worker_count; i++) {
		const struct worker *worker = dataplane->workers[i];
		struct worker_load load;

		if (dataplane_call(dataplane, i, read_load, &load, call->cause) < 0)
			return -ETIMEDOUT;

		json_t *queues = json_array();

		for (unsigned int queue = 0; queue < worker->queue_count; queue++)
			json_array_append_new(queues,
					      json_sprintf("%u/%u", worker->queues[queue].port->id,
							   worker->queues[queue].id));
		json_array_append_new(rows, json_pack("{si si si so ss sI sI}", "worker", i,
						      "lcore", worker->lcore, "node",
						      rte_lcore_to_socket_id(worker->lcore),
						      "queues", queues, "fast_path",
						      fast_path != NULL ? fast_path->name : "off",
						      "received", JSON_INT(load.received),
						      "sessions", JSON_INT(load.sessions)));
	}
	render_table(rows, "worker lcore node queues fast_path received sessions", call->out);
	return 0;
}

static const struct command commands[] = {
	{"show workers", "Show each worker's queues and load", .run = run_show_workers},
	{0},
};

const struct feature feature_workers = {
	.commands = commands,
	.settings_size = sizeof(struct worker_settings),
	.set_options = set_options,
	.prepare = prepare,
	.finish = finish,
	.settle = settle,
};
