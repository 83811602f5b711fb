/* SPDX-License-Identifier: BSD-3-Clause */
/* Commands about the program itself. */
#include "control/core/commands.h"
#include "control/core/load.h"
#include "shell/help.h"

struct help_values {
	const char *topic;
};

static const struct param help_params[] = {
	{"TOPIC", &param_text, PARAM_FIELD(struct help_values, topic),
	 .help = "a command's first word"},
	{0},
};

static int
run_show_config(struct invocation *call)
{
	const struct config *config = call->control->config;

	task_step_aside();
	config_print(config, call->out);
	task_step_in();
	return 0;
}

static int
run_reload(struct invocation *call)
{
	return load_again(call->control, call->cause);
}

static int
run_help(struct invocation *call)
{
	const char *topic = ((const struct help_values *)call->values)->topic;

	if (!command_help(feature_commands(), topic ?: "", call->out))
		return cause_set(call->cause, ENOENT,
				 "no command starts with that; 'help' lists them all");
	return 0;
}

static int
run_quit(struct invocation *call)
{
	/* Leave time for the answer to reach the client. */
	const struct timeval delay = {.tv_usec = 10000};

	return event_base_loopexit(call->control->loop, &delay) == 0 ? 0
								     : out_of_memory(call->cause);
}

static const struct command commands[] = {
	{"show config", "Print commands that rebuild the configuration", .run = run_show_config},
	{"reload", "Read the configuration file again, as SIGHUP does", COMMAND_MAY_BLOCK,
	 .run = run_reload},
	{"help", "List the commands", .run = run_help},
	{"help TOPIC", "Explain commands and their settings", .run = run_help,
	 .params = help_params},
	{"quit", "End the reflector; in dpdk-stamp-cli's shell, only leave", .run = run_quit},
	{0},
};

const struct feature feature_program = {.commands = commands};
