/* SPDX-License-Identifier: BSD-3-Clause */
/* The reflector's main program. It reads the options, starts DPDK and runs the control lcore. */
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <termios.h>
#include <unistd.h>

#include "base/log.h"
#include "base/output.h"
#include "control/core/lifecycle.h"
#include "control/core/load.h"
#include "control/host/iface_port.h"
#include "control/process/supervisor.h"
#include "eal.h"
#include "ready.h"
#include "shell/client.h"
#include "shell/prompt.h"

static void
prepare_process(void)
{
	struct rlimit files;
	sigset_t signals;

	/* Block these before any thread exists, so that only the control loop receives them. */
	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGHUP);
	sigprocmask(SIG_SETMASK, &signals, NULL);
	/* VLANs, groups and TWAMP clients each take descriptors. */
	if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}
}

static _Atomic bool shell_output_lost;

static void *
run_shell(void *file_prefix)
{
	struct sockaddr_un address;
	struct cause ignored;

	if (shell_socket_address(file_prefix, &address, &ignored) == 0)
		shell_output_lost = prompt_run(&address, PROMPT_BUILT_IN) == -EIO;
	kill(getpid(), SIGTERM);
	return NULL;
}

static int
serve(struct control *control, bool interactive, struct cause *cause)
{
	struct supervisor supervisor;
	struct termios terminal;
	pthread_t shell;
	bool has_terminal = interactive && tcgetattr(STDIN_FILENO, &terminal) == 0;

	ready_announce(control);
	if (interactive &&
	    (pthread_create(&shell, NULL, run_shell, (void *)control->file_prefix) != 0 ||
	     pthread_detach(shell) != 0))
		return cause_set(cause, EAGAIN, "cannot start the shell's thread");

	int rc = supervisor_start(&supervisor, control, cause) ?: control_run(control, cause);

	supervisor_stop(&supervisor);
	/* A signal can end us while the line editor has the terminal in raw mode. */
	if (has_terminal)
		tcsetattr(STDIN_FILENO, TCSANOW, &terminal);
	if (rc == 0 && shell_output_lost)
		return cause_set(cause, EIO, "some of the shell's output could not be written");
	return rc;
}

static struct control control;

static int
run(const struct options *options, struct cause *cause)
{
	struct config *checked = load_config(NULL, &options->sources, cause);
	int rc = checked != NULL ? 0 : -EINVAL;

	if (rc == 0 && options->check)
		load_review(checked);
	config_destroy(checked);
	if (rc == 0 && options->check)
		puts("The configuration is valid.");
	if (rc < 0 || options->check)
		return rc ?: output_flush("standard output", stdout, cause);
	for (size_t i = 0; i < options->iface_count; i++)
		if (iface_check(options->ifaces[i], cause) < 0)
			return -ENODEV;
	control.sources = options->sources;
	control.ifaces = options->ifaces;
	control.iface_count = options->iface_count;
	prepare_process();
	if (eal_start(options, &control.file_prefix, cause) < 0)
		return -EINVAL;
	log_start_writer();
	rc = control_start(&control, cause) ?: serve(&control, options->interactive, cause);

	unsigned int lost = control_stop(&control);

	if (rc == 0 && lost > 0)
		log_warning("%u mbufs were not returned to their pool", lost);
	if (!control.tasks_left)
		rte_eal_cleanup();
	return rc;
}

int
main(int argc, char **argv)
{
	struct options options;
	struct cause cause;

	/* A write to a closed pipe or past the file size limit must fail, not kill us. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);

	int status = options_parse(&options, argc, argv);

	if (status == EXIT_SUCCESS && output_flush("standard output", stdout, &cause) < 0) {
		log_info("%s", cause.text);
		status = EXIT_FAILURE;
	} else if (status < 0) {
		status = run(&options, &cause) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
		if (status != EXIT_SUCCESS)
			log_info("%s", cause.text);
	}
	log_flush();
	if (!control.tasks_left)
		free((void *)options.sources.commands);
	return status;
}
