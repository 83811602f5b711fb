/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The control lcore: one thread and one event loop, which own the configuration. Other threads
 * (telemetry, the shell) reach it through the control socket like any client.
 */
#pragma once

#include <event2/event.h>
#include <jansson.h>
#include <sys/queue.h>

#include "control/core/config.h"
#include "dataplane/dataplane.h"
#include "shell/command.h"
#include "wire/param.h"

/** Where the start-up commands come from, and a reload's. */
struct sources {
	const char *file; /* or NULL */
	const char *const *commands;
	size_t command_count;
};

struct control {
	/* From the program. */
	struct sources sources;
	const char *file_prefix;
	const char *const *ifaces;
	size_t iface_count;

	struct event_base *loop;
	struct dataplane dataplane;
	struct config *config; /* running, and never edited; NULL before the first commit */
	uint32_t generation;
	unsigned int features_started;

	/* Each feature's own state. */
	LIST_HEAD(, host) hosts;
	uint64_t hosts_made;

	struct groups *groups;
	struct ifaces *shared_ports;
	struct taps *taps;
	struct next_hops *next_hops;
	struct timekeeping *timekeeping;
	struct twamp *twamp;
	struct sctp *sctp;
	LIST_HEAD(, started_sender) runs;
	struct sender_service *sender_services[RTE_MAX_LCORE];
	struct watch *watch;
	struct server *server;
	struct metrics *metrics;
	struct capture *capture;
	struct top *top;
};

/** What a command's handler gets. */
struct invocation {
	struct control *control; /* NULL while a configuration is only being checked */
	struct config *draft;    /* for COMMAND_CONFIGURES; otherwise NULL */
	const void *values;
	const uint64_t *given;
	const char *directory; /* that relative paths start from, or NULL */
	struct origin origin;
	FILE *out;
	json_t *data; /* the result for programs, if there is one; the caller frees it */
	struct cause *cause;
};

/** One part of the control plane. Every member is optional. features.c lists them all. */
struct feature {
	const struct command *commands;
	/** Prints the commands that rebuild its part of a configuration. */
	void (*print)(const struct config *config, FILE *out);
	/** Runs once the ports are up, before the first commit. stop() follows even a failure. */
	int (*start)(struct control *control, struct cause *cause);
	/** Completes and checks a draft, without side effects. The control may be NULL. */
	int (*finish)(struct control *control, struct config *draft, struct cause *cause);
	/** Takes what a draft needs and might be refused, such as a socket. Gives nothing up. */
	int (*acquire)(struct control *control, const struct config *draft, struct cause *cause);
	/** Matches the outside world to control->config, after a commit or a failed one. */
	void (*settle)(struct control *control);
	void (*clear_stats)(struct control *control);
	void (*stop)(struct control *control);
};

/** Both end in NULL. */
extern const struct feature *const features[];
const struct command *const *feature_commands(void);

/** Brings up ports and workers, after rte_eal_init(). Call control_stop() whatever it returns. */
int control_start(struct control *control, struct cause *cause);

/** Runs until `quit`, SIGINT or SIGTERM. The signals, and SIGHUP, must be blocked in all threads.
 */
int control_run(struct control *control, struct cause *cause);

/** Returns how many mbufs were lost. */
unsigned int control_stop(struct control *control);

/** Makes a draft the running configuration, or changes nothing. It takes the draft either way. */
int control_commit(struct control *control, struct config *draft, struct cause *cause);

/** Commits the running configuration afresh, after something that finish() reads has changed. */
void control_refresh(struct control *control);

/** Publishes a draft that differs only in what no session caches, such as next hops. */
int control_publish_quietly(struct control *control, struct config *draft);

/** Makes every session look its policy up again once the next draft is published. */
static inline void
control_next_generation(struct control *control)
{
	control->generation = control->generation + 1 ?: 1;
}

/** Runs one command line. The caller sets call->control, directory, out and cause. */
int control_execute(struct invocation *call, const char *line);

/** Calls back every interval_ns until event_free(). Returns NULL and a cause on failure. */
struct event *control_every(struct control *control, int64_t interval_ns,
			    event_callback_fn callback, void *argument, struct cause *cause);

/** Calls back whenever the descriptor is readable, until event_free(). The same on failure. */
struct event *control_watch(struct control *control, int fd, event_callback_fn callback,
			    void *argument, struct cause *cause);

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
