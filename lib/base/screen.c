/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/screen.h"

#include <locale.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#include "base/util.h"

/* A serial console does not know its size. */
#define USUAL_COLUMNS 80
#define LEAST_COLUMNS 20
#define MOST_COLUMNS 10000

/* A text that would have less room than this beside its name goes below it. */
#define LEAST_ROOM 24
#define INDENT_BELOW 8

#define INDENT_OF_PROSE 2

static _Thread_local int thread_columns;
static locale_t utf8;

int
screen_measure(int fd)
{
	struct winsize window;

	return ioctl(fd, TIOCGWINSZ, &window) == 0 ? window.ws_col ?: USUAL_COLUMNS : 0;
}

void
screen_set_columns(int columns)
{
	thread_columns = columns > 0 ? MIN(MAX(columns, LEAST_COLUMNS), MOST_COLUMNS) : 0;
}

int
screen_columns(void)
{
	return thread_columns;
}

static void
open_locale(void)
{
	utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
}

static size_t
character_length(const char *text)
{
	size_t length = 1;

	while ((text[length] & 0xc0) == 0x80)
		length++;
	return length;
}

/* A Chinese character takes two columns, and a combining accent none. Programs count one each. */
static int
character_width(const char *text)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	wchar_t code = L'?';

	if ((unsigned char)*text < 0x80 || thread_columns == 0)
		return 1;
	pthread_once(&once, open_locale);

	const locale_t before = uselocale(utf8);

	mbrtowc(&code, text, character_length(text), &(mbstate_t){0});

	const int width = wcwidth(code);

	uselocale(before);
	return width < 0 ? 1 : width;
}

int
screen_width(const char *text, size_t length)
{
	int width = 0;

	for (size_t at = 0; at < length; at += character_length(text + at))
		width += character_width(text + at);
	return width;
}

size_t
screen_break(const char *text, int room, const char **rest)
{
	size_t at = 0, gap = 0;

	for (; text[at] != '\0'; at += character_length(text + at)) {
		if (at > 0 && (text[at] == ' ' || text[at - 1] == ','))
			gap = at;
		room -= character_width(text + at);
		if (room < 0 && at > 0) {
			at = gap ?: at;
			break;
		}
	}
	*rest = text + at + strspn(text + at, " ");
	return at;
}

/* A quoted command that is longer than a line is left to the terminal, which lets it be copied. */
static size_t
break_outside_quotes(const char *text, int room, const char **rest)
{
	const char *end = text + screen_break(text, room, rest);

	for (const char *open = text; open < end; open++) {
		const bool opens = *open == '\'' && (open == text || open[-1] == ' ');
		const char *close = opens ? strchr(open + 1, '\'') : NULL;

		if (close != NULL && close >= end) {
			end = open > text ? open - 1 : strchrnul(close, ' ');
			*rest = end + strspn(end, " ");
		}
		open = close ?: open;
	}
	return end - text;
}

static void
fold(const char *text, int columns, int used, int indent,
     size_t (*find_break)(const char *text, int room, const char **rest), FILE *out)
{
	if (columns == 0) {
		fprintf(out, "%s\n", text);
		return;
	}
	for (int margin = 0;; margin = used = indent) {
		const char *line = text;
		const int length = find_break(line, columns - used, &text);

		fprintf(out, "%*s%.*s\n", margin, "", length, line);
		if (*text == '\0')
			return;
	}
}

void
screen_print(const char *text, int used, int indent, FILE *out)
{
	fold(text, thread_columns, used, indent, screen_break, out);
}

void
screen_print_advice(const char *label, const char *text, int indent, int columns, FILE *out)
{
	fputs(label, out);
	fold(text, columns > 0 ? MAX(columns, LEAST_COLUMNS) : 0, (int)strlen(label), indent,
	     break_outside_quotes, out);
}

void
screen_print_labelled(const char *label, const char *text, FILE *out)
{
	screen_print_advice(label, text, (int)strlen(label), (thread_columns ?: USUAL_COLUMNS) - 1,
			    out);
}

FILE *
screen_begin_prose(struct screen_prose *prose, FILE *out)
{
	*prose = (struct screen_prose){.out = out};
	if (thread_columns > 0)
		prose->draft = open_memstream(&prose->text, &prose->size);
	return prose->draft ?: out;
}

void
screen_end_prose(struct screen_prose *prose)
{
	if (prose->draft == NULL)
		return;
	fclose(prose->draft);
	for (char *rest = prose->text; rest != NULL && *rest != '\0';)
		screen_print(strsep(&rest, "\n"), 0, INDENT_OF_PROSE, prose->out);
	free(prose->text);
}

void
screen_print_entry(const char *name, int column, int gap, const char *text, FILE *out)
{
	const int width = screen_width(name, strlen(name)), start = MAX(column, width + gap);

	if (thread_columns == 0 || thread_columns - start >= LEAST_ROOM ||
	    screen_width(text, strlen(text)) <= thread_columns - start) {
		fprintf(out, "%s%*s", name, start - width, "");
		screen_print(text, start, column, out);
		return;
	}
	screen_print(name, 0, INDENT_BELOW, out);
	fprintf(out, "%*s", INDENT_BELOW, "");
	screen_print(text, INDENT_BELOW, INDENT_BELOW, out);
}
