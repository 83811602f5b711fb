/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "base/screen.h"
#include "shell/render.h"

static char *
table(int columns, const char *json, const char *names)
{
	static char text[1 << 14];
	json_t *rows = json_loads(json, 0, NULL);
	FILE *out = fmemopen(text, sizeof(text), "w");

	cr_assert_not_null(rows);
	screen_set_columns(columns);
	render_table(rows, names, out);
	fclose(out);
	json_decref(rows);
	return text;
}

static const char sites[] = "[{\"name\": \"Zürich\", \"lost_forward\": 12, \"lost_reverse\": 3,"
			    "  \"note\": \"one two three four five six seven\"}]";
#define SITE_COLUMNS "name lost_forward lost_reverse note"

Test(tables, a_program_and_a_wide_terminal_get_a_line_for_each_row)
{
	const char *expected =
		"name    lost_forward  lost_reverse  note\n"
		"Zürich  12            3             one two three four five six seven\n";

	cr_assert_str_eq(table(0, sites, SITE_COLUMNS), expected);
	cr_assert_str_eq(table(69, sites, SITE_COLUMNS), expected);
}

Test(tables, headings_are_stacked_and_then_the_last_column_is_wrapped)
{
	cr_assert_str_eq(table(50, sites, SITE_COLUMNS),
			 "name    lost     lost     note\n"
			 "        forward  reverse\n"
			 "Zürich  12       3        one two three four five\n"
			 "                          six seven\n");
}

Test(tables, columns_that_do_not_fit_go_below_with_the_name)
{
	cr_assert_str_eq(table(42, sites, SITE_COLUMNS),
			 "name    lost     lost\n"
			 "        forward  reverse\n"
			 "Zürich  12       3\n"
			 "\n"
			 "name    note\n"
			 "Zürich  one two three four five six seven\n");
}

Test(tables, wide_characters_keep_their_columns_on_a_terminal)
{
	cr_assert_str_eq(table(80, "[{\"a\": \"東京\", \"b\": 1}]", "a b"), "a     b\n東京  1\n");
}

Test(tables, no_line_is_too_wide_and_nothing_is_lost_at_any_width)
{
	static const char rows[] =
		"[{\"a\": \"x\", \"b\": \"nnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnn\","
		"  \"c\": \"東東東東東東東東東東東東東東東東東東東東\", \"d\": [\"777777777\", \"7777777777777777777\"]},"
		" {\"a\": \"x\"}]";

	for (int columns = 20; columns < 150; columns++) {
		char *rest = table(columns, rows, "a b c d");
		int sevens = 0, easts = 0;

		for (const char *c = rest; *c != '\0'; c++) {
			sevens += *c == '7';
			easts += strncmp(c, "東", strlen("東")) == 0;
		}
		cr_assert(sevens == 28 && easts == 20, "%s", rest);
		for (const char *line; (line = strsep(&rest, "\n")) != NULL;)
			cr_assert_leq(screen_width(line, strlen(line)), columns, "%s", line);
	}
}
