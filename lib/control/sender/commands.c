/* SPDX-License-Identifier: BSD-3-Clause */
/* `sender add`, `start`, `stop` and `del`. */
#include "control/sender/add.h"
#include "control/sender/labels.h"

static const struct param params[] = {
	{"NAME", &param_title, PARAM_FIELD(struct sender_spec, name),
	 .help = "what other commands call it"},
	{"TARGET", &param_target, PARAM_FIELD(struct sender_spec, target),
	 .help = "the reflector: HOST, HOST:PORT or [ADDR]:PORT"},
	{0},
};

static const struct param existing[] = {
	{"NAME", &param_title, PARAM_FIELD(struct sender_spec, name), "one from 'show senders'",
	 .names = "sender"},
	{0},
};

static int
run_add(struct invocation *call)
{
	struct sender_spec spec = *(const struct sender_spec *)call->values;

	if (table_find(sender_specs(call->draft), &spec) != NULL)
		return cause_set(call->cause, EEXIST,
				 "there is already a sender %s; give 'sender del' first",
				 spec.name);

	return sender_add(call, &spec);
}

static const struct sender_spec *
find_sender(const struct invocation *call)
{
	return sender_spec_find(call->draft, ((const struct sender_spec *)call->values)->name,
				call->cause);
}

static int
run_del(struct invocation *call)
{
	return find_sender(call) == NULL ? -ENOENT
					 : sender_remove(call->draft, call->values, call->cause);
}

static int
set_started(struct invocation *call, bool started)
{
	const struct sender_spec *old = find_sender(call);

	if (old == NULL)
		return -ENOENT;

	struct sender_spec spec = *old;

	copy_tail(spec.origin, sizeof(spec.origin), call->origin.text);
	spec.started = started;
	spec.starts += started;
	return table_put(draft_table(call->draft, &feature_sender_specs), &spec, call->cause);
}

static int
run_start(struct invocation *call)
{
	return set_started(call, true);
}

static int
run_stop(struct invocation *call)
{
	return set_started(call, false);
}

static void
print_sender(const struct config *config, const struct sender_spec *spec, FILE *out)
{
	const struct labels labels = labels_of(config, spec->name);

	fputs("sender add ", out);
	words_print_quoted(out, spec->name);
	fputc(' ', out);
	param_target.print(NULL, &spec->target, out);
	PARAMS_FOREACH(option, sender_params) {
		if (!(spec->given & params_bit(sender_params, option)))
			continue;
		param_print(option, option->name, spec, out);
		if (option->offset == offsetof(struct sender_spec, key_file)) {
			fputc(' ', out);
			words_print_quoted(out, sender_spec_key(spec, config)->path);
		}
	}
	for (enum probe_option i = 0; i < PROBE_OPTIONS; i++) {
		const struct param *option = &probe_params[i];

		if (spec->probe.given >> i & 1)
			param_print(option, spec->aliased >> i & 1 ? option->alias : option->name,
				    spec, out);
	}
	params_print(negotiation_params, spec->negotiation.given, spec, out);
	if (strcmp(labels.text, "{}") != 0) {
		fputs(" labels ", out);
		words_print_quoted(out, labels.text);
	}
	fputc('\n', out);
}

static void
print(const struct config *config, FILE *out)
{
	const struct sender_spec *spec;

	TABLE_FOREACH(spec, sender_specs(config)) {
		print_sender(config, spec, out);
		if (spec->started) {
			fputs("sender start ", out);
			words_print_quoted(out, spec->name);
			fputc('\n', out);
		}
	}
}

static const struct command commands[] = {
	{"sender add NAME TARGET", "Describe a Session-Sender on a port", COMMAND_CONFIGURES,
	 run_add, .params = params, .options = SPEC_OPTIONS},
	{"sender start NAME", "Start it, with fresh results", COMMAND_CONFIGURES, run_start,
	 .params = existing},
	{"sender stop NAME", "Stop it, after any closing probes, and keep its results",
	 COMMAND_CONFIGURES, run_stop, .params = existing},
	{"sender del NAME", "Remove it", COMMAND_CONFIGURES, run_del, .params = existing},
	{0},
};

const struct feature feature_senders = {
	.commands = commands,
	.names = "sender",
	.named = sender_specs,
	.name_offset = offsetof(struct sender_spec, name),
	.print = print,
};
