/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/commands.h"

#include <assert.h>

/* One `set` may give options of several features, so each is first read into a slot of its own. */
#define SLOT_SIZE 16

static struct param set_options[MAX_SET_OPTIONS + 1];

static int
run_set(struct invocation *call)
{
	unsigned int slot = 0;

	FEATURES_FOREACH(feature) {
		if (feature->set_options == NULL)
			continue;
		PARAMS_FOREACH(option, feature->set_options) {
			if (call->given[0] >> slot & 1)
				draft_set(call->draft, feature, option,
					  (const char *)call->values + set_options[slot].offset);
			slot++;
		}
	}
	return 0;
}

static const struct command set_command[] = {
	{"set", "Change settings of the whole process", COMMAND_CONFIGURES | COMMAND_NEEDS_OPTION,
	 run_set, .options = {set_options}},
	{0},
};

static void
gather(const struct command **tables)
{
	size_t slot = 0;

	*tables++ = set_command;
	FEATURES_FOREACH(feature) {
		if (feature->commands != NULL)
			*tables++ = feature->commands;
		if (feature->set_options == NULL)
			continue;
		PARAMS_FOREACH(option, feature->set_options) {
			assert(slot < MAX_SET_OPTIONS && option->size <= SLOT_SIZE);
			set_options[slot] = *option;
			set_options[slot].offset = slot * SLOT_SIZE;
			slot++;
		}
	}
}

const struct command *const *
feature_commands(void)
{
	static const struct command *tables[1 + MAX_FEATURES + 1];

	if (tables[0] == NULL)
		gather(tables);
	return tables;
}
