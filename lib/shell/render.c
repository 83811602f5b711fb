/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/render.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <stdbool.h>

#include "base/screen.h"
#include "base/text.h"

#define VALUE_COLUMN 24
#define MAX_COLUMNS 24
#define MAX_DEPTH 4
#define COLUMN_GAP 2

/* A table's last column is wrapped, rather than moved below, if it can have this much room. */
#define LEAST_WRAPPED_WIDTH 20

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
		struct cell label;

		snprintf(label.text, sizeof(label.text), "%*s%s", 2 * depth, "", name);
		if (json_is_object(value) && depth < MAX_DEPTH) {
			fprintf(out, "%s\n", label.text);
			render_level(value, depth + 1, out);
		} else {
			screen_print_entry(label.text, VALUE_COLUMN, 1, format_cell(value).text,
					   out);
		}
	}
}

void
render_fields(json_t *object, FILE *out)
{
	render_level(object, 0, out);
}

struct column {
	const char *name;
	int width;
	int widest_cell;
	int widest_word;
};

/** The columns that are printed side by side. */
struct block {
	size_t count;
	struct column columns[MAX_COLUMNS];
};

static int
width_of(const char *text)
{
	return screen_width(text, strlen(text));
}

static struct cell
cell_at(const json_t *row, const struct column *column)
{
	return format_cell(json_object_get(row, column->name));
}

/* Returns where a column starts. */
static int
start_of(const struct block *block, size_t column)
{
	int start = 0;

	while (column-- > 0)
		start += block->columns[column].width + COLUMN_GAP;
	return start;
}

/* A cell that is wider than its column goes on in the next lines. */
static void
print_cells(const struct block *block, const struct cell *cells, FILE *out)
{
	const char *rest[MAX_COLUMNS];
	bool more = true;

	for (size_t i = 0; i < block->count; i++)
		rest[i] = cells[i].text;
	while (more) {
		int owed = 0;

		more = false;
		for (size_t i = 0; i < block->count; i++) {
			const char *text = rest[i];
			const int length = screen_break(text, block->columns[i].width, &rest[i]);

			if (length > 0) {
				fprintf(out, "%*s%.*s", owed, "", length, text);
				owed = -screen_width(text, length);
			}
			owed += block->columns[i].width + COLUMN_GAP;
			more |= *rest[i] != '\0';
		}
		fputc('\n', out);
	}
}

static void
print_block(const struct block *block, const json_t *rows, FILE *out)
{
	struct cell cells[MAX_COLUMNS];
	const json_t *row;
	size_t number;

	for (size_t i = 0; i < block->count; i++) {
		snprintf(cells[i].text, sizeof(cells[i].text), "%s", block->columns[i].name);
		if (width_of(cells[i].text) > block->columns[i].width)
			for (char *c = cells[i].text; (c = strchr(c, '_')) != NULL;)
				*c = ' ';
	}
	print_cells(block, cells, out);
	json_array_foreach(rows, number, row) {
		for (size_t i = 0; i < block->count; i++)
			cells[i] = cell_at(row, &block->columns[i]);
		print_cells(block, cells, out);
	}
}

static void
measure_cell(struct column *column, const char *text)
{
	column->widest_cell = MAX(column->widest_cell, width_of(text));
	while (*text != '\0') {
		size_t length = strcspn(text, " ,");

		length += text[length] != '\0';
		column->widest_word = MAX(column->widest_word, screen_width(text, length));
		text += length;
	}
}

/* Lets a heading such as lost_forward take two lines. */
static void
stack_heading(struct column *column)
{
	const int first = strcspn(column->name, "_");
	const int others = MAX((int)strlen(column->name) - first - 1, 0);

	column->width = MAX(column->widest_cell, MAX(first, others));
}

/* The first column names a row, with the second if neighbours have the same first. */
static size_t
count_naming_columns(const struct block *table, const json_t *rows)
{
	for (size_t i = 1; i < json_array_size(rows) && table->count > 2; i++)
		if (strcmp(cell_at(json_array_get(rows, i - 1), table->columns).text,
			   cell_at(json_array_get(rows, i), table->columns).text) == 0)
			return 2;
	return 1;
}

/* Prints as many columns as fit, and the others below, each time after those that name the row. */
static void
print_in_blocks(const struct block *table, const json_t *rows, int screen, FILE *out)
{
	const size_t naming = count_naming_columns(table, rows);
	struct block block = *table;

	while (start_of(&block, naming) > screen * 2 / 3)
		block.columns[naming > 1 && block.columns[1].width > block.columns[0].width]
			.width--;
	block.count = naming;
	for (size_t i = naming; i < table->count; i++) {
		struct column next = table->columns[i];
		const int needed =
			i + 1 == table->count
				? MIN(next.width, MAX(next.widest_word, LEAST_WRAPPED_WIDTH))
				: next.width;

		if (block.count > naming && start_of(&block, block.count) + needed > screen) {
			print_block(&block, rows, out);
			fputc('\n', out);
			block.count = naming;
		}
		next.width = MIN(next.width, screen - start_of(&block, block.count));
		block.columns[block.count++] = next;
	}
	print_block(&block, rows, out);
}

static bool
fits(const struct block *table, int screen)
{
	return screen == 0 || start_of(table, table->count) - COLUMN_GAP <= screen;
}

void
render_table(json_t *rows, const char *columns, FILE *out)
{
	const int screen = screen_columns();
	struct block table = {0};
	char copy[256], *rest = copy;
	const json_t *row;
	size_t i;

	snprintf(copy, sizeof(copy), "%s", columns);
	while (rest != NULL && table.count < MAX_COLUMNS) {
		struct column *column = &table.columns[table.count++];

		column->name = strsep(&rest, " ");
		json_array_foreach(rows, i, row)
			measure_cell(column, cell_at(row, column).text);
		column->width = MAX(column->widest_cell, width_of(column->name));
	}
	if (!fits(&table, screen))
		for (i = 0; i < table.count; i++)
			stack_heading(&table.columns[i]);
	if (fits(&table, screen))
		print_block(&table, rows, out);
	else
		print_in_blocks(&table, rows, screen, out);
}
