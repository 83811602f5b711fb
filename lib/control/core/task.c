/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/task.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "clock/system.h"

#define LONGEST_TURN_NS (2 * NS_PER_MS)

struct task {
	struct tasks *tasks;
	void (*function)(void *argument);
	void *argument;
	sem_t turn;
	int64_t turn_began_ns;
	struct task *next;         /* among those that wait for a lock */
	struct task_lock *awaited; /* the lock that it waits for, if it may give that up */
	int refusal;               /* why it has given up, or 0 */
	bool abandoned;
	atomic_bool beside; /* it runs without the turn */
};

struct tasks {
	struct event_base *loop;
	int queue[2]; /* a pipe of the tasks that want a turn; it has room for them all */
	struct event *wanted;
	sem_t returned;
	unsigned int count;
};

static _Thread_local struct task *current;

static void
wait_for(sem_t *semaphore)
{
	while (sem_wait(semaphore) < 0 && errno == EINTR)
		continue;
}

static void
ask_for_turn(struct task *task)
{
	if (write(task->tasks->queue[1], &task, sizeof(struct task *)) < 0)
		abort();
}

static void
await_turn(void)
{
	wait_for(&current->turn);
	current->turn_began_ns = clock_read_ns(CLOCK_MONOTONIC);
}

static void
give_turn(evutil_socket_t fd, short what, void *argument)
{
	struct tasks *tasks = argument;
	struct task *task;

	(void)what;
	if (read(fd, &task, sizeof(struct task *)) != sizeof(struct task *))
		return;
	sem_post(&task->turn);
	wait_for(&tasks->returned);
}

void
task_step_aside(void)
{
	if (current == NULL)
		return;
	current->beside = true;
	sem_post(&current->tasks->returned);
}

void
task_step_in(void)
{
	if (current == NULL)
		return;
	current->beside = false;
	ask_for_turn(current);
	await_turn();
}

void
task_pause(void)
{
	if (current == NULL ||
	    clock_read_ns(CLOCK_MONOTONIC) - current->turn_began_ns < LONGEST_TURN_NS)
		return;
	ask_for_turn(current);
	sem_post(&current->tasks->returned);
	await_turn();
}

static void
wait_in_line(struct task_lock *lock)
{
	struct task **last = &lock->waiting;

	while (*last != NULL)
		last = &(*last)->next;
	*last = current;
	current->next = NULL;
	sem_post(&current->tasks->returned);
	await_turn();
}

static void
take(struct task_lock *lock)
{
	lock->held = true;
	lock->holder = current;
	lock->since_ns = clock_read_ns(CLOCK_MONOTONIC);
}

void
task_lock(struct task_lock *lock)
{
	if (current != NULL && lock->held)
		wait_in_line(lock);
	take(lock);
}

static void
refuse(struct task *task, int refusal)
{
	struct task **place = &task->awaited->waiting;

	while (*place != task)
		place = &(*place)->next;
	*place = task->next;
	task->awaited = NULL;
	task->refusal = refusal;
	ask_for_turn(task);
}

int
task_await(struct task_lock *lock)
{
	if (current != NULL && current->abandoned)
		return -ECANCELED;
	if (current != NULL && lock->held) {
		current->awaited = lock;
		current->refusal = 0;
		wait_in_line(lock);
		if (current->refusal < 0)
			return current->refusal;
	}
	take(lock);
	return 0;
}

struct patience {
	struct task *task;
	struct event *timer;
	int64_t began_ns;
	int64_t length_ns;
};

/* Sets the timer, or returns false if the time is up. A new holder may have put that off. */
static bool
stays_patient(const struct patience *patience, const struct task_lock *lock)
{
	const int64_t left_ns = MIN(lock->since_ns, patience->began_ns) + patience->length_ns -
				clock_read_ns(CLOCK_MONOTONIC);
	const struct timeval left = {left_ns / NS_PER_S, left_ns % NS_PER_S / NS_PER_US};

	return left_ns > 0 && evtimer_add(patience->timer, &left) == 0;
}

static void
on_patience_end(evutil_socket_t fd, short what, void *argument)
{
	const struct patience *patience = argument;
	struct task *task = patience->task;

	(void)fd;
	(void)what;
	if (task->awaited != NULL && !stays_patient(patience, task->awaited))
		refuse(task, -ETIMEDOUT);
}

int
task_await_within(struct task_lock *lock, int64_t patience_ns)
{
	struct patience patience = {current, NULL, clock_read_ns(CLOCK_MONOTONIC), patience_ns};

	if (current == NULL || !lock->held)
		return task_await(lock);
	patience.timer = evtimer_new(current->tasks->loop, on_patience_end, &patience);
	if (patience.timer == NULL)
		return -ENOMEM;

	const int rc = stays_patient(&patience, lock) ? task_await(lock) : -ETIMEDOUT;

	event_free(patience.timer);
	return rc;
}

struct task *
task_self(void)
{
	return current;
}

void
task_abandon(struct task *task)
{
	task->abandoned = true;
	if (task->awaited != NULL)
		refuse(task, -ECANCELED);
}

void
task_unlock(struct task_lock *lock)
{
	struct task *next = lock->waiting;

	lock->held = next != NULL;
	lock->holder = NULL;
	if (next == NULL)
		return;
	lock->waiting = next->next;
	next->awaited = NULL;
	ask_for_turn(next);
}

static void *
run_task(void *argument)
{
	struct task *task = current = argument;
	struct tasks *tasks = task->tasks;

	await_turn();
	task->function(task->argument);
	tasks->count--;
	sem_destroy(&task->turn);
	free(task);
	sem_post(&tasks->returned);
	return NULL;
}

int
task_start(struct tasks *tasks, void (*function)(void *argument), void *argument,
	   struct cause *cause)
{
	struct task *task = tasks->count < MAX_TASKS ? malloc(sizeof(*task)) : NULL;
	pthread_t thread;

	if (task != NULL) {
		*task = (struct task){.tasks = tasks, .function = function, .argument = argument};
		sem_init(&task->turn, 0, 0);
	}
	if (task == NULL || pthread_create(&thread, NULL, run_task, task) != 0) {
		free(task);
		return cause_set(cause, EAGAIN,
				 "no more work can be started, with %u job(s) unfinished",
				 tasks->count);
	}
	pthread_detach(thread);
	tasks->count++;
	ask_for_turn(task);
	return 0;
}

unsigned int
tasks_count(const struct tasks *tasks)
{
	return tasks->count;
}

struct tasks *
tasks_create(struct event_base *loop)
{
	struct tasks *tasks = calloc(1, sizeof(*tasks));

	if (tasks == NULL || pipe2(tasks->queue, O_CLOEXEC | O_NONBLOCK) < 0) {
		free(tasks);
		return NULL;
	}
	tasks->loop = loop;
	sem_init(&tasks->returned, 0, 0);
	tasks->wanted = event_new(loop, tasks->queue[0], EV_READ | EV_PERSIST, give_turn, tasks);
	if (tasks->wanted != NULL &&
	    event_priority_set(tasks->wanted, event_base_get_npriorities(loop) - 1) == 0 &&
	    event_add(tasks->wanted, NULL) == 0)
		return tasks;
	tasks_destroy(tasks);
	return NULL;
}

void
tasks_finish(struct tasks *tasks, int64_t within_ns, const struct task_lock *lock)
{
	const int64_t end_ns = clock_read_ns(CLOCK_MONOTONIC) + within_ns;

	while (tasks->count > 0 && clock_read_ns(CLOCK_MONOTONIC) < end_ns) {
		event_base_loop(tasks->loop, EVLOOP_ONCE | EVLOOP_NONBLOCK);
		usleep(100);
	}
	while (lock->holder != NULL && lock->holder->beside)
		usleep(100);
}

void
tasks_destroy(struct tasks *tasks)
{
	if (tasks == NULL)
		return;
	if (tasks->wanted != NULL)
		event_free(tasks->wanted);
	if (tasks->count > 0)
		return;
	close(tasks->queue[0]);
	close(tasks->queue[1]);
	sem_destroy(&tasks->returned);
	free(tasks);
}
