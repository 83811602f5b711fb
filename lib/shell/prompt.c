/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/prompt.h"

#include <errno.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/json.h"
#include "base/log.h"
#include "base/words.h"
#include "shell/editor.h"
#include "shell/live.h"

/* Tells whether a line is this one word, or with `shortened` the start of it. */
static bool
is_only(const char *line, const char *word, bool shortened)
{
	struct words words;
	struct cause ignored;

	return words_split(&words, line, &ignored) == 0 && words.count == 1 &&
	       words.word[0][0] != '\0' &&
	       (shortened ? words_start_with(word, words.word[0])
			  : strcasecmp(word, words.word[0]) == 0);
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

/* `exit` and Ctrl-D are a habit from shells that leave nothing behind, so ask first. */
static bool
confirm_stop(struct editor *editor)
{
	const char *answer = editor_read(editor, "Leaving stops the reflector. Stop it? [y/N] ");

	if (answer == NULL || is_only(answer, "yes", true) || is_only(answer, "quit", false))
		return true;
	/* In pasted text, the line after `exit` lands here. */
	fprintf(stderr, "The reflector keeps running.%s\n",
		answer[0] == '\0' || is_only(answer, "no", true)
			? ""
			: " That line was taken for 'no', and not run.");
	return false;
}

/* The editor takes `?` as a key, unless Enter came with it. `save ?` must not make a file. */
static bool
answer_question(const struct sockaddr_un *address, const char *line)
{
	char *before = question_subject(line);
	struct cause ignored;
	json_t *answer = before != NULL
				 ? shell_ask_for(stdout, address, "complete", before, &ignored)
				 : NULL;
	const char *help = json_get_text(json_get(answer, "data"), "help");
	const bool answered = help[0] != '\0';

	fputs(help, stdout);
	json_decref(answer);
	free(before);
	return answered;
}

/* Returns false if the line asks to leave. */
static bool
run_typed(struct editor *editor, const struct sockaddr_un *address, const char *typed, bool as_json)
{
	if (typed[0] == '\0')
		return true;

	char *full = client_expand(address, typed);
	const char *line = full ?: typed;
	/* The reflector may be gone, and so unable to spell `q` out. */
	const bool leaves = is_only(line, "quit", true) || is_only(line, "exit", true);

	if (!leaves && !answer_question(address, line)) {
		if (!may_hold_secret(typed) && !may_hold_secret(line))
			editor_remember(editor, line);
		live_run(address, line, as_json);
	}
	free(full);
	return !leaves;
}

static int
run_on_terminal(const struct sockaddr_un *address, unsigned int flags)
{
	const bool built_in = flags & PROMPT_BUILT_IN;
	struct editor *editor = editor_open(address, built_in);

	if (editor == NULL) {
		log_info("%scannot open the shell: out of memory", built_in ? "stopping: " : "");
		return -ENOMEM;
	}
	fprintf(stderr, "'?' lists what may come next, and Tab completes it. %s\n",
		built_in ? "'quit' stops the reflector." : "'exit' leaves this shell.");
	for (;;) {
		const char *line = editor_read(editor, "stamp> ");

		if (line != NULL && run_typed(editor, address, line, flags & PROMPT_JSON))
			continue;
		if (!built_in || (line != NULL && is_only(line, "quit", false)) ||
		    confirm_stop(editor))
			break;
	}
	editor_close(editor);
	if (built_in)
		log_info("stopping: its shell was closed");
	return 0;
}

int
prompt_run(const struct sockaddr_un *address, unsigned int flags)
{
	char *line = NULL;
	size_t size = 0;
	bool left = false;
	int result = 0;

	if (isatty(STDIN_FILENO))
		return run_on_terminal(address, flags);
	/* Read without stdin's lock. exit() would wait for it while this thread is blocked. */
	__fsetlocking(stdin, FSETLOCKING_BYCALLER);
	while (!left && getline(&line, &size, stdin) >= 0) {
		line[strcspn(line, "\r\n")] = '\0';
		left = is_only(line, "quit", false) || is_only(line, "exit", false);

		const int rc = left ? 0 : live_run(address, line, flags & PROMPT_JSON);

		result = rc == -EIO ? rc : result ?: rc;
	}
	free(line);
	if (flags & PROMPT_BUILT_IN)
		log_info("stopping: %s",
			 left ? "its shell was closed"
			      : "the shell's input has ended; without -i it keeps running");
	return result;
}
