/* SPDX-License-Identifier: BSD-3-Clause */
/* `sender import`: a sender for each row of a sheet. */
#include <limits.h>
#include <malloc.h>

#include "base/sheet.h"
#include "control/core/path.h"
#include "control/sender/add.h"

#define YES "yes|y|true|on|1|x"
#define NO "no|n|false|off|0|-"

struct import_values {
	struct sender_spec spec; /* what the options of the command say */
	const char *file;
};

struct column {
	const struct param *param; /* NULL for a label */
	enum spec_table table;     /* SPEC_TABLES for the name and the target */
};

struct import {
	struct invocation *call;
	struct sheet *sheet;
	char path[PATH_MAX];
	struct column columns[SHEET_MAX_COLUMNS];
	json_t *lines; /* of the names so far */
	size_t added;
	size_t changed;
	size_t unchanged;
	size_t removed;
};

static const struct param required[] = {
	{"name", &param_title, PARAM_FIELD(struct sender_spec, name), .help = ""},
	{"target", &param_target, PARAM_FIELD(struct sender_spec, target), .help = ""},
	{0},
};

/* "Reply DSCP" and "reply_dscp" are both the option reply-dscp. */
static struct column
column_of(const struct command *command, const char *heading)
{
	char keyword[PARAM_LONGEST_ITEM];
	unsigned int table;

	snprintf(keyword, sizeof(keyword), "%s", heading);
	for (char *at = keyword; (at = strpbrk(at, " _")) != NULL;)
		*at = '-';
	if (params_find(required, keyword) != NULL)
		return (struct column){params_find(required, keyword), SPEC_TABLES};

	const struct param *option = syntax_option(command, keyword, &table);

	/* These two are for what `save` writes, and a sheet's author does not mean them. */
	if (option == NULL || option == params_find(sender_params, "sheet") ||
	    option == params_find(sender_params, "labels"))
		return (struct column){0};
	return (struct column){option, table};
}

static int
read_header(struct import *import, struct cause *cause)
{
	for (size_t i = 0; i < sheet_columns(import->sheet); i++) {
		import->columns[i] =
			column_of(import->call->command, sheet_heading(import->sheet, i));
		for (size_t before = 0; before < i && import->columns[i].param != NULL; before++)
			if (import->columns[before].param == import->columns[i].param)
				return cause_set(cause, EINVAL, "two columns are for %s",
						 import->columns[i].param->name);
	}
	return 0;
}

/* In most sheets "Location" is a place, and not the TLV. */
static bool
is_label(struct column column, const char *cell)
{
	return column.param == NULL || (column.param == &probe_params[PROBE_LOCATION] &&
					param_find_choice(YES "|" NO, cell) < 0);
}

static int
read_cell(struct column column, const char *cell, struct sender_spec *spec, uint64_t *given,
	  struct cause *cause)
{
	static const struct param *const tables[] = SPEC_OPTIONS;
	const struct param *param = column.param;
	const uint64_t bit =
		column.table < SPEC_TABLES ? params_bit(tables[column.table], param) : 0;

	if (param->type == &param_flag && param_find_choice(NO, cell) >= 0) {
		given[column.table] &= ~bit;
		return 0;
	}
	if (param->type == &param_flag && param_find_choice(YES, cell) < 0)
		return cause_set(cause, EINVAL, "%s: '%s' is neither yes nor no", param->name,
				 words_safe_to_echo(cell));
	given[column.table] |= bit;
	if (param_read(param, cell, spec, cause) == 0)
		return 0;
	cause_prepend(cause, "%s: ",
		      param == params_find(sender_params, "port")
			      ? "port (the DPDK port; the UDP port's column is dst-port)"
			      : param->name);
	return -EINVAL;
}

/* Reads the cells over the command's options. A bit in given[SPEC_TABLES] means nothing. */
static int
read_row(const struct import *import, struct sender_spec *spec, uint64_t *given, json_t *labels,
	 struct cause *cause)
{
	for (size_t i = 0; i < sheet_columns(import->sheet); i++) {
		const struct column column = import->columns[i];
		const char *cell = sheet_cell(import->sheet, i);

		if (cell[0] == '\0' && column.table == SPEC_TABLES)
			return cause_set(cause, EINVAL, "the %s is missing", column.param->name);
		if (cell[0] == '\0')
			continue;
		if (is_label(column, cell))
			json_put_text(labels, sheet_heading(import->sheet, i), cell);
		else if (read_cell(column, cell, spec, given, cause) < 0)
			return -EINVAL;
	}
	return 0;
}

static int
store(struct import *import, struct invocation *row, struct sender_spec *spec)
{
	const struct sender_spec *old = table_find(sender_specs(row->draft), spec);
	const json_int_t line = json_get_int(import->lines, spec->name);
	const bool existed = old != NULL;

	if (line != 0)
		return cause_set(row->cause, EEXIST, "line %lld has the name '%s' too", line,
				 spec->name);
	json_put_int(import->lines, spec->name, sheet_line(import->sheet));
	if (sender_add(row, spec) < 0)
		return -EINVAL;
	if (spec->started) {
		import->unchanged++;
		return 0;
	}
	*(existed ? &import->changed : &import->added) += 1;
	spec->started = true;
	spec->starts++;
	return table_put(draft_table(row->draft, &feature_sender_specs), spec, row->cause);
}

static int
import_row(struct import *import, const struct sender_spec *defaults, const char *folder)
{
	struct invocation row = *import->call;
	struct sender_spec spec = *defaults;
	uint64_t given[SPEC_TABLES + 1] = {0};
	json_t *labels = json_loads(defaults->labels ?: "{}", 0, NULL);
	char *text = NULL;

	memcpy(given, row.given, SPEC_TABLES * sizeof(given[0]));
	given[SPEC_SENDER] |= sender_param_bit("sheet");
	row.given = given;
	snprintf(row.origin.text, sizeof(row.origin.text), "%.480s:%u: ", import->path,
		 sheet_line(import->sheet));

	int rc = read_row(import, &spec, given, labels, row.cause);

	/* A key's file that is named in the sheet lies beside it. */
	if (spec.key_file != defaults->key_file)
		row.directory = folder;
	if (rc == 0 && json_object_size(labels) > 0) {
		spec.labels = text = json_dumps(labels, JSON_COMPACT);
		rc = text != NULL ? 0 : out_of_memory(row.cause);
	}
	rc = rc ?: store(import, &row, &spec);
	if (rc < 0)
		cause_prepend(row.cause, "%s", row.origin.text);
	json_decref(labels);
	free(text);
	return rc;
}

/* The sheet says what there is, so the senders of rows that it no longer has are removed. */
static int
remove_the_rest(struct import *import, const char *sheet)
{
	struct config *draft = import->call->draft;

	for (size_t at = sender_specs(draft)->count; at-- > 0;) {
		const struct sender_spec *spec = table_at(sender_specs(draft), at);

		if (strcmp(spec->sheet, sheet) != 0 || json_get(import->lines, spec->name) != NULL)
			continue;
		if (sender_remove(draft, spec, import->call->cause) < 0)
			return -ENOMEM;
		import->removed++;
	}
	return 0;
}

static int
import_rows(struct import *import)
{
	struct sender_spec defaults = ((const struct import_values *)import->call->values)->spec;
	struct cause *cause = import->call->cause;
	char folder[PATH_MAX];
	int rc = read_header(import, cause);

	if (rc < 0) {
		cause_prepend(cause, "%s:%u: ", import->path, sheet_line(import->sheet));
		return rc;
	}
	snprintf(folder, sizeof(folder), "%.*s", (int)(strrchr(import->path, '/') - import->path),
		 import->path);
	if (defaults.sheet[0] == '\0')
		copy_tail(defaults.sheet, sizeof(defaults.sheet), import->path);
	while ((rc = sheet_next(import->sheet, cause)) > 0)
		if (import_row(import, &defaults, folder) < 0)
			return -EINVAL;
	/* An export that failed must not end all monitoring. */
	if (rc == 0 && json_object_size(import->lines) == 0)
		return cause_set(cause, EINVAL, "%s has no rows below its header", import->path);
	return rc ?: remove_the_rest(import, defaults.sheet);
}

static int
run_import(struct invocation *call)
{
	struct import import = {.call = call};
	const char *file = ((const struct import_values *)call->values)->file;

	if (path_resolve(call, file, import.path, sizeof(import.path)) < 0)
		return -EINVAL;
	import.sheet =
		sheet_open(import.path, (const char *const[]){"name", "target", NULL}, call->cause);
	if (import.sheet == NULL)
		return -EINVAL;
	import.lines = json_object();

	const int rc = import.lines != NULL ? import_rows(&import) : out_of_memory(call->cause);

	sheet_close(import.sheet);
	json_decref(import.lines);
	/* A large sheet leaves many megabytes free in this thread's heap. */
	malloc_trim(0);
	/* A line of a file has an origin, and prints nothing. */
	if (rc < 0 || call->origin.text[0] != '\0')
		return rc;
	call->data = json_pack("{sI sI sI sI}", "added", JSON_INT(import.added), "changed",
			       JSON_INT(import.changed), "unchanged", JSON_INT(import.unchanged),
			       "removed", JSON_INT(import.removed));
	fprintf(call->out, "%zu added, %zu changed, %zu unchanged, %zu removed\n", import.added,
		import.changed, import.unchanged, import.removed);
	return 0;
}

static const struct param params[] = {
	{"FILE", &param_text, PARAM_FIELD(struct import_values, file),
	 .help = "CSV, with the columns name and target; others are options or labels"},
	{0},
};

static const struct command commands[] = {
	{"sender import FILE", "Add and start a sender for each row of a sheet", COMMAND_CONFIGURES,
	 run_import, .params = params, .options = SPEC_OPTIONS},
	{0},
};

const struct feature feature_import = {.commands = commands};
