/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints the manual's tables of counters, options and limits, from the source. */
#include <stdlib.h>

#include "control/core/feature.h"
#include "control/ports/profile_file.h"
#include "control/sender/negotiation.h"
#include "control/twamp/twamp.h"
#include "limit_tables.h"
#include "option_tables.h"

static void
print_counters(void)
{
	FEATURES_FOREACH(feature) {
		for (const struct counter_group *group = feature->counters;
		     group != NULL && group->title != NULL; group++) {
			printf("\n## %s\n\n| Counter | Meaning |\n| --- | --- |\n", group->title);
			COUNTERS_FOREACH(counter, group->counters) {
				printf("| `%s` | ", counter->name);
				print_sentence(counter->meaning);
				puts(" |");
			}
		}
	}
}

static void
print_probes(void)
{
	print_options("Addresses", probe_params);
}

static void
print_senders(void)
{
	print_options("Options of `sender add`", sender_params);
	print_options("Options for TWAMP", negotiation_params);
}

static void
print_profile_settings(void)
{
	print_settings(profile_settings(), NULL);
}

static void
print_twamp_settings(void)
{
	struct twamp_config defaults;

	feature_twamp_state.set_defaults(&defaults);
	print_settings(command_named("twamp set")->options[0], &defaults);
}

static const struct {
	const char *name;
	void (*print)(void);
} tables[] = {
	{"counters", print_counters},
	{"probes", print_probes},
	{"senders", print_senders},
	{"profile-settings", print_profile_settings},
	{"twamp-settings", print_twamp_settings},
	{"configuration-limits", print_configuration_limits},
	{"setting-ranges", print_setting_ranges},
	{"packet-limits", print_packet_limits},
};

int
main(int argc, char **argv)
{
	for (size_t i = 0; argc == 2 && i < ARRAY_SIZE(tables); i++) {
		if (strcmp(argv[1], tables[i].name) == 0) {
			tables[i].print();
			return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
		}
	}
	fputs("usage: reference TABLE\nThe tables are:", stderr);
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
		fprintf(stderr, " %s", tables[i].name);
	fputc('\n', stderr);
	return EXIT_FAILURE;
}
