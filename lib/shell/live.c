/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/live.h"

#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "base/words.h"

#define REDRAW_MS 500
#define MEASURING_POLL_MS 100
/* Five minutes is ample for `top` to read the largest session table twice. */
#define MOST_MEASURING_POLLS 3000

#define HOME "\033[H"
#define CLEAR_SCREEN HOME "\033[2J"
#define CLEAR_LINE_END "\033[K"
#define CLEAR_BELOW "\033[J"

static bool
is_top(const char *command)
{
	struct words words;
	struct cause ignored;

	return words_split(&words, command, &ignored) == 0 && words.count > 0 &&
	       strcasecmp(words.word[0], "top") == 0;
}

/* Lines are cut to the window, since one that wrapped would scroll the rest away. */
static void
draw(const char *text)
{
	struct winsize window = {0};

	ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
	fputs(HOME, stdout);
	for (int rows = window.ws_row ?: INT_MAX; rows > 1 && *text != '\0'; rows--) {
		int length = strcspn(text, "\n");

		/* Clear first: after a line that fills the window, that would erase its last
		 * character. */
		printf(CLEAR_LINE_END "%.*s\n", MIN(length, window.ws_col ?: INT_MAX), text);
		text += length + (text[length] == '\n');
	}
	fputs(CLEAR_BELOW, stdout);
	fflush(stdout);
}

static bool
asked_to_leave(const struct termios *terminal)
{
	cc_t key;

	if (poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, REDRAW_MS) <= 0)
		return false;
	return read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == terminal->c_cc[VINTR] ||
	       key == terminal->c_cc[VEOF];
}

/* Redraws the command's output until the user leaves. Returns false if the command fails. */
static bool
watch(const struct sockaddr_un *address, const char *command, const struct termios *terminal)
{
	struct termios keys = *terminal;
	struct cause ignored;
	bool drawn = false;

	/* Read Ctrl-C as a key. If this is the reflector's own shell, SIGINT would end it. */
	keys.c_lflag &= ~(ICANON | ECHO | ISIG);
	keys.c_cc[VMIN] = 1;
	tcsetattr(STDIN_FILENO, TCSANOW, &keys);
	do {
		json_t *answer = shell_ask_for(stdout, address, "command", command, &ignored);
		const char *text = json_string_value(json_object_get(answer, "output"));

		if (text != NULL) {
			fputs(drawn ? "" : CLEAR_SCREEN, stdout);
			draw(text);
		}
		drawn = text != NULL;
		json_decref(answer);
	} while (drawn && !asked_to_leave(terminal));
	tcsetattr(STDIN_FILENO, TCSANOW, terminal);
	return drawn;
}

static bool
is_measuring(const struct sockaddr_un *address, const char *command)
{
	struct cause ignored;
	json_t *answer = shell_ask(address, "command", command, &ignored);
	bool measuring =
		json_is_true(json_object_get(json_object_get(answer, "data"), "measuring"));

	json_decref(answer);
	return measuring;
}

int
live_run(const struct sockaddr_un *address, const char *command, bool as_json)
{
	struct termios terminal;

	if (!is_top(command))
		return client_run(address, command, as_json);
	if (!as_json && isatty(STDOUT_FILENO) && tcgetattr(STDIN_FILENO, &terminal) == 0 &&
	    watch(address, command, &terminal))
		return 0;
	for (int polls = 0; polls < MOST_MEASURING_POLLS && is_measuring(address, command); polls++)
		poll(NULL, 0, MEASURING_POLL_MS);
	return client_run(address, command, as_json);
}
