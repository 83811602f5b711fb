/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/sheet.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static const char *const required[] = {"name", "target", NULL};
static struct cause cause;
static char path[32];

static struct sheet *
open_bytes(const char *bytes, size_t length)
{
	int fd = memfd_create("sheet", 0);

	cr_assert_eq(write(fd, bytes, length), (ssize_t)length);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);

	struct sheet *sheet = sheet_open(path, required, &cause);

	close(fd);
	return sheet;
}

/* Expects "LINE:CELL|CELL| " for the header and each row, or else the cause without the path. */
static void
expect(const char *bytes, size_t length, const char *expected)
{
	struct sheet *sheet = open_bytes(bytes, length);
	char got[1024] = "";
	FILE *out = fmemopen(got, sizeof(got), "w");
	int rc = sheet == NULL ? -1 : 1;

	for (bool header = true; rc > 0; header = false, rc = sheet_next(sheet, &cause)) {
		fprintf(out, "%s%u:", header ? "" : " ", sheet_line(sheet));
		for (size_t i = 0; i < sheet_columns(sheet); i++)
			fprintf(out, "%s|",
				header ? sheet_heading(sheet, i) : sheet_cell(sheet, i));
	}
	fclose(out);
	sheet_close(sheet);
	if (rc < 0)
		cr_assert_eq(strncmp(cause.text, path, strlen(path)), 0, "%s", cause.text);
	cr_expect_str_eq(rc < 0 ? cause.text + strlen(path) : got, expected);
}

Test(sheet, the_header_decides_the_separator)
{
	expect(BYTES("name,target\na;b,c"), "1:name|target| 2:a;b|c|");
	expect(BYTES("Name;TARGET;x,y,z\na,b;c;1,5\n"), "1:Name|TARGET|x,y,z| 2:a,b|c|1,5|");
	expect(BYTES("target\tname\tx\n\ta, b\t\n"), "1:target|name|x| 2:|a, b||");
	expect(BYTES("sep=|\r\nname|target\r\na|b\r\n"), "2:name|target| 3:a|b|");
}

Test(sheet, encodings_and_line_ends)
{
	static const char expected[] = "1:name|target| 2:\u00fc\u20ac|b|";

	expect(BYTES("\xef\xbb\xbfname,target\r\n\u00fc\u20ac,b\r\n"), expected);
	expect(BYTES("name,target\r\xfc\x80,b\r\x1a"), expected);
	expect((const char *)u"\ufeffname\ttarget\r\n\u00fc\u20ac\tb", 36, expected);
	expect((const char *)u"name\ttarget\r\n\u00fc\u20ac\tb", 34, expected);
	expect(BYTES("name,target\n\xe9,a\n\u00e9,b"), "1:name|target| 2:\u00e9|a| 3:\u00e9|b|");
}

Test(sheet, quotes)
{
	expect(BYTES("\"name\",\"target\"\n\"a,\"\"b\"\"\r\nc\", \"d\" \n19\" rack,\"\""),
	       "1:name|target| 2:a,\"b\"\nc|d| 4:19\" rack||");
}

Test(sheet, what_is_around_the_table_is_left_out)
{
	expect(BYTES("\"Sites, 2026\nname\n\n;name;;target;;\n;;;;;\n \n;\u00a0a b ;; c\u202f;;;;\n"
		     ";NAME;;target\n;d\n\n"),
	       "4:name|target| 7:a b|c| 9:d||");
}

Test(sheet, faults_are_named_with_their_line)
{
	expect(BYTES("\n\n"), ":1: the sheet is empty");
	expect(BYTES("Sites\nname,address\n"), ":2: the header has no column 'target'");
	expect(BYTES("a,b\n"),
	       ":1: no header with a column 'name'; save the sheet as CSV, with commas, semicolons or tabs");
	expect(BYTES("\nname,target,Name\n"), ":2: two columns are headed 'Name'");
	expect(BYTES("name,target\na,b\n\"c,d\ne,f\n"), ":3: a quote (\") is not closed");
	expect(BYTES("name,target\n\"c,d\n\"e\",f\n"), ":2: a quote (\") is not closed");
	expect(BYTES("name,target\n\"c\" d,e\n"),
	       ":2: text follows a closing quote; write a quote inside quotes as \"\"");
	expect(BYTES("name,target\na,b,c\n"),
	       ":2: 'c' is in column 3, which has no heading; a cell that holds a comma needs quotes");
	expect(BYTES("name,target\n\x81,b\n"),
	       ":2: neither UTF-8 nor Windows-1252; save it as CSV in UTF-8");
	expect(BYTES("PK\3\4\x14\0\6\0"),
	       ": not a text file; if it is a workbook (.xlsx, .xls, .ods), save it as CSV");
}

Test(sheet, columns_are_bounded)
{
	char text[1024] = "name,target";
	size_t length = strlen(text);

	for (int i = 2; i < SHEET_MAX_COLUMNS; i++)
		length += sprintf(text + length, ",c%d,", i);

	struct sheet *sheet = open_bytes(text, length);

	cr_assert_not_null(sheet, "%s", cause.text);
	cr_assert(sheet_find(sheet, "C63") == 63 && sheet_find(sheet, "c64") == -1);
	cr_assert_str_empty(sheet_cell(sheet, SHEET_MAX_COLUMNS));
	sheet_close(sheet);
	length += sprintf(text + length, "more");
	expect(text, length, ":1: more than 64 columns");
}

Test(sheet, a_hundred_thousand_rows)
{
	char *text, name[32];
	size_t length;
	FILE *out = open_memstream(&text, &length);
	unsigned int rows = 0, right = 0;

	fputs("name;target\r\n", out);
	for (int i = 0; i < 100000; i++)
		fprintf(out, "\"Z\xfcrich %d\";192.0.2.1\r\n", i);
	fclose(out);

	struct sheet *sheet = open_bytes(text, length);

	cr_assert_not_null(sheet, "%s", cause.text);
	for (; sheet_next(sheet, &cause) == 1; rows++) {
		snprintf(name, sizeof(name), "Z\u00fcrich %u", rows);
		right += strcmp(sheet_cell(sheet, 0), name) == 0 && sheet_line(sheet) == rows + 2;
	}
	cr_assert(rows == 100000 && right == rows);
	sheet_close(sheet);
	free(text);
}
