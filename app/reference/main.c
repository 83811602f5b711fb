/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints the part of a page of the manual that follows from the source's own descriptions. */
#include <ctype.h>
#include <stdlib.h>

#include "control/core/feature.h"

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

int
main(int argc, char **argv)
{
	if (argc == 2 && strcmp(argv[1], "counters") == 0) {
		print_counters();
	} else {
		fputs("usage: reference counters\n", stderr);
		return EXIT_FAILURE;
	}
	return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
