/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/commit.h"
#include <unistd.h>

#include "base/log.h"
#include "control/core/commands.h"
#include "reflect/seal.h"

/* To free more rules than this takes over a millisecond, which is not for the event loop. */
#define MANY_CHANGES 1024
#define RECLAIM_PAUSE_US 200
#define RECLAIM_PAUSES 5000

/* A change is refused once it, or the one ahead, has waited this long. The shell waits longer. */
#define STUCK_AFTER_NS (30 * NS_PER_S)

static void
destroy_rules(void *rules)
{
	if (rules != NULL)
		rules_free(rules);
	free(rules);
}

static void
publish_in(struct control *control, struct rules *rules)
{
	struct rules *old = control->rules;

	rules_copy(rules, &control->config->rules);
	rules->generation = control->generation;
	rules->train_bucket = &control->dataplane.train_bucket;
	rules->replays = control->dataplane.replays;
	FEATURES_FOREACH(feature)
		if (feature->fill != NULL)
			feature->fill(control, rules);
	rules_index_ports(rules);
	control->rules = rules;
	atomic_store(&control->dataplane.shared.rules, rules);
	FEATURES_FOREACH(feature)
		if (feature->published != NULL)
			feature->published(control);
	dataplane_retire(&control->dataplane, old, destroy_rules);
}

int
control_publish(struct control *control)
{
	struct rules *rules = malloc(sizeof(*rules));

	if (rules == NULL)
		return -ENOMEM;
	publish_in(control, rules);
	return 0;
}

void
control_withdraw(struct control *control)
{
	destroy_rules(control->rules);
	config_destroy(control->config);
}

int
control_acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	int rc = 0;

	FEATURES_FOREACH(feature)
		if (rc == 0 && feature->acquire != NULL) {
			rc = feature->acquire(control, draft, cause);
			task_pause();
		}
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
		if (control->config != NULL && feature->settle != NULL) {
			feature->settle(control);
			task_pause();
		}
}

static void
discard(struct config *config)
{
	task_step_aside();
	config_destroy(config);
	task_step_in();
}

/* Waits until the loop has freed the old rules, so that the last holder of their items is a task.
 */
static void
outlast_old_rules(struct dataplane *dataplane)
{
	const unsigned int retired = dataplane->retired_tail;

	for (int i = 0; i < RECLAIM_PAUSES && !dataplane_reclaim(dataplane, retired); i++) {
		task_step_aside();
		usleep(RECLAIM_PAUSE_US);
		task_step_in();
	}
}

/* Returns about how many rules the draft changes, or a negative errno. */
static int
prepare(struct control *control, struct config *draft, struct cause *cause)
{
	int rc = control_finish(control, draft, cause);

	if (rc < 0)
		return rc;
	task_step_aside();
	rc = rules_seal(&draft->rules);
	task_step_in();
	return rc < 0 ? out_of_memory(cause) : control_acquire(control, draft, cause) ?: rc;
}

static int
commit_locked(struct control *control, struct config *draft, struct cause *cause)
{
	struct rules *rules = malloc(sizeof(*rules));
	const int changes = rules != NULL ? prepare(control, draft, cause) : out_of_memory(cause);
	struct config *old = control->config;

	if (changes < 0) {
		free(rules);
		control_settle(control);
		discard(draft);
		return changes;
	}
	control->config = draft;
	control_next_generation(control);
	publish_in(control, rules);
	control_settle(control);
	if (changes > MANY_CHANGES)
		outlast_old_rules(&control->dataplane);
	discard(old);
	return 0;
}

int
control_commit(struct control *control, struct config *draft, struct cause *cause)
{
	task_lock(&control->running);

	const int rc = commit_locked(control, draft, cause);

	task_unlock(&control->running);
	return rc;
}

void
control_refresh(struct control *control)
{
	struct config *draft = config_copy(control->config);
	struct cause cause = {"out of memory"};

	if (draft == NULL || commit_locked(control, draft, &cause) < 0)
		log_warning("cannot follow a change in the system: %s", cause.text);
}

int
control_edit(struct control *control,
	     int (*edit)(struct config **draft, void *argument, struct cause *cause),
	     void *argument, struct cause *cause)
{
	int rc = task_await_within(&control->editing, STUCK_AFTER_NS);

	if (rc == -ETIMEDOUT)
		return cause_set(
			cause, EBUSY,
			"an earlier change has not ended after %d s; it may be waiting for a disk",
			(int)(STUCK_AFTER_NS / NS_PER_S));
	if (rc < 0)
		return rc == -ENOMEM ? out_of_memory(cause) : client_has_gone(cause);

	struct config *draft = config_copy(control->config);

	task_step_aside();
	rc = draft != NULL ? edit(&draft, argument, cause) : out_of_memory(cause);
	if (rc < 0)
		config_destroy(draft);
	task_step_in();
	if (rc == 0)
		rc = control_commit(control, draft, cause);
	task_unlock(&control->editing);
	return rc;
}

static void
describe_call(struct invocation *call, const struct parsed_command *parsed)
{
	call->command = parsed->command;
	call->values = parsed->values;
	call->given = parsed->given;
	call->aliased = parsed->aliased;
}

int
control_invoke(struct invocation *call, const struct parsed_command *parsed)
{
	const bool locks = !(parsed->command->flags & (COMMAND_CONFIGURES | COMMAND_MAY_BLOCK));

	describe_call(call, parsed);
	if (locks && task_await(&call->control->running) < 0)
		return client_has_gone(call->cause);

	const int rc = parsed->command->run(call);

	if (locks)
		task_unlock(&call->control->running);
	return rc;
}

static int
configure(struct config **draft, void *argument, struct cause *cause)
{
	struct invocation *call = argument;

	(void)cause;
	call->draft = *draft;
	return call->command->run(call);
}

int
control_execute(struct invocation *call, const char *line)
{
	struct parsed_command parsed;
	int rc = command_parse(feature_commands(), line, &parsed, call->cause);

	if (rc == 0 && parsed.command != NULL) {
		describe_call(call, &parsed);
		rc = parsed.command->flags & COMMAND_CONFIGURES
			     ? control_edit(call->control, configure, call, call->cause)
			     : control_invoke(call, &parsed);
	}
	explicit_bzero(&parsed, sizeof(parsed));
	return rc;
}
