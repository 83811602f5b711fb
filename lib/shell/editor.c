/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/editor.h"

#include <histedit.h>
#include <locale.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/json.h"
#include "base/screen.h"
#include "base/words.h"
#include "shell/client.h"
#include "shell/complete.h"

#define HISTORY_LINES 1000

/* In this mode a terminal puts marks around what is pasted. */
#define BRACKETS_ON "\033[?2004h"
#define BRACKETS_OFF "\033[?2004l"

struct editor {
	EditLine *line;
	HistoryW *history;
	const struct sockaddr_un *server;
	const char *prompt;
	bool pasting;
	bool cancelled;
	char history_path[PATH_MAX];
	char *text;
};

/* The terminal that has been told to mark pastes, or -1. A signal may end the program meanwhile. */
static _Atomic int bracketed = -1;

static void
end_brackets(void)
{
	const int fd = bracketed;

	bracketed = -1;
	if (fd >= 0)
		dprintf(fd, BRACKETS_OFF);
}

static FILE *
screen(void)
{
	return isatty(STDOUT_FILENO) ? stdout : stderr;
}

static void
begin_brackets(void)
{
	const int fd = fileno(screen());

	if (isatty(fd) && strcmp(getenv("TERM") ?: "dumb", "dumb") != 0) {
		bracketed = fd;
		dprintf(fd, BRACKETS_ON);
	}
}

static struct editor *
editor_of(EditLine *line)
{
	void *editor;

	el_get(line, EL_CLIENTDATA, &editor);
	return editor;
}

static const char *
give_prompt(EditLine *line)
{
	return editor_of(line)->prompt;
}

/* Nobody types two keys at once, so this shows a paste on a terminal that does not mark one. */
static bool
more_has_come(void)
{
	return poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, 0) > 0;
}

static bool
line_ends_next(EditLine *line)
{
	wchar_t next[2] = {0};

	if (el_wgetc(line, next) == 1)
		el_wpush(line, next);
	return next[0] == L'\n' || next[0] == L'\r';
}

static unsigned char
insert(EditLine *line, const char *text)
{
	return el_insertstr(line, text) == 0 ? CC_REFRESH : CC_ERROR;
}

static char *
copy_to_cursor(EditLine *line)
{
	const LineInfo *info = el_line(line);

	return strndup(info->buffer, info->cursor - info->buffer);
}

static json_t *
ask_about(const struct editor *editor, const char *text)
{
	struct cause ignored;

	return text != NULL ? shell_ask_for(screen(), editor->server, "complete", text, &ignored)
			    : NULL;
}

static unsigned char
show_below(const char *text)
{
	if (text[0] == '\0')
		return CC_ERROR;
	fprintf(screen(), "\n%s", text);
	return CC_REDISPLAY;
}

static unsigned char
replace(EditLine *line, const char *old, const char *new)
{
	int characters = 0;

	for (; *old != '\0'; old++)
		characters += (*old & 0xc0) != 0x80;
	el_deletestr(line, characters);
	return insert(line, new);
}

static void
offer_files(const char *text, json_t *data)
{
	struct completion *completion = malloc(sizeof(*completion));
	const int columns = screen_columns();

	screen_set_columns(screen_measure(fileno(screen())));
	if (completion != NULL && completion_find_files(text, completion))
		completion_put_offers(completion, data);
	screen_set_columns(columns);
	free(completion);
}

static unsigned char
on_tab(EditLine *line, wint_t key)
{
	const struct editor *editor = editor_of(line);
	const bool hurried = more_has_come();

	(void)key;
	if (editor->pasting || (hurried && !line_ends_next(line)))
		return insert(line, " ");

	char *text = copy_to_cursor(line);
	json_t *answer = ask_about(editor, text);
	json_t *data = json_get(answer, "data");

	if (json_is_true(json_get(data, "wants_file")))
		offer_files(text, data);

	const char *replacement = json_get_text(data, "replacement");
	const char *word =
		data != NULL ? text + MIN((size_t)json_get_int(data, "start"), strlen(text)) : "";
	unsigned char result;

	/* Tab and Enter together may be typed or pasted. Only a word that was begun is finished. */
	if (hurried && (word[0] == '\0' || json_get_int(data, "matches") != 1))
		result = insert(line, " ");
	else if (replacement[0] != '\0')
		result = replace(line, word, replacement);
	else
		result = show_below(
			json_get_text(data, json_get_int(data, "matches") > 1 ? "list" : "help"));
	json_decref(answer);
	free(text);
	return result;
}

/* In quotes, in a comment or inside a value such as a passphrase, `?` is only a character. */
static unsigned char
on_question_mark(EditLine *line, wint_t key)
{
	const struct editor *editor = editor_of(line);

	(void)key;
	if (editor->pasting || more_has_come())
		return insert(line, "?");

	char *text = copy_to_cursor(line);
	json_t *answer = ask_about(editor, text);
	const json_t *data = json_get(answer, "data");
	const unsigned char result = json_is_true(json_get(data, "askable"))
					     ? show_below(json_get_text(data, "help"))
					     : insert(line, "?");

	json_decref(answer);
	free(text);
	return result;
}

static unsigned char
on_interrupt(EditLine *line, wint_t key)
{
	(void)key;
	editor_of(line)->cancelled = true;
	fputs("^C\n", screen());
	return CC_EOF;
}

static unsigned char
on_paste_start(EditLine *line, wint_t key)
{
	(void)key;
	editor_of(line)->pasting = true;
	return CC_NORM;
}

static unsigned char
on_paste_end(EditLine *line, wint_t key)
{
	(void)key;
	editor_of(line)->pasting = false;
	return CC_NORM;
}

static void
bind_keys(EditLine *line)
{
	static const struct {
		const wchar_t *keys;
		const wchar_t *name;
		unsigned char (*function)(EditLine *line, wint_t key); /* NULL for libedit's own */
	} bindings[] = {
		{L"^I", L"stamp-complete", on_tab},
		{L"?", L"stamp-help", on_question_mark},
		{L"^C", L"stamp-cancel", on_interrupt},
		{L"\\e[200~", L"stamp-paste-start", on_paste_start},
		{L"\\e[201~", L"stamp-paste-end", on_paste_end},
		{L"^R", L"em-inc-search-prev", NULL},
		{L"^W", L"ed-delete-prev-word", NULL},
		{L"\\e[1~", L"ed-move-to-beg", NULL},
		{L"\\e[4~", L"ed-move-to-end", NULL},
		{L"\\e[3~", L"ed-delete-next-char", NULL},
		{L"\\e[1;5C", L"em-next-word", NULL},
		{L"\\e[1;5D", L"ed-prev-word", NULL},
	};

	for (size_t i = 0; i < ARRAY_SIZE(bindings); i++) {
		if (bindings[i].function != NULL)
			el_wset(line, EL_ADDFN, bindings[i].name, bindings[i].name,
				bindings[i].function);
		el_wset(line, EL_BIND, bindings[i].keys, bindings[i].name, NULL);
	}
}

struct editor *
editor_open(const struct sockaddr_un *server, bool shield)
{
	struct editor *editor = calloc(1, sizeof(*editor));
	HistEventW event;

	if (editor == NULL)
		return NULL;
	/* In the C locale the editor drops every character that is not ASCII. */
	uselocale(newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0));
	editor->server = server;
	editor->history = history_winit();
	editor->line = el_init("dpdk-stamp", stdin, screen(), stderr);
	if (editor->history == NULL || editor->line == NULL) {
		editor_close(editor);
		return NULL;
	}
	if (getenv("HOME") != NULL)
		snprintf(editor->history_path, sizeof(editor->history_path),
			 "%s/.dpdk-stamp_history", getenv("HOME"));
	history_w(editor->history, &event, H_SETSIZE, HISTORY_LINES);
	history_w(editor->history, &event, H_LOAD, editor->history_path);
	el_set(editor->line, EL_CLIENTDATA, editor);
	el_set(editor->line, EL_PROMPT, give_prompt);
	el_wset(editor->line, EL_HIST, history_w, editor->history);
	el_set(editor->line, EL_EDITOR, "emacs");
	el_source(editor->line, NULL);
	bind_keys(editor->line);
	/* "-d" is the terminal's mode while a line is edited, and "-x" its mode between lines. */
	el_set(editor->line, EL_SETTY, "-d", shield ? "-isig" : "-intr", NULL);
	if (shield)
		el_set(editor->line, EL_SETTY, "-x", "-isig", NULL);
	atexit(end_brackets);
	return editor;
}

void
editor_close(struct editor *editor)
{
	if (editor->line != NULL)
		el_end(editor->line);
	if (editor->history != NULL)
		history_wend(editor->history);
	free(editor->text);
	free(editor);
}

const char *
editor_read(struct editor *editor, const char *prompt)
{
	int length;

	editor->prompt = prompt;
	editor->cancelled = false;
	el_resize(editor->line);
	/* The keys must be ours before the prompt invites them. */
	el_set(editor->line, EL_PREP_TERM, 1);
	/* A pasted `top` reads the mark that ends the paste. */
	editor->pasting &= more_has_come();
	begin_brackets();

	const char *text = el_gets(editor->line, &length);

	end_brackets();
	fflush(screen());
	free(editor->text);
	editor->text = text != NULL ? strndup(text, strcspn(text, "\r\n")) : NULL;
	if (text == NULL && !editor->cancelled)
		fputc('\n', screen());
	return editor->cancelled ? "" : editor->text;
}

void
editor_remember(struct editor *editor, const char *line)
{
	wchar_t wide[MAX_LINE + 1];
	HistEventW event;

	if (mbstowcs(wide, line, ARRAY_SIZE(wide)) >= ARRAY_SIZE(wide))
		return;
	history_w(editor->history, &event, H_ENTER, wide);
	history_w(editor->history, &event, H_SAVE, editor->history_path);
}
