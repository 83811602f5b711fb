/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/commit.h"

#include "base/log.h"
#include "control/core/commands.h"

int
control_publish_quietly(struct control *control, struct config *draft)
{
	struct config *old = control->config;

	draft->rules.generation = control->generation;
	draft->rules.train_bucket = &control->dataplane.train_bucket;
	if (rules_seal(&draft->rules) < 0) {
		config_destroy(draft);
		return -ENOMEM;
	}
	control->config = draft;
	atomic_store(&control->dataplane.shared.rules, &draft->rules);
	FEATURES_FOREACH(feature)
		if (feature->published != NULL)
			feature->published(control);
	dataplane_retire(&control->dataplane, old, config_destroy);
	return 0;
}

int
control_acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	int rc = 0;

	FEATURES_FOREACH(feature)
		if (rc == 0 && feature->acquire != NULL)
			rc = feature->acquire(control, draft, cause);
	return rc;
}

int
control_finish(struct control *control, struct config *draft, struct cause *cause)
{
	int rc = 0;

	FEATURES_FOREACH(feature)
		if (rc == 0 && feature->finish != NULL)
			rc = feature->finish(control, draft, cause);
	return rc;
}

void
control_settle(struct control *control)
{
	FEATURES_FOREACH(feature)
		if (control->config != NULL && feature->settle != NULL)
			feature->settle(control);
}

int
control_commit(struct control *control, struct config *draft, struct cause *cause)
{
	int rc = control_finish(control, draft, cause) ?: control_acquire(control, draft, cause);

	if (rc < 0) {
		config_destroy(draft);
	} else {
		control_next_generation(control);
		rc = control_publish_quietly(control, draft) < 0 ? out_of_memory(cause) : 0;
	}
	control_settle(control);
	return rc;
}

void
control_refresh(struct control *control)
{
	struct config *draft = config_copy(control->config);
	struct cause cause = {"out of memory"};

	if (draft == NULL || control_commit(control, draft, &cause) < 0)
		log_warning("cannot follow a change in the system: %s", cause.text);
}

int
control_invoke(struct invocation *call, const struct parsed_command *parsed)
{
	call->command = parsed->command;
	call->values = parsed->values;
	call->given = parsed->given;
	call->aliased = parsed->aliased;
	return parsed->command->run(call);
}

static int
configure(struct invocation *call, const struct parsed_command *parsed)
{
	call->draft = config_copy(call->control->config);
	if (call->draft == NULL)
		return out_of_memory(call->cause);

	int rc = control_invoke(call, parsed);

	if (rc == 0)
		return control_commit(call->control, call->draft, call->cause);
	config_destroy(call->draft);
	return rc;
}

int
control_execute(struct invocation *call, const char *line)
{
	struct parsed_command parsed;
	int rc = command_parse(feature_commands(), line, &parsed, call->cause);

	if (rc == 0 && parsed.command != NULL)
		rc = parsed.command->flags & COMMAND_CONFIGURES ? configure(call, &parsed)
								: control_invoke(call, &parsed);
	explicit_bzero(&parsed, sizeof(parsed));
	return rc;
}
