/* SPDX-License-Identifier: BSD-3-Clause */
/* Runs one command, or the shell, in a running dpdk-stamp. */
#include <getopt.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/words.h"
#include "shell/live.h"
#include "shell/prompt.h"

#define EXIT_USAGE 2

static const char usage[] =
	"usage: dpdk-stamp-cli [-f FILE_PREFIX] [--json] [COMMAND...]\n"
	"Runs a command in a running dpdk-stamp, or without one reads commands until 'quit'.\n"
	"  -f, --file-prefix PREFIX  the instance's EAL file prefix (" DEFAULT_FILE_PREFIX
	", or else the service's)\n"
	"      --json                print results as JSON\n"
	"      --complete LINE       print the words that could finish a command\n"
	"'dpdk-stamp-cli help' lists the commands.\n";

/* A single argument is a whole command line. If there are several, each is quoted as one word. */
static int
run_words(const struct sockaddr_un *address, char **words, int count, bool as_json)
{
	char *line = NULL;
	size_t size;

	if (count == 1)
		return live_run(address, words[0], as_json);

	FILE *out = open_memstream(&line, &size);

	if (out == NULL)
		return -1;
	for (int i = 0; i < count; i++) {
		words_print_quoted(out, words[i]);
		fputc(' ', out);
	}

	int rc = fclose(out) ?: live_run(address, line, as_json);

	free(line);
	return rc;
}

static int
find_instance(const char *file_prefix, struct sockaddr_un *address, struct cause *cause)
{
	struct sockaddr_un service;
	int rc = shell_socket_address(file_prefix ?: DEFAULT_FILE_PREFIX, address, cause);

	if (rc == 0 && file_prefix == NULL && !shell_socket_is_served(address) &&
	    shell_socket_address(SERVICE_FILE_PREFIX, &service, cause) == 0 &&
	    shell_socket_is_served(&service))
		*address = service;
	return rc;
}

int
main(int argc, char **argv)
{
	static const struct option options[] = {
		{"file-prefix", required_argument, NULL, 'f'}, {"json", no_argument, NULL, 'j'},
		{"complete", required_argument, NULL, 'c'},    {"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},           {0},
	};
	const char *file_prefix = NULL, *partial = NULL;
	struct sockaddr_un address;
	struct cause cause;
	bool as_json = false;

	for (int option; (option = getopt_long(argc, argv, "+f:hV", options, NULL)) != -1;) {
		if (option == 'f') {
			file_prefix = optarg;
		} else if (option == 'j') {
			as_json = true;
		} else if (option == 'c') {
			partial = optarg;
		} else if (option == 'V') {
			puts("dpdk-stamp-cli " STAMP_VERSION);
			return EXIT_SUCCESS;
		} else {
			fputs(usage, option == 'h' ? stdout : stderr);
			return option == 'h' ? EXIT_SUCCESS : EXIT_USAGE;
		}
	}

	json_t *words = NULL;

	/*
	 * Without a command, ask for completions. This also checks that a reflector answers before
	 * the shell opens.
	 */
	if (find_instance(file_prefix, &address, &cause) < 0 ||
	    (optind == argc &&
	     (words = shell_ask(&address, "complete", partial ?: "", &cause)) == NULL)) {
		log_info("%s", cause.text);
		return EXIT_FAILURE;
	}
	if (partial != NULL)
		fputs(json_string_value(json_object_get(words, "output")) ?: "", stdout);
	json_decref(words);
	if (partial != NULL)
		return EXIT_SUCCESS;
	if (optind == argc)
		return prompt_run(&address, as_json) ? EXIT_SUCCESS : EXIT_FAILURE;
	return run_words(&address, argv + optind, argc - optind, as_json) == 0 ? EXIT_SUCCESS
									       : EXIT_FAILURE;
}
