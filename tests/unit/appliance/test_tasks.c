/* SPDX-License-Identifier: BSD-3-Clause */
/* Tasks and a listener's clients, on a loop that the test turns by hand. */
#include <criterion/criterion.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "control/core/clients.h"
#include "control/core/commit.h"

#define MOST_CLIENTS 4
#define FLOOD 300

static struct control control;
static struct sockaddr_un address = {.sun_family = AF_UNIX};
static socklen_t address_length = sizeof(address);
static unsigned int served;

static void
set_up(void)
{
	signal(SIGPIPE, SIG_IGN);
	control.loop = event_base_new();
	control.tasks = tasks_create(control.loop);
}

static void
tear_down(void)
{
	tasks_destroy(control.tasks);
	event_base_free(control.loop);
}

TestSuite(tasks, .init = set_up, .fini = tear_down, .timeout = 60);

/* Runs the loop until nothing is ready. */
static void
turn(void)
{
	event_base_loop(control.loop, EVLOOP_NONBLOCK);
}

static size_t
measure(struct evbuffer *input)
{
	return evbuffer_get_length(input);
}

/* The request "wait" stands for work that cannot be given up. */
static void
serve(struct control *unused, char *request, struct evbuffer *output)
{
	(void)unused;
	if (strcmp(request, "wait") == 0)
		task_lock(&control.running);
	else if (task_await(&control.running) < 0)
		return;
	served++;
	evbuffer_add(output, "!", 1);
	task_unlock(&control.running);
}

static struct clients *
start_listening(void)
{
	static const struct client_protocol protocol = {
		.max_clients = MOST_CLIENTS, .max_request = 16, .measure = measure, .serve = serve};
	const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);

	cr_assert(bind(fd, (struct sockaddr *)&address, sizeof(sa_family_t)) == 0 &&
		  listen(fd, 1) == 0 &&
		  getsockname(fd, (struct sockaddr *)&address, &address_length) == 0);
	return clients_create(&control, fd, &protocol);
}

/* Sends a request on each of many connections, and returns the last. */
static int
flood(const char *request)
{
	int fd = -1;

	for (int i = 0; i < FLOOD; i++) {
		if (fd >= 0)
			close(fd);
		fd = socket(AF_UNIX, SOCK_STREAM, 0);
		cr_assert(connect(fd, (struct sockaddr *)&address, address_length) == 0 &&
			  write(fd, request, strlen(request)) > 0);
		turn();
	}
	return fd;
}

Test(tasks, dropped_clients_hold_few_tasks_and_a_later_one_is_answered)
{
	struct clients *clients = start_listening();
	char answer;

	task_lock(&control.running);

	const int last = flood("wait");

	cr_assert_eq(tasks_count(control.tasks), JOBS_PER_CLIENT * MOST_CLIENTS);
	task_unlock(&control.running);
	turn();
	cr_assert_eq(recv(last, &answer, 1, MSG_DONTWAIT), 1);
	close(last);
	clients_destroy(clients);
}

Test(tasks, the_waiting_work_of_a_dropped_client_is_skipped)
{
	struct clients *clients = start_listening();

	task_lock(&control.running);
	close(flood("ask"));
	cr_assert_eq(tasks_count(control.tasks), MOST_CLIENTS);
	clients_destroy(clients);
	turn();
	cr_assert(tasks_count(control.tasks) == 0 && served == 0);
}

static void
try_change(void *result)
{
	struct cause cause;

	*(int *)result = control_edit(&control, NULL, NULL, &cause);
}

Test(tasks, changes_that_wait_behind_a_stuck_one_are_refused_when_it_has_taken_30_s)
{
	struct cause cause;
	int results[2] = {0};

	task_lock(&control.editing);
	control.editing.since_ns -= 30 * NS_PER_S - 200 * NS_PER_MS;
	for (size_t i = 0; i < ARRAY_SIZE(results); i++)
		cr_assert_eq(task_start(control.tasks, try_change, &results[i], &cause), 0);
	while (tasks_count(control.tasks) > 0)
		event_base_loop(control.loop, EVLOOP_ONCE);
	cr_assert(results[0] == -EBUSY && results[1] == -EBUSY);
	cr_assert(control.editing.held && control.editing.waiting == NULL);
}

static void
work_beside_the_loop(void *done)
{
	task_lock(&control.running);
	task_step_aside();
	usleep(100000);
	*(atomic_bool *)done = true;
	task_step_in();
	task_unlock(&control.running);
}

Test(tasks, the_end_waits_for_a_task_that_uses_the_running_state)
{
	struct cause cause;
	atomic_bool done = false;

	cr_assert_eq(task_start(control.tasks, work_beside_the_loop, &done, &cause), 0);
	turn();
	tasks_finish(control.tasks, 0, &control.running);
	cr_assert(done);
	while (tasks_count(control.tasks) > 0)
		event_base_loop(control.loop, EVLOOP_ONCE);
}
