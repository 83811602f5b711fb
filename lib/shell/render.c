/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/render.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <stdbool.h>

#include "base/text.h"

#define VALUE_COLUMN 24
#define MAX_COLUMNS 24
#define MAX_DEPTH 4

struct cell {
	char text[512];
};

static void
append_scalar(struct cell *cell, const json_t *value)
{
	size_t used = strlen(cell->text), room = sizeof(cell->text) - used;
	const char *comma = used > 0 ? "," : "";

	if (json_is_integer(value))
		snprintf(cell->text + used, room, "%s%" JSON_INTEGER_FORMAT, comma,
			 json_integer_value(value));
	else if (json_is_real(value))
		snprintf(cell->text + used, room, "%s%.3f", comma, json_real_value(value));
	else if (json_is_boolean(value))
		snprintf(cell->text + used, room, "%s%s", comma,
			 json_is_true(value) ? "yes" : "no");
	else if (json_is_string(value))
		snprintf(cell->text + used, room, "%s%s", comma, json_string_value(value));
}

static struct cell
format_cell(const json_t *value)
{
	struct cell cell = {""};
	const json_t *item;
	size_t i;

	append_scalar(&cell, value);
	json_array_foreach(value, i, item)
		append_scalar(&cell, item);
	if (cell.text[0] == '\0')
		cell.text[0] = '-';
	text_make_printable(cell.text);
	return cell;
}

static void
render_level(json_t *object, int depth, FILE *out)
{
	const char *name;
	json_t *value;

	json_object_foreach(object, name, value) {
		int width = fprintf(out, "%*s%s", 2 * depth, "", name);

		if (json_is_object(value) && depth < MAX_DEPTH) {
			fputc('\n', out);
			render_level(value, depth + 1, out);
		} else {
			fprintf(out, "%*s%s\n", MAX(VALUE_COLUMN - width, 1), "",
				format_cell(value).text);
		}
	}
}

void
render_fields(json_t *object, FILE *out)
{
	render_level(object, 0, out);
}

/* Counts characters rather than octets, so that a name with accents keeps its column. */
static int
width_of(const char *text)
{
	int width = 0;

	for (; *text != '\0'; text++)
		width += (*text & 0xc0) != 0x80;
	return width;
}

static void
print_cell(const char *text, int width, bool last, FILE *out)
{
	fprintf(out, "%s%*s%s", text, MAX(width - width_of(text), 0), "", last ? "\n" : "  ");
}

void
render_table(json_t *rows, const char *columns, FILE *out)
{
	const char *names[MAX_COLUMNS];
	int widths[MAX_COLUMNS];
	char copy[256], *rest = copy;
	size_t count = 0, i;
	const json_t *row;

	snprintf(copy, sizeof(copy), "%s", columns);
	for (; rest != NULL && count < MAX_COLUMNS; count++) {
		names[count] = strsep(&rest, " ");
		widths[count] = strlen(names[count]);
		json_array_foreach(rows, i, row)
			widths[count] =
				MAX(widths[count],
				    width_of(format_cell(json_object_get(row, names[count])).text));
	}
	widths[count - 1] = 0;
	for (size_t column = 0; column < count; column++)
		print_cell(names[column], widths[column], column + 1 == count, out);
	json_array_foreach(rows, i, row)
		for (size_t column = 0; column < count; column++)
			print_cell(format_cell(json_object_get(row, names[column])).text,
				   widths[column], column + 1 == count, out);
}
