/* SPDX-License-Identifier: BSD-3-Clause */
/* Commands about the program itself. */
#include <rte_version.h>

#include "base/log.h"
#include "clock/system.h"
#include "control/core/commands.h"
#include "control/core/load.h"
#include "shell/help.h"
#include "shell/render.h"

extern const struct feature feature_program;

static int64_t *
start_time_of(const struct control *control)
{
	return control_state(control, &feature_program);
}

struct help_values {
	const char *topic;
};

static const struct param help_params[] = {
	{"TOPIC", &param_text, PARAM_FIELD(struct help_values, topic),
	 .help = "a command or its first words, a setting, or both"},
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

	task_step_aside();

	const int rc = command_help(feature_commands(), topic ?: "", call->out, call->cause);

	task_step_in();
	return rc;
}

static int
run_show_version(struct invocation *call)
{
	const int64_t uptime_ns = clock_read_ns(CLOCK_BOOTTIME) - *start_time_of(call->control);

	call->data = json_pack("{ss ss sI}", "version", STAMP_VERSION, "dpdk",
			       strrchr(rte_version(), ' ') + 1, "uptime_s",
			       JSON_INT(uptime_ns / NS_PER_S));
	render_fields(call->data, call->out);
	return 0;
}

static int
run_quit(struct invocation *call)
{
	/* Leave time for the answer to reach the client. */
	const struct timeval delay = {.tv_usec = 10000};

	if (event_base_loopexit(call->control->loop, &delay) != 0)
		return out_of_memory(call->cause);
	log_info("stopping: it got the command 'quit'");
	/* Among the start-up commands, the log has said it, and the output may be a script's data.
	 */
	if (call->origin.text[0] == '\0')
		fputs("The reflector is stopping.\n", call->out);
	return 0;
}

static int
start(struct control *control, struct cause *cause)
{
	(void)cause;
	*start_time_of(control) = clock_read_ns(CLOCK_BOOTTIME);
	return 0;
}

static const struct command commands[] = {
	{"show config", "Print commands that rebuild the configuration", .run = run_show_config},
	{"show version", "Show the versions, and how long it has run", .run = run_show_version},
	{"reload", "Read the configuration file again, as SIGHUP does", COMMAND_MAY_BLOCK,
	 .run = run_reload},
	{"help", "List the commands", .run = run_help},
	{"help TOPIC", "Explain a command or a setting", COMMAND_TAKES_TOPIC, .run = run_help,
	 .params = help_params},
	{"quit", "Stop the reflector; in dpdk-stamp-cli's shell, only leave", COMMAND_STOPS,
	 .run = run_quit},
	{0},
};

const struct feature feature_program = {
	.commands = commands, .state_size = sizeof(int64_t), .start = start};
