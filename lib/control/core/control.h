/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The control lcore: one event loop and its tasks, which own the configuration. Other threads
 * (telemetry, the shell) reach it through the control socket like any client.
 */
#pragma once

#include <event2/event.h>

#include "base/json.h"
#include "base/words.h"
#include "control/core/config.h"
#include "control/core/task.h"
#include "dataplane/dataplane.h"
#include "wire/param.h"

/** The sources of the commands that are read at start-up and at each reload. */
struct sources {
	const char *file; /* or NULL */
	const char *const *commands;
	size_t command_count;
};

struct control {
	/* The program sets these before control_start(). */
	struct sources sources;
	const char *file_prefix;
	const char *const *ifaces;
	size_t iface_count;

	struct event_base *loop;
	struct dataplane dataplane;
	struct config *config; /* running, and never edited; NULL before the first commit */
	struct rules *rules;   /* its rules, with the tables that the network fills */
	uint32_t generation;
	struct tasks *tasks;
	struct event *ready; /* if there is one, it is activated once the start has succeeded */
	bool stopping;       /* tasks that would go on for ever must end */
	bool tasks_left;     /* one may wake from a disk, so its memory and DPDK's must stay */
	bool reloading;      /* a task serves SIGHUP */
	bool reload_wanted;  /* one has come since it last began to reload */

	/* A task holds this from when it copies the configuration until it has committed the copy.
	 */
	struct task_lock editing;

	/*
	 * A task holds this to commit, or to keep `config` and what the features have made of it as
	 * they are while it pauses. It never waits for a disk meanwhile. `editing` is taken first.
	 */
	struct task_lock running;
	unsigned int features_started;
	struct cause failure; /* why the program must end, or empty */

	void *states[MAX_FEATURES];
};

/** The place where a command was read, as "FILE:LINE: ". It is empty for a typed command. */
struct origin {
	char text[sizeof(struct cause)];
};

/** The argument of a command's handler. */
struct invocation {
	struct control *control; /* NULL while a configuration is only being checked */
	struct config *draft;    /* for COMMAND_CONFIGURES; otherwise NULL */
	const struct command *command;
	const void *values;
	const uint64_t *given;
	const uint64_t *aliased;
	const char *directory; /* the base of relative paths, or NULL */
	struct origin origin;
	FILE *out;
	json_t *data; /* the result for programs, if there is one; the caller frees it */
	struct cause *cause;
};

/** Returns the state that the core allocated for a feature, or NULL if its state_size is 0. */
static inline void *
control_state(const struct control *control, const struct feature *feature)
{
	return control->states[feature_index(feature)];
}

/** Makes every session look its policy up again once the next draft is published. */
static inline void
control_next_generation(struct control *control)
{
	control->generation = control->generation + 1 ?: 1;
}

/** Calls back every interval_ns until control_cancel(). Returns NULL and a cause on failure. */
struct event *control_every(struct control *control, int64_t interval_ns,
			    event_callback_fn callback, void *argument, struct cause *cause);

/** Calls back while fd is readable, until control_cancel(). It fails like control_every(). */
struct event *control_watch(struct control *control, int fd, event_callback_fn callback,
			    void *argument, struct cause *cause);

/**
 * Ends the loop, and then the program with a failure, so that a service manager starts it again.
 */
static inline void
control_fail(struct control *control, const struct cause *cause)
{
	control->failure = *cause;
	event_base_loopexit(control->loop, NULL);
}

/** Stops and frees a timer or a watch. NULL is allowed. */
static inline void
control_cancel(struct event *event)
{
	if (event != NULL)
		event_free(event);
}

static inline int
out_of_memory(struct cause *cause)
{
	return cause_set(cause, ENOMEM, "out of memory");
}

static inline int
client_has_gone(struct cause *cause)
{
	return cause_set(cause, ECANCELED, "the client has gone");
}
