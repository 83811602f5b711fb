/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads any file as a sheet. Cells must be trimmed UTF-8, and a cause must name the file. */
#include "base/sheet.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void
require(bool condition)
{
	if (!condition)
		abort();
}

static void
check_text(const char *text)
{
	const size_t length = strlen(text);

	require(text_utf8_span(text) == length);
	require(length == 0 || (text[0] != ' ' && text[length - 1] != ' '));
}

static int
check_rows(struct sheet *sheet, struct cause *cause)
{
	unsigned int line = sheet_line(sheet);
	int rc;

	require(sheet_find(sheet, "name") >= 0 && sheet_find(sheet, "target") >= 0);
	for (size_t i = 0; i < sheet_columns(sheet); i++)
		check_text(sheet_heading(sheet, i));
	while ((rc = sheet_next(sheet, cause)) > 0) {
		require(sheet_line(sheet) > line);
		line = sheet_line(sheet);
		for (size_t i = 0; i < sheet_columns(sheet); i++)
			check_text(sheet_cell(sheet, i));
	}
	return rc;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const char *const required[] = {"name", "target", NULL};
	const int fd = memfd_create("sheet", 0);
	struct cause cause;
	char path[32];

	require(write(fd, data, size) == (ssize_t)size);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);

	struct sheet *sheet = sheet_open(path, required, &cause);

	if (sheet == NULL || check_rows(sheet, &cause) < 0)
		require(strncmp(cause.text, path, strlen(path)) == 0);
	sheet_close(sheet);
	close(fd);
	return 0;
}
