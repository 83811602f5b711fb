/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/words.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

/* This is longer than any keyword, and shorter than the 32 digits of the shortest key. */
#define LONGEST_KEYWORD 24

/* Text pasted from a web page or a word processor has no-break spaces. */
static const char *
skip_space(const char *text)
{
	for (;;) {
		if (isspace((unsigned char)*text))
			text++;
		else if (strncmp(text, "\xc2\xa0", 2) == 0)
			text += 2;
		else
			return text;
	}
}

/* Returns the octet that a leading \x{NN} stands for, or 0. */
static char
escaped_octet(const char *in)
{
	const bool whole = strncmp(in, "\\x{", 3) == 0 && isxdigit((unsigned char)in[3]) &&
			   isxdigit((unsigned char)in[4]) && in[5] == '}';

	return whole ? (char)strtoul((const char[]){in[3], in[4], '\0'}, NULL, 16) : '\0';
}

/* Copies one word. Returns what follows it, or NULL if a quote stays open. */
static const char *
copy_word(const char *in, char **out, bool *has_octets)
{
	char quote = '\0';

	for (; *in != '\0'; in++) {
		const char *next = skip_space(in);

		if (quote == '\0' && next != in) {
			if (*next == '\0' || *next == '#' || (in[-1] != ',' && *next != ','))
				break;
			in = next;
		}
		if (*in == quote) {
			quote = '\0';
		} else if (quote == '\0' && (*in == '"' || *in == '\'')) {
			quote = *in;
		} else if (quote == '"' && escaped_octet(in) != '\0') {
			*(*out)++ = escaped_octet(in);
			*has_octets = true;
			in += strlen("\\x{NN}") - 1;
		} else {
			in += quote == '"' && *in == '\\' && in[1] != '\0';
			*(*out)++ = *in;
		}
	}
	*(*out)++ = '\0';
	return quote == '\0' ? in : NULL;
}

int
words_split(struct words *words, const char *line, struct cause *cause)
{
	char *out = words->text;

	words->count = 0;
	words->has_octets = false;
	if (strlen(line) > MAX_LINE)
		return cause_set(cause, E2BIG,
				 "the command is longer than the limit of %d characters", MAX_LINE);
	for (line = skip_space(line); *line != '\0' && *line != '#'; line = skip_space(line)) {
		if (words->count == MAX_WORDS)
			return cause_set(cause, E2BIG,
					 "the command has more than the limit of %d words",
					 MAX_WORDS);
		words->word[words->count++] = out;
		line = copy_word(line, &out, &words->has_octets);
		if (line == NULL)
			return cause_set(cause, EINVAL, "a quote is not closed");
	}
	return 0;
}

int
words_split_unfinished(struct words *words, const char *line)
{
	char *out = words->text;

	words->count = 0;
	words->has_octets = false;
	if (strlen(line) >= MAX_LINE)
		return -1;
	for (const char *at = skip_space(line); *at != '#' && words->count < MAX_WORDS;) {
		words->word[words->count++] = out;

		const char *end = copy_word(at, &out, &words->has_octets);

		if (end == NULL || *end == '\0')
			return (int)(at - line);
		at = skip_space(end);
	}
	return -1;
}

void
words_print_quoted(FILE *out, const char *word)
{
	bool plain = word[0] != '\0' && word[0] != '#' && word[0] != ',' &&
		     word[strlen(word) - 1] != ',';

	for (const char *c = word; *c != '\0' && plain; c += text_printable_length(c))
		plain = text_printable_length(c) > 0 && skip_space(c) == c && *c != '"' &&
			*c != '\'';
	if (plain) {
		fputs(word, out);
		return;
	}
	fputc('"', out);
	for (size_t length; *word != '\0'; word += length ?: 1) {
		length = text_printable_length(word);
		if (*word == '"' || *word == '\\')
			fputc('\\', out);
		if (length > 0)
			fwrite(word, 1, length, out);
		else
			fprintf(out, "\\x{%02x}", (unsigned char)*word);
	}
	fputc('"', out);
}

static bool
same(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

unsigned int
words_distance(const char *a, const char *b)
{
	if (strcasecmp(a, b) == 0)
		return 0;

	size_t rows = strnlen(a, LONGEST_KEYWORD), columns = strnlen(b, LONGEST_KEYWORD);
	unsigned int cost[LONGEST_KEYWORD + 1][LONGEST_KEYWORD + 1] = {0};

	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= columns; j++) {
			if (i == 0 || j == 0) {
				cost[i][j] = i + j;
				continue;
			}
			cost[i][j] = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1,
					 cost[i - 1][j - 1] + !same(a[i - 1], b[j - 1]));
			if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
				cost[i][j] = MIN(cost[i][j], cost[i - 2][j - 2] + 1);
		}
	}
	return cost[rows][columns];
}

const char *
words_safe_to_echo(const char *word)
{
	return strlen(word) > LONGEST_KEYWORD ? "..." : word;
}
