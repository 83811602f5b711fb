/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints the manual's tables of counters and options, from their descriptions in the source. */
#include <ctype.h>
#include <stdlib.h>

#include "control/core/feature.h"
#include "control/sender/negotiation.h"

static void
print_sentence(const char *text)
{
	printf("%c%s", toupper((unsigned char)text[0]), text + 1);
}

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
print_option(const struct param *param)
{
	printf("| `%s%s%s`", param->name, param->argument != NULL ? " " : "",
	       param->argument ?: "");
	if (param->letter != 0)
		printf(", `-%c`", param->letter);
	fputs(" | ", stdout);
	print_sentence(param->help);
	if (param->needs != NULL)
		printf("; needs `%s`", param->needs);
	if (param->alias != NULL)
		printf("; also spelled `%s`", param->alias);
	fputs(" | ", stdout);
	if (param->type == &param_quantity && param->greatest == INT64_MAX)
		printf("from %s", quantity_format(param->kind, param->least).text);
	else if (param->type == &param_quantity)
		printf("%s to %s", quantity_format(param->kind, param->least).text,
		       quantity_format(param->kind, param->greatest).text);
	printf(" | %s |\n", param->preset ?: "");
}

static void
print_options(const char *first_heading, const struct param *params)
{
	PARAMS_FOREACH(param, params) {
		if (param == params || param->heading != NULL)
			printf("\n## %s\n\n| Option | Meaning | Range | Default |\n| --- | --- | --- | --- |\n",
			       param->heading ?: first_heading);
		print_option(param);
	}
}

int
main(int argc, char **argv)
{
	if (argc == 2 && strcmp(argv[1], "counters") == 0) {
		print_counters();
	} else if (argc == 2 && strcmp(argv[1], "probes") == 0) {
		print_options("Addresses", probe_params);
	} else if (argc == 2 && strcmp(argv[1], "senders") == 0) {
		print_options("Options of its own", sender_params);
		print_options("Options for TWAMP", negotiation_params);
	} else {
		fputs("usage: reference counters|probes|senders\n", stderr);
		return EXIT_FAILURE;
	}
	return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
