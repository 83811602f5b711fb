/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Feeds lines to the command parser. Whatever they configure must print as commands that rebuild
 * it.
 */
#include "control/core/commands.h"
#include "control/core/load.h"
#include "shell/help.h"

#define MAX_LINES 16

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Returns what `show config` would print, or NULL if the lines are refused. */
static char *
load_and_print(const char *text, size_t size, size_t max_lines)
{
	char *copy = strndup(text, size), *rest = copy, *printed = NULL;
	const char **lines = calloc(max_lines, sizeof(*lines));
	struct sources sources = {.commands = lines};
	struct cause cause;

	while (rest != NULL && sources.command_count < max_lines)
		lines[sources.command_count++] = strsep(&rest, "\n");

	struct config *config = load_config(NULL, &sources, &cause);

	if (config != NULL) {
		FILE *out = open_memstream(&printed, &size);

		config_print(config, out);
		fclose(out);
	}
	config_destroy(config);
	free(lines);
	free(copy);
	return printed;
}

static void
type(const char *line)
{
	static struct completion completion;
	char output[256];
	FILE *out = fmemopen(output, sizeof(output), "w");

	if (completion_find(feature_commands(), NULL, line, &completion)) {
		completion_print_replacement(&completion, out);
		help_next(feature_commands(), &completion, out);
	}
	fclose(out);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size);

	type(text);

	/*
	 * Skip input that could name a file. Secrets that were typed in are not printed, so a
	 * configuration that has one cannot be rebuilt.
	 */
	char *first = strcasestr(text, "ile") == NULL && strpbrk(text, "\"'") == NULL
			      ? load_and_print(text, size, MAX_LINES)
			      : NULL;

	if (first != NULL && strstr(first, "(not shown)") == NULL) {
		char *second = load_and_print(first, strlen(first), (size_t)MAX_LINES * MAX_WORDS);

		if (second == NULL || strcmp(first, second) != 0)
			abort();
		free(second);
	}
	free(first);
	free(text);
	return 0;
}
