/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A feature is one part of the control plane, with all that belongs to it: commands, configuration,
 * state, listeners, counters, telemetry and metrics. The core calls its hooks and knows no more.
 */
#pragma once

#include "base/counter.h"
#include "base/table.h"
#include "shell/syntax.h"

#define MAX_FEATURES 48

struct config;
struct control;
struct dataplane_setup;
struct endpoint;
struct exposition;
struct port_status;
struct saving;

/** A table of counters, as `show counters` and the manual present it. */
struct counter_group {
	const char *title;
	const struct counter *counters;
};

/** Every member is optional. Lists end with a zeroed row. Hooks run in the features' order. */
struct feature {
	const struct command *commands;

	/* Its part of a configuration: a struct without pointers, and a table. */
	size_t settings_size;
	const struct table_type *table_type;

	/** What `set` can change: fields of its settings or, if it has none, of the rules. */
	const struct param *set_options;

	/** Fills in the defaults that are not presets of set_options. */
	void (*set_defaults)(void *settings);

	/** Prints the commands that rebuild its part of a configuration. */
	void (*print)(const struct config *config, FILE *out);

	/** Gives each secret that was typed in a file, with save_secret(), and notes it in the
	 * draft. */
	int (*save_secrets)(struct saving *saving, const struct config *running,
			    struct config *draft, struct cause *cause);

	/** Its state while the program runs. The core allocates it, zeroed, before any hook. */
	size_t state_size;

	/** Makes or changes DPDK's devices, before they are counted as ports. */
	int (*attach)(struct control *control, const struct config *config,
		      struct dataplane_setup *setup, struct cause *cause);

	/** Says how the ports and workers are to be set up, once the ports are known. */
	int (*prepare)(struct control *control, const struct config *config,
		       struct dataplane_setup *setup, struct cause *cause);

	/** Runs once the ports are up, before the first commit. stop() follows even a failure. */
	int (*start)(struct control *control, struct cause *cause);
	void (*stop)(struct control *control);

	/** Undoes attach(), after the ports have been closed. It runs even if attach() did not. */
	void (*detach)(struct control *control);

	/** Completes and checks a draft, without side effects. The control may be NULL. */
	int (*finish)(struct control *control, struct config *draft, struct cause *cause);

	/** Takes what a draft needs and might be refused, such as a socket. It gives nothing up. */
	int (*acquire)(struct control *control, const struct config *draft, struct cause *cause);

	/** Runs whenever the workers have been given new rules, by a commit or without one. */
	void (*published)(struct control *control);

	/** Matches the outside world to control->config, after a commit or a failed one. */
	void (*settle)(struct control *control);

	const struct counter_group *counters;
	const struct endpoint *telemetry;
	int (*metrics)(struct control *control, struct exposition *page, struct cause *cause);

	/** Adds what it knows of a port, and the driver does not. */
	void (*amend_port)(struct control *control, uint16_t port, struct port_status *status);
	void (*clear_stats)(struct control *control);
};

/** Takes the program's list, which ends in NULL, before anything else here is used. */
void features_register(const struct feature *const *list);

/** Returns NULL just past the last. */
const struct feature *feature_at(unsigned int index);
unsigned int feature_index(const struct feature *feature);

/* This declares `each`. */
#define FEATURES_FOREACH(each)                                                                     \
	for (const struct feature *(each) = feature_at(0); (each) != NULL;                         \
	     (each) = feature_at(feature_index(each) + 1))
