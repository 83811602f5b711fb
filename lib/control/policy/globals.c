/* SPDX-License-Identifier: BSD-3-Clause */
/* `set`: what holds for the whole process. */
#include "control/policy/settings.h"
#include "dataplane/fast_path.h"
#include "dataplane/scheduler.h"
#include "wire/tlv.h"

#define FIELD(member) PARAM_FIELD(struct globals, member)
#define FAST_PATH_CHOICES "auto|off|portable|avx2|avx512"
#define FAST_PATH_AUTO 0
#define FAST_PATH_OFF 1

static const struct param options[] = {
	{"sessions", &param_quantity, FIELD(sessions), "sessions for each worker; at start only",
	 .least = 1, .greatest = SESSION_TABLE_MAX},
	{"backlog", &param_quantity, FIELD(backlog),
	 "waiting replies, and trains, for each worker; at start only", .least = 1,
	 .greatest = SCHEDULER_MAX_BACKLOG},
	{"extra-mbufs", &param_quantity, FIELD(extra_mbufs),
	 "more buffers for each port; at start only", .greatest = 4000000},
	{"session-timeout", &param_quantity, FIELD(session_timeout_ns),
	 "how long an idle session is kept", .kind = QUANTITY_DURATION, .least = NS_PER_MS,
	 .greatest = 604800 * NS_PER_S},
	{"asymmetric-rate", &param_quantity, FIELD(train_limit.bits_per_s),
	 "the rate of all reply trains together", TRAIN_RATE_RANGE},
	{"asymmetric-volume", &param_quantity, FIELD(train_limit.bytes),
	 "how far they may run ahead of that rate", TRAIN_VOLUME_RANGE},
	{"sync-source", &param_choice, FIELD(sync_source), "what disciplines the system clock",
	 .least = SYNC_SOURCE_NTP, .choices = "ntp|ptp|ssu|gnss"},
	{"sctp-udp-port", &param_quantity, FIELD(sctp_udp_port),
	 "for SCTP in UDP (RFC 6951); 0 turns that off", .greatest = UINT16_MAX},
	{"idle-sleep", &param_quantity, FIELD(idle_sleep_ns),
	 "how long an idle worker sleeps; 0 keeps it polling", .kind = QUANTITY_DURATION,
	 .greatest = 10 * NS_PER_MS},
	{"fast-path", &param_choice, FIELD(fast_path), "the variant to use",
	 .choices = FAST_PATH_CHOICES},
	{0},
};

/* NULL if it is off, or not usable here. */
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
run_set(struct invocation *call)
{
	struct globals *globals = &call->draft->globals;

	params_merge(options, call->given[0], call->values, globals);
	call->draft->globals_given |= call->given[0];
	if (globals->fast_path != FAST_PATH_OFF && chosen_fast_path(globals->fast_path) == NULL)
		return cause_set(
			call->cause, ENOTSUP,
			"fast-path: this CPU or build lacks that variant; the best here is %s",
			fast_path_usable(0)->name);
	return 0;
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	const struct globals *globals = &draft->globals;
	const struct globals *running =
		control != NULL && control->config != NULL ? &control->config->globals : globals;

	draft->rules.session_timeout_ns = globals->session_timeout_ns;
	draft->rules.train_limit = globals->train_limit;
	draft->rules.sync_source = globals->sync_source;
	if (globals->sessions != running->sessions || globals->backlog != running->backlog ||
	    globals->extra_mbufs != running->extra_mbufs)
		return cause_set(
			cause, EBUSY,
			"sessions, backlog and extra-mbufs are fixed at start; restart to change them");
	return 0;
}

static void
settle(struct control *control)
{
	struct shared *shared = &control->dataplane.shared;

	/* A debt is measured in time, which means nothing at another rate. */
	if (control->dataplane.train_bucket_rate != control->config->globals.train_limit.bits_per_s)
		atomic_store(&control->dataplane.train_bucket.paid_at, 0);
	control->dataplane.train_bucket_rate = control->config->globals.train_limit.bits_per_s;
	atomic_store(&shared->idle_sleep_ns, control->config->globals.idle_sleep_ns);
	atomic_store(&shared->fast_path, chosen_fast_path(control->config->globals.fast_path));
}

static void
print(const struct config *config, FILE *out)
{
	for (uint64_t given = config->globals_given; given != 0; given &= given - 1) {
		fputs("set", out);
		params_print(options, given & -given, &config->globals, out);
		fputc('\n', out);
	}
}

static const struct command commands[] = {
	{"set", "Change settings of the whole process", COMMAND_CONFIGURES | COMMAND_NEEDS_OPTION,
	 run_set, .options = {options}},
	{0},
};

const struct feature feature_globals = {
	.commands = commands, .print = print, .finish = finish, .settle = settle};
