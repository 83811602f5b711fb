/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/load.h"

#include <libgen.h>
#include <limits.h>

#include "base/log.h"
#include "base/output.h"
#include "base/screen.h"
#include "base/textfile.h"
#include "control/core/commands.h"
#include "control/core/commit.h"
#include "reflect/seal.h"

/*
 * Refuses words that are not UTF-8, unless they were spelt as octets. A user name in another
 * encoding would never match.
 */
static int
check_encoding(const struct words *words, struct cause *cause)
{
	for (unsigned int i = 0; i < words->count && !words->has_octets; i++) {
		json_t *text = json_string(words->word[i]);

		if (text == NULL)
			return cause_set(cause, EINVAL,
					 "word %u is not UTF-8; save the file as UTF-8", i + 1);
		json_decref(text);
	}
	return 0;
}

/* The commit would do this too, but could not name the line. */
static int
acquire_for_line(const struct invocation *call)
{
	task_step_in();
	task_lock(&call->control->running);

	const int rc = control_acquire(call->control, call->draft, call->cause);

	task_unlock(&call->control->running);
	task_step_aside();
	return rc;
}

static int
run_action(struct invocation *call, const struct parsed_command *parsed)
{
	task_step_in();

	const int rc = control_invoke(call, parsed);

	json_decref(call->data);
	call->data = NULL;
	task_step_aside();
	return rc ?: output_flush("standard output", call->out, call->cause);
}

/*
 * The sources are read twice. With a draft only the commands that configure are run, and without
 * one only the others.
 */
static int
run_line(struct invocation *call, const char *line)
{
	struct parsed_command parsed;
	int rc = command_parse(feature_commands(), line, &parsed, call->cause)
			 ?: check_encoding(&parsed.words, call->cause);
	const struct command *command = rc == 0 ? parsed.command : NULL;

	if (command != NULL &&
	    ((command->flags & COMMAND_CONFIGURES) != 0) == (call->draft != NULL)) {
		rc = call->draft != NULL ? control_invoke(call, &parsed)
					 : run_action(call, &parsed);
		if (rc == 0 && command->flags & COMMAND_ACQUIRES && call->control != NULL)
			rc = acquire_for_line(call);
	}
	explicit_bzero(&parsed, sizeof(parsed));
	if (rc < 0)
		cause_prepend(call->cause, "%s", call->origin.text);
	return rc;
}

static int
run_file(struct invocation *call, const char *path)
{
	char *text = textfile_read(path, MAX_CONFIG_BYTES, call->cause), *rest = text, *line;
	char directory[PATH_MAX];
	int rc = text == NULL ? -EINVAL : 0;

	/* An empty file may be a failed copy. Warn only in the pass that takes effect. */
	if (rc == 0 && text[0] == '\0' && call->control != NULL && call->draft != NULL)
		log_warning("%s is empty, so the defaults apply: every sender is answered", path);
	snprintf(directory, sizeof(directory), "%s", path);
	call->directory = dirname(directory);
	for (unsigned int number = 1; rc == 0 && (line = textfile_next_line(&rest)) != NULL;
	     number++) {
		snprintf(call->origin.text, sizeof(call->origin.text), "%s:%u: ", path, number);
		rc = run_line(call, line);
	}
	call->directory = NULL;
	textfile_free(text);
	return rc;
}

static int
run_sources(struct invocation *call, const struct sources *sources)
{
	int rc = sources->file != NULL ? run_file(call, sources->file) : 0;

	for (size_t i = 0; i < sources->command_count && rc == 0; i++) {
		snprintf(call->origin.text, sizeof(call->origin.text), "-e:%zu: ", i + 1);
		rc = run_line(call, sources->commands[i]);
	}
	return rc;
}

struct config *
load_config(struct control *control, const struct sources *sources, struct cause *cause)
{
	struct invocation call = {
		.control = control, .draft = config_create(), .out = stdout, .cause = cause};
	int rc = call.draft == NULL ? out_of_memory(cause) : run_sources(&call, sources);

	if (rc == 0 && (control != NULL || control_finish(NULL, call.draft, cause) == 0))
		return call.draft;
	config_destroy(call.draft);
	return NULL;
}

int
load_run_actions(struct control *control, struct cause *cause)
{
	struct invocation call = {.control = control, .out = stdout, .cause = cause};

	task_step_aside();
	screen_set_columns(screen_measure(fileno(stdout)));

	const int rc = run_sources(&call, &control->sources);

	fflush(stdout);
	task_step_in();
	return rc;
}

void
load_review(const struct config *config)
{
	FEATURES_FOREACH(feature)
		if (feature->review != NULL)
			feature->review(config);
}

static int
reload(struct config **draft, void *argument, struct cause *cause)
{
	struct control *control = argument;
	struct config *loaded = load_config(control, &control->sources, cause);

	if (loaded == NULL)
		return -EINVAL;
	load_review(loaded);
	rules_inherit(&loaded->rules, &(*draft)->rules);
	config_destroy(*draft);
	*draft = loaded;
	return 0;
}

int
load_again(struct control *control, struct cause *cause)
{
	if (control->sources.file == NULL)
		return cause_set(cause, ENOENT,
				 "there is no file to reload; start with --config FILE");

	const int rc = control_edit(control, reload, control, cause);

	/* Release what the lines before a bad one acquired. */
	if (rc < 0) {
		task_lock(&control->running);
		control_settle(control);
		task_unlock(&control->running);
	}
	return rc;
}
