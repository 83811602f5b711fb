/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The whole configuration: the rules that workers read, and a part for each feature. Commands edit
 * a draft, which replaces the running configuration whole or not at all.
 */
#pragma once

#include "control/core/feature.h"
#include "reflect/rules.h"

#define MAX_SET_OPTIONS 64

struct config_part {
	void *settings;
	struct table table;
};

struct config {
	struct rules rules;
	struct config_part parts[MAX_FEATURES];

	/* These are the options that `set` has changed, in the order they were first given. */
	unsigned int set_count;
	struct {
		const struct feature *feature;
		const struct param *option;
	} set[MAX_SET_OPTIONS];
};

/** Returns a configuration with every default, or NULL if memory runs out. */
struct config *config_create(void);

/** Returns a draft that shares its tables with `from`, or NULL. */
struct config *config_copy(const struct config *from);

/** Frees a configuration. NULL is allowed. */
void config_destroy(struct config *config);

/** Prints the commands that would load the same configuration. */
void config_print(const struct config *config, FILE *out);

/** Stores the value of one of a feature's set_options, and notes it for config_print(). */
void draft_set(struct config *draft, const struct feature *feature, const struct param *option,
	       const void *value);

/** These return a feature's part of a configuration. Only a draft's part may be changed. */
static inline const void *
config_settings(const struct config *config, const struct feature *feature)
{
	return config->parts[feature_index(feature)].settings;
}

static inline const struct table *
config_table(const struct config *config, const struct feature *feature)
{
	return &config->parts[feature_index(feature)].table;
}

static inline void *
draft_settings(struct config *draft, const struct feature *feature)
{
	return draft->parts[feature_index(feature)].settings;
}

static inline struct table *
draft_table(struct config *draft, const struct feature *feature)
{
	return &draft->parts[feature_index(feature)].table;
}
