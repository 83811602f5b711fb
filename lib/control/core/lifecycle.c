/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/lifecycle.h"

#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/log.h"
#include "base/textfile.h"
#include "control/core/commit.h"
#include "control/core/load.h"

/*
 * Events start in the middle priority. Tasks and peers' connections take the lowest, and the loop
 * looks for the others this often while it serves those.
 */
#define PRIORITIES 3
#define DISPATCH_US 2000

#define FINISH_WITHIN_NS (5 * NS_PER_S)

static int
make_loop(struct control *control, struct cause *cause)
{
	struct event_config *options = event_config_new();

	if (options == NULL)
		return out_of_memory(cause);
	/*
	 * libevent's default clock may tick only every 4 ms, but some timers must fire each
	 * millisecond.
	 */
	event_config_set_flag(options, EVENT_BASE_FLAG_PRECISE_TIMER);
	event_config_set_max_dispatch_interval(options, &(struct timeval){.tv_usec = DISPATCH_US},
					       -1, PRIORITIES - 1);
	control->loop = event_base_new_with_config(options);
	event_config_free(options);
	if (control->loop != NULL && event_base_priority_init(control->loop, PRIORITIES) == 0)
		control->tasks = tasks_create(control->loop);
	return control->tasks != NULL ? 0 : cause_set(cause, ENOMEM, "cannot make the event loop");
}

static int
make_states(struct control *control, struct cause *cause)
{
	FEATURES_FOREACH(feature) {
		if (feature->state_size == 0)
			continue;
		control->states[feature_index(feature)] = calloc(1, feature->state_size);
		if (control_state(control, feature) == NULL)
			return out_of_memory(cause);
	}
	return 0;
}

static int
start_ports_as(struct control *control, const struct config *config, struct cause *cause)
{
	struct dataplane *dataplane = &control->dataplane;
	struct dataplane_setup setup = {0};
	int rc = 0;

	FEATURES_FOREACH(feature)
		if (rc == 0 && feature->attach != NULL)
			rc = feature->attach(control, config, &setup, cause);
	rc = rc ?: dataplane_probe(dataplane, cause);
	FEATURES_FOREACH(feature)
		if (rc == 0 && feature->prepare != NULL)
			rc = feature->prepare(control, config, &setup, cause);
	return rc ?: dataplane_prepare(dataplane, &setup, cause);
}

/* Some settings are needed before the ports start, so the commands are read once for those. */
static int
start_ports(struct control *control, struct cause *cause)
{
	struct config *config = load_config(NULL, &control->sources, cause);
	int rc = config != NULL ? start_ports_as(control, config, cause) : -EINVAL;

	config_destroy(config);
	return rc;
}

int
control_start(struct control *control, struct cause *cause)
{
	textfile_refuse_streams();

	int rc = make_states(control, cause) ?: make_loop(control, cause) ?: start_ports(control, cause);

	while (rc == 0 && feature_at(control->features_started) != NULL) {
		const struct feature *feature = feature_at(control->features_started++);

		rc = feature->start != NULL ? feature->start(control, cause) : 0;
	}
	if (rc < 0)
		return rc;

	struct config *draft = load_config(control, &control->sources, cause);

	if (draft == NULL || control_commit(control, draft, cause) < 0)
		return -EINVAL;
	load_review(control->config);
	dataplane_launch(&control->dataplane);
	return 0;
}

static void
reload(void *argument)
{
	struct control *control = argument;
	struct cause cause;

	while (control->reload_wanted) {
		control->reload_wanted = false;
		if (load_again(control, &cause) < 0)
			log_info("reload failed, and nothing has changed: %s", cause.text);
		else
			log_info("reloaded");
	}
	control->reloading = false;
}

/* One task serves any number of signals, so that they cannot use the tasks up. */
static void
want_reload(struct control *control)
{
	struct cause cause;

	control->reload_wanted = true;
	if (control->reloading)
		return;
	control->reloading = task_start(control->tasks, reload, control, &cause) == 0;
	if (!control->reloading)
		log_info("reload failed, and nothing has changed: %s", cause.text);
}

static void
run_actions(void *argument)
{
	struct control *control = argument;
	struct cause cause;

	if (load_run_actions(control, &cause) < 0)
		control_fail(control, &cause);
	else if (control->ready != NULL)
		event_active(control->ready, 0, 0);
}

static void
on_signal(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	struct signalfd_siginfo info;

	(void)what;
	if (read(fd, &info, sizeof(info)) != sizeof(info))
		return;
	if (info.ssi_signo == SIGHUP) {
		want_reload(control);
		return;
	}
	/* The built-in shell sends a signal when it ends, and has said why. */
	if (info.ssi_pid != (uint32_t)getpid())
		log_info("stopping: it got SIG%s", sigabbrev_np((int)info.ssi_signo));
	event_base_loopexit(control->loop, NULL);
}

int
control_run(struct control *control, struct cause *cause)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGHUP);

	int fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);

	if (fd < 0)
		return cause_set(cause, EIO, "cannot wait for signals: %m");

	struct event *event = control_watch(control, fd, on_signal, control, cause);
	int rc = event == NULL ? -ENOMEM : task_start(control->tasks, run_actions, control, cause);

	if (rc == 0)
		event_base_dispatch(control->loop);
	control->stopping = true;
	/* Its holder may be using what the features are about to free, and waits for no disk. */
	tasks_finish(control->tasks, FINISH_WITHIN_NS, &control->running);
	control->tasks_left = tasks_count(control->tasks) > 0;
	if (control->failure.text[0] != '\0')
		rc = cause_set(cause, EIO, "%s", control->failure.text);
	control_cancel(event);
	close(fd);
	return rc;
}

unsigned int
control_stop(struct control *control)
{
	dataplane_halt(&control->dataplane);
	while (control->features_started > 0) {
		const struct feature *feature = feature_at(--control->features_started);

		if (feature->stop != NULL)
			feature->stop(control);
	}

	unsigned int lost = dataplane_close(&control->dataplane);

	/* The loop is made after the states, so without it no feature has attached anything. */
	FEATURES_FOREACH(feature)
		if (control->loop != NULL && feature->detach != NULL)
			feature->detach(control);
	if (control->tasks_left)
		return lost;
	control_withdraw(control);
	FEATURES_FOREACH(feature)
		free(control_state(control, feature));
	tasks_destroy(control->tasks);
	if (control->loop != NULL)
		event_base_free(control->loop);
	return lost;
}
