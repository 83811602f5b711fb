/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/prompt.h"

#include <editline/readline.h>
#include <locale.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/words.h"
#include "shell/live.h"

#define HISTORY_LINES 1000

/* The line editor's callbacks have no argument to carry these. */
static const struct sockaddr_un *completion_server;
static char *candidates, *next_candidate;

static char *
offer_candidate(const char *partial, int offered)
{
	(void)partial;
	(void)offered;
	return next_candidate == NULL || *next_candidate == '\0'
		       ? NULL
		       : strdup(strsep(&next_candidate, "\n"));
}

static char **
complete(const char *partial, int start, int end)
{
	char *line = strndup(rl_line_buffer, end);
	struct cause ignored;
	json_t *answer =
		line != NULL ? shell_ask(completion_server, "complete", line, &ignored) : NULL;

	(void)start;
	next_candidate = candidates =
		strdup(json_string_value(json_object_get(answer, "output")) ?: "");

	char **matches = rl_completion_matches(partial, offer_candidate);

	rl_attempted_completion_over = 1; /* do not fall back to file names */
	free(candidates);
	free(line);
	json_decref(answer);
	return matches;
}

static bool
is_quit(const char *line)
{
	struct words words;
	struct cause ignored;

	return words_split(&words, line, &ignored) == 0 && words.count == 1 &&
	       (strcasecmp(words.word[0], "quit") == 0 || strcasecmp(words.word[0], "exit") == 0);
}

/* This looks at the raw text, because a mistyped command can also hold a key. */
static bool
may_hold_secret(const char *line)
{
	size_t hex_run = 0;

	for (const char *c = line; *c != '\0' && hex_run < 16; c++)
		hex_run = strchr("0123456789abcdefABCDEF", *c) != NULL ? hex_run + 1 : 0;
	return hex_run == 16 || strcasestr(line, "hex") != NULL ||
	       strcasestr(line, "pass") != NULL || strcasestr(line, "user add") != NULL;
}

static void
run_on_terminal(const struct sockaddr_un *address, bool as_json)
{
	char history[PATH_MAX] = "", *line;

	/* In the C locale the editor drops every character that is not ASCII. */
	uselocale(newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0));
	completion_server = address;
	rl_attempted_completion_function = complete;
	rl_catch_signals = 0;
	stifle_history(HISTORY_LINES);
	if (getenv("HOME") != NULL)
		snprintf(history, sizeof(history), "%s/.dpdk-stamp_history", getenv("HOME"));
	read_history(history);
	while ((line = readline("stamp> ")) != NULL && !is_quit(line)) {
		if (line[0] != '\0' && !may_hold_secret(line)) {
			add_history(line);
			write_history(history);
		}
		live_run(address, line, as_json);
		free(line);
	}
	if (line == NULL)
		putchar('\n');
	free(line);
}

bool
prompt_run(const struct sockaddr_un *address, bool as_json)
{
	bool all_succeeded = true;
	char *line = NULL;
	size_t size = 0;

	if (isatty(STDIN_FILENO)) {
		run_on_terminal(address, as_json);
		return true;
	}
	/* Read without stdin's lock. exit() would wait for it while this thread is blocked. */
	__fsetlocking(stdin, FSETLOCKING_BYCALLER);
	while (getline(&line, &size, stdin) >= 0 && !is_quit(line)) {
		line[strcspn(line, "\r\n")] = '\0';
		all_succeeded &= live_run(address, line, as_json) == 0;
	}
	free(line);
	return all_succeeded;
}
