/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/sheet.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/textfile.h"

/* These bound the search for the header, which reads each line once for each separator. */
#define MAX_TITLE_LINES 1000
#define MAX_HEADER_BYTES 32768

struct sheet {
	char *path;
	char *text; /* cells are cut out of it in place */
	char *rest;
	const char *end;
	char separator;
	unsigned int line;
	unsigned int rest_line;
	size_t columns;
	size_t places[SHEET_MAX_COLUMNS]; /* in the file, which counts columns without a heading */
	const char *headings[SHEET_MAX_COLUMNS];
	const char *cells[SHEET_MAX_COLUMNS];
};

/* A cell as it is in the file, without its quotes and the white space around it. */
struct span {
	char *start;
	char *end;
	bool quoted;
	bool last; /* of its row */
	unsigned int breaks;
};

enum scan {
	SCAN_OK,
	SCAN_UNCLOSED,
	SCAN_AFTER_QUOTE
};

/* No-break, figure, thin, zero-width, narrow and ideographic spaces, and a stray byte-order mark.
 */
static const char *const wide_spaces[] = {"\u00a0", "\u2007", "\u2009", "\u200b",
					  "\u202f", "\u3000", "\ufeff"};

/* Returns the length of the white space character at `at`, or 0. DOS ends a file with 0x1a. */
static size_t
space_length(const char *at)
{
	if ((unsigned char)*at < 0x80)
		return *at == ' ' || *at == '\t' || *at == '\n' || *at == '\x1a';
	for (size_t i = 0; i < ARRAY_SIZE(wide_spaces); i++)
		if (strncmp(at, wide_spaces[i], strlen(wide_spaces[i])) == 0)
			return strlen(wide_spaces[i]);
	return 0;
}

static char *
skip_spaces(char *at, const char *end, char separator)
{
	while (at < end && *at != separator && *at != '\n' && space_length(at) != 0)
		at += space_length(at);
	return at;
}

static void
trim(struct span *span)
{
	while (span->start < span->end && space_length(span->start) != 0)
		span->start += space_length(span->start);
	while (span->start < span->end) {
		char *last = span->end - 1;

		while (last > span->start && (*last & 0xc0) == 0x80)
			last--;
		if (space_length(last) == 0)
			break;
		span->end = last;
	}
}

/* Finds the cell at *rest and moves past its separator. It changes no text. */
static enum scan
scan_cell(char **rest, const char *end, char separator, struct span *span)
{
	char *at = skip_spaces(*rest, end, separator);

	*span = (struct span){.start = at, .quoted = at < end && *at == '"'};
	if (span->quoted) {
		for (span->start = ++at; at < end && (at[0] != '"' || at[1] == '"'); at++) {
			span->breaks += *at == '\n';
			at += *at == '"';
		}
		if (at >= end)
			return SCAN_UNCLOSED;
		span->end = at;
		at = skip_spaces(at + 1, end, separator);
		/* Taking this as text would let one stray quote swallow the rows up to the next. */
		if (at < end && *at != separator && *at != '\n')
			return SCAN_AFTER_QUOTE;
	} else {
		while (at < end && *at != separator && *at != '\n')
			at++;
		span->end = at;
	}
	trim(span);
	span->last = at >= end || *at == '\n';
	*rest = at < end ? at + 1 : at;
	return SCAN_OK;
}

static const char *
cut(const struct span *span)
{
	char *out = span->end;

	if (span->quoted) {
		out = span->start;
		for (const char *in = span->start; in < span->end; in += *in == '"' ? 2 : 1)
			*out++ = *in;
	}
	*out = '\0';
	return span->start;
}

/* Returns the next cell of the row, or NULL and a cause. */
static const char *
take_cell(struct sheet *sheet, bool *last, struct cause *cause)
{
	struct span span;
	const enum scan scan = scan_cell(&sheet->rest, sheet->end, sheet->separator, &span);

	if (scan == SCAN_OK) {
		sheet->rest_line += span.breaks + span.last;
		*last = span.last;
		return cut(&span);
	}
	cause_write(cause, "%s:%u: %s", sheet->path, sheet->rest_line,
		    scan == SCAN_UNCLOSED || span.breaks > 0
			    ? "a quote (\") is not closed"
			    : "text follows a closing quote; write a quote inside quotes as \"\"");
	return NULL;
}

static int
refuse_cell(const struct sheet *sheet, size_t place, const char *cell, struct cause *cause)
{
	return cause_set(
		cause, EINVAL,
		"%s:%u: '%.80s' is in column %zu, which has no heading; a cell that holds a %s needs quotes",
		sheet->path, sheet->line, cell, place + 1,
		sheet->separator == ','   ? "comma"
		: sheet->separator == ';' ? "semicolon"
					  : "separator");
}

static int
read_row(struct sheet *sheet, struct cause *cause)
{
	size_t column = 0;
	bool last = false;

	sheet->line = sheet->rest_line;
	for (size_t place = 0; !last; place++) {
		const char *cell = take_cell(sheet, &last, cause);

		if (cell == NULL)
			return -EINVAL;
		if (column < sheet->columns && sheet->places[column] == place)
			sheet->cells[column++] = cell;
		else if (*cell != '\0')
			return refuse_cell(sheet, place, cell, cause);
	}
	while (column < sheet->columns)
		sheet->cells[column++] = "";
	return 0;
}

/* Files that were joined have the header again. */
static bool
row_has_data(const struct sheet *sheet)
{
	bool empty = true, header = true;

	for (size_t i = 0; i < sheet->columns && (empty || header); i++) {
		empty = empty && sheet->cells[i][0] == '\0';
		header = header && strcasecmp(sheet->cells[i], sheet->headings[i]) == 0;
	}
	return !empty && !header;
}

int
sheet_next(struct sheet *sheet, struct cause *cause)
{
	int rc = 0;

	while (rc == 0 && sheet->rest < sheet->end)
		rc = read_row(sheet, cause) ?: row_has_data(sheet);
	if (rc <= 0) {
		sheet->rest += sheet->end - sheet->rest;
		memset(sheet->cells, 0, sizeof(sheet->cells));
	}
	return rc;
}

static int
read_header(struct sheet *sheet, struct cause *cause)
{
	bool last = false;

	sheet->line = sheet->rest_line;
	for (size_t place = 0; !last; place++) {
		const char *heading = take_cell(sheet, &last, cause);

		if (heading == NULL)
			return -EINVAL;
		if (*heading == '\0')
			continue;
		if (sheet_find(sheet, heading) >= 0)
			return cause_set(cause, EINVAL, "%s:%u: two columns are headed '%.80s'",
					 sheet->path, sheet->line, heading);
		if (sheet->columns == SHEET_MAX_COLUMNS)
			return cause_set(cause, EINVAL, "%s:%u: more than %d columns", sheet->path,
					 sheet->line, SHEET_MAX_COLUMNS);
		sheet->places[sheet->columns] = place;
		sheet->headings[sheet->columns++] = heading;
	}
	return 0;
}

/* How much a row looks like the header, if it is split at this separator. */
struct likeness {
	char separator;
	unsigned int line;
	size_t cells;
	size_t found;        /* of the required headings */
	const char *missing; /* the first that it lacks, or NULL */
};

static struct likeness
compare_row(const struct sheet *sheet, char separator, const char *const required[])
{
	const char *end = sheet->rest + MIN(sheet->end - sheet->rest, MAX_HEADER_BYTES);
	struct likeness likeness = {.separator = separator, .line = sheet->rest_line};
	struct span span = {0};
	uint64_t seen = 0;

	for (char *at = sheet->rest;
	     !span.last && scan_cell(&at, end, separator, &span) == SCAN_OK;) {
		const size_t length = span.end - span.start;

		likeness.cells += length > 0;
		for (size_t i = 0; i < SHEET_MAX_COLUMNS && required[i] != NULL; i++)
			if (strlen(required[i]) == length &&
			    strncasecmp(span.start, required[i], length) == 0)
				seen |= UINT64_C(1) << i;
	}
	for (size_t i = 0; i < SHEET_MAX_COLUMNS && required[i] != NULL; i++) {
		likeness.found += seen >> i & 1;
		if (!(seen >> i & 1) && likeness.missing == NULL)
			likeness.missing = required[i];
	}
	return likeness;
}

/* Excel takes a first line of "sep=;" as the separator. Returns that, or 0. */
static char
declared_separator(const char *text)
{
	text += *text == '"';
	if (strncasecmp(text, "sep=", 4) != 0 || text[4] == '\0' ||
	    strchr(",;\t|:", text[4]) == NULL)
		return 0;
	return text[4];
}

static int
refuse_header(const struct sheet *sheet, const struct likeness *best, const char *first,
	      struct cause *cause)
{
	if (best->found > 0)
		return cause_set(cause, EINVAL, "%s:%u: the header has no column '%s'", sheet->path,
				 best->line, best->missing);
	if (best->cells == 0)
		return cause_set(cause, EINVAL, "%s:1: the sheet is empty", sheet->path);
	return cause_set(
		cause, EINVAL,
		"%s:%u: no header with a column '%s'; save the sheet as CSV, with commas, semicolons or tabs",
		sheet->path, best->line, first);
}

/* Every line is tried, and not every row, so that a stray quote in a title does no harm. */
static int
find_header(struct sheet *sheet, const char *const required[], struct cause *cause)
{
	const char declared = declared_separator(sheet->text);
	const char separators[] = {declared ?: ',', ',', ';', '\t'};
	struct likeness best = {0};

	for (; sheet->rest < sheet->end && sheet->rest_line <= MAX_TITLE_LINES;
	     sheet->rest_line++) {
		const bool skipped = declared != 0 && sheet->rest_line == 1;

		for (size_t i = declared == 0; i < ARRAY_SIZE(separators) && !skipped; i++) {
			const struct likeness row = compare_row(sheet, separators[i], required);

			if (row.found > best.found ||
			    (row.found == best.found && row.cells > best.cells))
				best = row;
		}
		if (best.cells > 0 && best.missing == NULL) {
			sheet->separator = best.separator;
			return read_header(sheet, cause);
		}
		sheet->rest = strchrnul(sheet->rest, '\n');
		sheet->rest += *sheet->rest == '\n';
	}
	return refuse_header(sheet, &best, required[0], cause);
}

static char *
read_text(const char *path, struct cause *cause)
{
	errno = 0;

	char *text = textfile_read(path, SHEET_MAX_BYTES, cause);

	if (text != NULL)
		return textfile_from_windows(text, path, cause);
	if (errno == EILSEQ)
		cause_write(
			cause,
			"%s: not a text file; if it is a workbook (.xlsx, .xls, .ods), save it as CSV",
			path);
	return NULL;
}

struct sheet *
sheet_open(const char *path, const char *const required[], struct cause *cause)
{
	struct sheet *sheet = calloc(1, sizeof(*sheet));

	if (sheet == NULL || (sheet->path = strdup(path)) == NULL) {
		cause_write(cause, "%s: out of memory", path);
	} else if ((sheet->text = read_text(path, cause)) != NULL) {
		sheet->rest = sheet->text;
		sheet->end = strchr(sheet->text, '\0');
		sheet->rest_line = 1;
		if (find_header(sheet, required, cause) == 0)
			return sheet;
	}
	sheet_close(sheet);
	return NULL;
}

size_t
sheet_columns(const struct sheet *sheet)
{
	return sheet->columns;
}

const char *
sheet_heading(const struct sheet *sheet, size_t column)
{
	return sheet->headings[column];
}

int
sheet_find(const struct sheet *sheet, const char *heading)
{
	for (size_t i = 0; i < sheet->columns; i++)
		if (strcasecmp(sheet->headings[i], heading) == 0)
			return i;
	return -1;
}

const char *
sheet_cell(const struct sheet *sheet, size_t column)
{
	return column < sheet->columns && sheet->cells[column] != NULL ? sheet->cells[column] : "";
}

unsigned int
sheet_line(const struct sheet *sheet)
{
	return sheet->line;
}

void
sheet_close(struct sheet *sheet)
{
	if (sheet == NULL)
		return;
	textfile_free(sheet->text);
	free(sheet->path);
	free(sheet);
}
