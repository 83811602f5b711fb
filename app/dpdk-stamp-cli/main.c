/* SPDX-License-Identifier: BSD-3-Clause */
/* Runs one command, or the shell, in a running dpdk-stamp. */
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"
#include "base/option_value.h"
#include "base/words.h"
#include "shell/live.h"
#include "shell/prompt.h"

#define EXIT_USAGE 2

static const char usage[] =
	"usage: dpdk-stamp-cli [-f FILE_PREFIX] [--json] [COMMAND...]\n"
	"Runs a command in a running dpdk-stamp, or without one opens its shell.\n"
	"  -f, --file-prefix PREFIX  the instance's EAL file prefix (" DEFAULT_FILE_PREFIX
	", or else the\n"
	"                            service's)\n"
	"      --json                print results as JSON\n"
	"      --complete LINE       print the words that could finish a command\n"
	"  -h, --help                print this help\n"
	"  -V, --version             print the version\n"
	"'dpdk-stamp-cli help' lists the commands.\n";

static bool
only_looks(const char *line)
{
	return words_start_with(line, "show ") || words_start_with(line, "help") ||
	       words_start_with(line, "top");
}

/*
 * A script's arguments look like typed ones. So words may be shortened only where no script can
 * come to depend on it: in a command that changes nothing, and whose output a person reads.
 */
static int
run_line(const struct sockaddr_un *address, const char *line, bool as_json)
{
	char *full = isatty(STDOUT_FILENO) ? client_expand(address, line) : NULL;
	const int rc = live_run(address, full != NULL && only_looks(full) ? full : line, as_json);

	free(full);
	return rc;
}

static int
exit_status(int rc)
{
	return rc == 0 && client_flush() == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* A single argument is a whole command line. If there are several, each is quoted as one word. */
static int
run_words(const struct sockaddr_un *address, char **words, int count, bool as_json)
{
	char *line = NULL;
	size_t size;

	if (count == 1)
		return run_line(address, words[0], as_json);

	FILE *out = open_memstream(&line, &size);

	if (out == NULL)
		return -1;
	for (int i = 0; i < count; i++) {
		words_print_quoted(out, words[i]);
		fputc(' ', out);
	}

	int rc = fclose(out) ?: run_line(address, line, as_json);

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

	/* A closed pipe or a file size limit is then a failed write, which has a cause. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	for (int option; (option = getopt_long(argc, argv, "+f:hV", options, NULL)) != -1;) {
		if (option == 'f' && option_value_check(argv, &cause) < 0) {
			log_info("%s", cause.text);
			return EXIT_USAGE;
		}
		if (option == 'f') {
			file_prefix = optarg;
		} else if (option == 'j') {
			as_json = true;
		} else if (option == 'c') {
			partial = optarg;
		} else if (option == 'V') {
			puts("dpdk-stamp-cli " STAMP_VERSION);
			return exit_status(0);
		} else {
			fputs(usage, option == 'h' ? stdout : stderr);
			return option == 'h' ? exit_status(0) : EXIT_USAGE;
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
		return exit_status(0);
	if (optind == argc)
		return exit_status(prompt_run(&address, as_json ? PROMPT_JSON : 0));
	return exit_status(run_words(&address, argv + optind, argc - optind, as_json));
}
