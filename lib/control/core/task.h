/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A task is work that may be long or may block, such as a command. It must not hold up the event
 * loop, where ARP, the clock and the watchdog live.
 *
 * Each task has a thread, but only one of them, or the loop, has the turn at any time. Whoever has
 * the turn may use all of the control lcore's state. A task gives it up only in the calls below, so
 * it knows where that state can change. Outside a task, as at start-up, those calls do nothing.
 */
#pragma once

#include <event2/event.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/cause.h"

/* The control socket may use half, and the metrics a quarter. The rest need only one each. */
#define MAX_TASKS 256

struct task;
struct task_lock;
struct tasks;

/** Returns NULL on failure. Tasks get their turns at the loop's lowest priority. */
struct tasks *tasks_create(struct event_base *loop);

/**
 * Runs the loop until every task has ended, or for so long. Those left get no more turns, but may
 * still run beside the loop. If the holder of `lock` does, this waits until it has stopped.
 */
void tasks_finish(struct tasks *tasks, int64_t within_ns, const struct task_lock *lock);

/** Frees what no unfinished task could still use. NULL is allowed. */
void tasks_destroy(struct tasks *tasks);

unsigned int tasks_count(const struct tasks *tasks);

/** Has the function run in a new task, at a later turn. Returns 0, or -EAGAIN and a cause. */
int task_start(struct tasks *tasks, void (*function)(void *argument), void *argument,
	       struct cause *cause);

/**
 * Between these two the task runs beside the loop. It may then block, but may use only what is its
 * own or never changes.
 */
void task_step_aside(void);
void task_step_in(void);

/** Lets the loop run if the task has had the turn for long. Call it often in a long job. */
void task_pause(void);

/** Keeps other tasks out of something while the holder pauses. It starts as zeros. */
struct task_lock {
	bool held;
	int64_t since_ns;    /* CLOCK_MONOTONIC */
	struct task *holder; /* the task that took it, if one did */
	struct task *waiting;
};

/** Waits for the lock, in order of arrival. The caller must have the turn for both calls. */
void task_lock(struct task_lock *lock);
void task_unlock(struct task_lock *lock);

/** Like task_lock(), but returns -ECANCELED without the lock if the task is abandoned. Else 0. */
int task_await(struct task_lock *lock);

/** It also returns -ETIMEDOUT once the holder, or this wait, has taken so long. */
int task_await_within(struct task_lock *lock, int64_t patience_ns);

/** Returns the calling task, or NULL. */
struct task *task_self(void);

/** Says that nobody wants an unfinished task's result. The caller must have the turn. */
void task_abandon(struct task *task);
