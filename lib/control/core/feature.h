/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A feature is one part of the control plane, with all that belongs to it: commands, configuration,
 * state, listeners, counters, telemetry and metrics. The core knows it only by this struct.
 */
#pragma once

#include "base/counter.h"
#include "base/table.h"
#include "shell/syntax.h"

#define MAX_FEATURES 64

struct config;
struct control;
struct dataplane_setup;
struct endpoint;
struct exposition;
struct port_status;
struct rules;
struct saving;

/** A table of counters, as `show counters` and the manual present it. */
struct counter_group {
	const char *title;
	const struct counter *counters;
};

/**
 * Every member is optional, and lists end with a zeroed row. Hooks run in the order of features.c,
 * except stop(), which runs in the reverse. Those that can fail return a negative errno.
 * acquire(), settle() and metrics() may call task_pause(), since they hold control->running.
 */
struct feature {
	const struct command *commands;

	/*
	 * Each configuration holds a struct of this size, without pointers, and a table of this
	 * type.
	 */
	size_t settings_size;
	const struct table_type *table_type;

	/** For completion: the params whose `names` is this kind take the names of that table. */
	const char *names;
	const struct table *(*named)(const struct config *config); /* NULL for its own table */
	size_t name_offset;                                        /* in an item */

	/** These options of `set` are fields of its settings or, if it has none, of the rules. */
	const struct param *set_options;

	/** Fills in the defaults that are not presets of set_options. */
	void (*set_defaults)(void *settings);

	/** Prints the commands that rebuild its part of a configuration. */
	void (*print)(const struct config *config, FILE *out);

	/** Logs what is legal in a loaded configuration, but probably not meant. */
	void (*review)(const struct config *config);

	/**
	 * Writes each typed-in secret to a file with save_secret(), and puts the file's path into
	 * the draft.
	 */
	int (*save_secrets)(struct saving *saving, const struct config *running,
			    struct config *draft, struct cause *cause);

	/** The core allocates this much zeroed state before it calls attach(). */
	size_t state_size;

	/** Makes or changes DPDK's devices, before they are counted as ports. */
	int (*attach)(struct control *control, const struct config *config,
		      struct dataplane_setup *setup, struct cause *cause);

	/** Fills in the setup of the ports and workers, once the ports are known. */
	int (*prepare)(struct control *control, const struct config *config,
		       struct dataplane_setup *setup, struct cause *cause);

	/** Runs once the ports are up, before the first commit. stop() follows even a failure. */
	int (*start)(struct control *control, struct cause *cause);
	void (*stop)(struct control *control);

	/** Undoes attach(), after the ports have been closed. It runs even if attach() did not. */
	void (*detach)(struct control *control);

	/**
	 * Completes and checks a draft, and changes nothing else. `control` is NULL when a
	 * configuration is only being checked.
	 */
	int (*finish)(struct control *control, struct config *draft, struct cause *cause);

	/**
	 * Takes the resources that a draft needs and that might be refused, such as sockets. It
	 * releases nothing, because the commit may still fail.
	 */
	int (*acquire)(struct control *control, const struct config *draft, struct cause *cause);

	/** Puts the tables that the network fills into rules that are about to be published. */
	void (*fill)(struct control *control, struct rules *rules);

	/** Runs whenever the workers have been given new rules, by a commit or without one. */
	void (*published)(struct control *control);

	/**
	 * Applies control->config, and releases the resources that it does not need. This also runs
	 * after a failed commit, to undo acquire().
	 */
	void (*settle)(struct control *control);

	const struct counter_group *counters;
	const struct endpoint *telemetry;
	int (*metrics)(struct control *control, struct exposition *page, struct cause *cause);

	/** Add what the driver does not know to a port's status, and zero those counts. */
	void (*amend_port)(struct control *control, uint16_t port, struct port_status *status);
	void (*clear_port)(struct control *control, uint16_t port);
	void (*clear_stats)(struct control *control);
};

/** Registers the program's NULL-terminated list. Call it before any other function here. */
void features_register(const struct feature *const *list);

/** Returns the feature at an index, or NULL at the index after the last. */
const struct feature *feature_at(unsigned int index);

/** Returns the position of a registered feature in the list. */
unsigned int feature_index(const struct feature *feature);

/* The loop declares `each`. */
#define FEATURES_FOREACH(each)                                                                     \
	for (const struct feature *(each) = feature_at(0); (each) != NULL;                         \
	     (each) = feature_at(feature_index(each) + 1))
