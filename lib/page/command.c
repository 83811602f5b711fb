/* SPDX-License-Identifier: BSD-3-Clause */
#include "page/command.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "page/page.h"

#define PLAIN "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789%+,-./:=@_"

static bool
is_printable(const char *text)
{
	while (text_printable_length(text) > 0)
		text += text_printable_length(text);
	return *text == '\0';
}

/* POSIX has had $'...' since 2024, and bash, ksh and zsh for much longer. */
static void
write_escaped(FILE *out, const char *word)
{
	fputs("$'", out);
	for (; *word != '\0'; word++) {
		if (*word == ' ' || strchr(PLAIN, *word) != NULL)
			fputc(*word, out);
		else
			fprintf(out, "\\%03o", (unsigned char)*word);
	}
	fputc('\'', out);
}

static void
write_quoted(FILE *out, const char *word)
{
	fputc('\'', out);
	for (; *word != '\0'; word++) {
		if (*word == '\'')
			fputs("'\\''", out);
		else
			fputc(*word, out);
	}
	fputc('\'', out);
}

void
command_write_word(FILE *out, const char *word)
{
	if (*word != '\0' && word[strspn(word, PLAIN)] == '\0')
		fputs(word, out);
	else if (is_printable(word))
		write_quoted(out, word);
	else
		write_escaped(out, word);
}

/* getopt reorders argv, so only the kernel still has the words in the order of their typing. */
static char *
read_arguments(void)
{
	FILE *in = fopen("/proc/self/cmdline", "re");
	char *text = NULL, *word = NULL;
	size_t length, room = 0;

	if (in == NULL)
		return NULL;

	FILE *out = open_memstream(&text, &length);

	for (int i = 0; out != NULL && getdelim(&word, &room, '\0', in) > 0; i++) {
		if (i > 0) {
			fputc(' ', out);
			command_write_word(out, word);
		}
	}
	if (out != NULL)
		fclose(out);
	fclose(in);
	free(word);
	return text;
}

void
command_write_facts(FILE *out, const char *program)
{
	char *arguments = read_arguments();

	if (arguments == NULL) {
		page_fact(out, "Command", "unknown, because /proc could not be read");
	} else {
		page_element(out, "dt", "Command");
		page_element(out, "dd class=\"command\"", "%s%s", program, arguments);
	}
	page_fact(out, "Version", "%s " STAMP_VERSION, program);
	free(arguments);
}
