/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/config.h"

#include <stdlib.h>

/* Returns the struct that the feature's set_options describe. */
static void *
set_target(const struct config *config, const struct feature *feature)
{
	return config->parts[feature_index(feature)].settings ?: (void *)&config->rules;
}

/* Returns a configuration with zeroed settings and empty tables, or NULL. */
static struct config *
allocate(void)
{
	struct config *config = calloc(1, sizeof(*config));

	if (config == NULL)
		return NULL;
	FEATURES_FOREACH(feature) {
		struct config_part *part = &config->parts[feature_index(feature)];

		part->table.type = feature->table_type;
		if (feature->settings_size == 0)
			continue;
		part->settings = calloc(1, feature->settings_size);
		if (part->settings == NULL) {
			config_destroy(config);
			return NULL;
		}
	}
	return config;
}

struct config *
config_create(void)
{
	struct config *config = allocate();

	if (config == NULL)
		return NULL;
	rules_init(&config->rules);
	FEATURES_FOREACH(feature) {
		if (feature->set_options != NULL)
			params_preset(feature->set_options, set_target(config, feature));
		if (feature->set_defaults != NULL)
			feature->set_defaults(draft_settings(config, feature));
	}
	return config;
}

struct config *
config_copy(const struct config *from)
{
	struct config *config = allocate();

	if (config == NULL)
		return NULL;

	rules_copy(&config->rules, &from->rules);
	config->set_count = from->set_count;
	memcpy(config->set, from->set, sizeof(config->set));
	FEATURES_FOREACH(feature) {
		const struct config_part *old = &from->parts[feature_index(feature)];
		struct config_part *part = &config->parts[feature_index(feature)];

		if (part->settings != NULL)
			memcpy(part->settings, old->settings, feature->settings_size);
		part->table = table_share(&old->table);
	}
	return config;
}

void
config_destroy(struct config *config)
{
	if (config == NULL)
		return;
	rules_free(&config->rules);
	for (size_t i = 0; i < MAX_FEATURES; i++) {
		free(config->parts[i].settings);
		table_clear(&config->parts[i].table);
	}
	free(config);
}

void
draft_set(struct config *draft, const struct feature *feature, const struct param *option,
	  const void *value)
{
	memcpy((char *)set_target(draft, feature) + option->offset, value, option->size);
	for (size_t i = 0; i < draft->set_count; i++)
		if (draft->set[i].option == option)
			return;
	draft->set[draft->set_count].feature = feature;
	draft->set[draft->set_count++].option = option;
}

void
config_print(const struct config *config, FILE *out)
{
	for (size_t i = 0; i < config->set_count; i++) {
		const struct param *option = config->set[i].option;

		fputs("set", out);
		param_print(option, option->name, set_target(config, config->set[i].feature), out);
		fputc('\n', out);
	}
	FEATURES_FOREACH(feature)
		if (feature->print != NULL)
			feature->print(config, out);
}
