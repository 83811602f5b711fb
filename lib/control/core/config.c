/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/config.h"

#include <stdlib.h>

void *
config_set_target(const struct config *config, const struct feature *feature)
{
	return config->parts[feature_index(feature)].settings ?: (void *)&config->rules;
}

/* Returns a configuration whose parts are there, but zeroed. */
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
			params_preset(feature->set_options, config_set_target(config, feature));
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

	bool failed = rules_copy(&config->rules, &from->rules) < 0;

	FEATURES_FOREACH(feature) {
		const struct config_part *old = &from->parts[feature_index(feature)];
		struct config_part *part = &config->parts[feature_index(feature)];

		part->given = old->given;
		if (part->settings != NULL)
			memcpy(part->settings, old->settings, feature->settings_size);
		failed |= table_copy(&part->table, &old->table) < 0;
	}
	if (failed) {
		config_destroy(config);
		return NULL;
	}
	return config;
}

void
config_destroy(void *pointer)
{
	struct config *config = pointer;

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
config_print(const struct config *config, FILE *out)
{
	FEATURES_FOREACH(feature) {
		for (uint64_t given = config->parts[feature_index(feature)].given; given != 0;
		     given &= given - 1) {
			fputs("set", out);
			params_print(feature->set_options, given & -given,
				     config_set_target(config, feature), out);
			fputc('\n', out);
		}
	}
	FEATURES_FOREACH(feature)
		if (feature->print != NULL)
			feature->print(config, out);
}
