/* SPDX-License-Identifier: BSD-3-Clause */
#include "command_line.h"

#include <errno.h>
#include <getopt.h>
#include <string.h>

#include "option_rules.h"
#include "wire/param.h"

/* getopt's code for a long option is made of its table and row, and is above every letter. */
#define ROWS_PER_TABLE 64
#define FIRST_ROW_CODE 256
#define MAX_ROWS (OPTION_GROUPS * ROWS_PER_TABLE)
#define HELP_COLUMN 33

struct reading {
	int argc;
	char **argv;
	struct options *options;
	struct option_table tables[OPTION_GROUPS];
};

static void
print_help(const struct option_table *tables)
{
	fputs("Usage: stamp-ping [OPTION]... HOST[:PORT]\n"
	      "Measures delay and loss to a STAMP or TWAMP reflector, and what the path does to DSCP and ECN.\n",
	      stdout);
	OPTIONS_FOREACH(table, row, tables) {
		if (row->heading != NULL)
			printf("\n%s:\n", row->heading);

		int used = row->letter != 0 ? printf("  -%c, ", row->letter) : printf("      ");

		used += printf("--%s %s", row->name, row->argument ?: "");
		printf("%*s %s", MAX(HELP_COLUMN - used, 0), "", row->help);
		if (row->preset != NULL)
			printf(" (%s)", row->preset);
		putchar('\n');
	}
	fputs("\nExit status: 0 with replies, 1 with none, 2 on a wrong call or a local failure,\n"
	      "3 with --fail-on-change when the path alters a mark,\n"
	      "5 when replies came but the diagnosis could not be made.\n",
	      stdout);
}

static void
print_choices(const struct option_table *tables, const char *option)
{
	for (size_t i = 0; i < OPTION_GROUPS; i++) {
		const struct param *row =
			params_find(tables[i].params, option + strspn(option, "-"));

		if (row == NULL || row->choices == NULL)
			continue;
		for (const char *c = row->choices; *c != '\0'; c++)
			putchar(*c == '|' ? '\n' : *c);
		putchar('\n');
	}
}

static int
code_of(const struct option_table *tables, const struct option_table *table,
	const struct param *row)
{
	return FIRST_ROW_CODE + (table - tables) * ROWS_PER_TABLE + (row - table->params);
}

static void
describe_to_getopt(const struct option_table *tables, struct option *longs, char *letters)
{
	*letters++ = ':';
	OPTIONS_FOREACH(table, row, tables) {
		*longs++ = (struct option){row->name, row->argument != NULL, NULL,
					   code_of(tables, table, row)};
		if (row->letter != 0)
			*letters++ = row->letter;
		if (row->letter != 0 && row->argument != NULL)
			*letters++ = ':';
	}
}

static int
choose_mode(struct options *options, const struct mode *mode, struct cause *cause)
{
	if (options->mode != &plain_mode && options->mode != mode)
		return cause_set(cause, EINVAL, "cannot be combined with --%s",
				 options->mode->option);
	options->mode = mode;
	return 0;
}

static int
take_value(struct reading *reading, struct option_table *table, const struct param *row,
	   const char *text, struct cause *cause)
{
	const struct mode *mode = mode_find(row->name);
	char joined[128];

	/* "-i 10 ms" is one value, unless the unit is the last word and so names the host. */
	if (row->kind != QUANTITY_COUNT && optind < reading->argc - 1 &&
	    quantity_is_unit(reading->argv[optind])) {
		snprintf(joined, sizeof(joined), "%s %s", text, reading->argv[optind++]);
		text = joined;
	}
	table->given |= params_bit(table->params, row);

	int rc = mode != NULL ? choose_mode(reading->options, mode, cause)
			      : param_read(row, text, table->values, cause);

	if (rc < 0)
		cause_prepend(cause, "--%s: ", row->name);
	return rc;
}

/*
 * Looks up an option that getopt refused among the aliases. getopt is not told of them, because
 * they would make abbreviations such as --ds ambiguous.
 */
static int
take_alias(struct reading *reading, const char *word, struct cause *cause)
{
	const char *name = word + strlen("--"), *end = strchrnul(name, '=');

	OPTIONS_FOREACH(table, row, reading->tables) {
		if (row->alias == NULL || strncmp(row->alias, name, end - name) != 0 ||
		    row->alias[end - name] != '\0')
			continue;
		if (row->argument == NULL && *end == '\0')
			return take_value(reading, table, row, NULL, cause);
		if (row->argument != NULL && *end == '\0' && optind == reading->argc)
			return cause_set(cause, EINVAL, "%s needs a value", word);
		if (row->argument != NULL)
			return take_value(reading, table, row,
					  *end == '=' ? end + 1 : reading->argv[optind++], cause);
	}
	return cause_set(cause, EINVAL, "unknown or ambiguous option %s; try --help", word);
}

static int
take(struct reading *reading, int code, struct cause *cause)
{
	const char *word = reading->argv[optind - 1];

	OPTIONS_FOREACH(table, row, reading->tables)
		if (code == row->letter || code == code_of(reading->tables, table, row))
			return take_value(reading, table, row, optarg, cause);
	if (code == ':')
		return cause_set(cause, EINVAL, "%s needs a value", word);
	if (optopt != 0 && optopt < FIRST_ROW_CODE)
		return cause_set(cause, EINVAL, "unknown option -%c; try --help", optopt);
	return take_alias(reading, word, cause);
}

static bool
was_given(const struct option_table *table, const char *name)
{
	return option_is_given(table, params_find(table->params, name));
}

static int
take_host(struct reading *reading, struct cause *cause)
{
	struct options *options = reading->options;
	char **rest = reading->argv + optind;
	uint16_t port;

	if (rest[0] == NULL)
		return cause_set(cause, EINVAL, "name the reflector's host; try --help");
	if (rest[1] != NULL)
		return cause_set(cause, EINVAL, "one host at a time: '%s' or '%s'?", rest[0],
				 rest[1]);
	if (param_split_port(rest[0], options->host, sizeof(options->host), &port, cause) < 0)
		return -EINVAL;
	if (port != 0 && port != options->port &&
	    was_given(&reading->tables[GROUP_ADDRESSES], "port"))
		return cause_set(cause, EINVAL, "the port is given twice, as %u and as %u",
				 options->port, port);
	options->port = port ?: options->port;
	return 0;
}

int
command_line_read(int argc, char **argv, const struct protocol *protocol, struct options *options,
		  struct cause *cause)
{
	struct reading reading = {argc, argv, .options = options};
	struct option_table *tables = reading.tables;
	struct option longs[MAX_ROWS + 1] = {0};
	char letters[2 * MAX_ROWS + 2] = "";
	struct ip_addr address;

	option_tables_init(tables, options, protocol);
	describe_to_getopt(tables, longs, letters);
	for (int code; (code = getopt_long(argc, argv, letters, longs, NULL)) != -1;)
		if (take(&reading, code, cause) < 0)
			return -EINVAL;
	if (options->help)
		print_help(tables);
	else if (options->version)
		puts("stamp-ping " STAMP_VERSION);
	else if (options->choices_of != NULL)
		print_choices(tables, options->choices_of);
	if (options->help || options->version || options->choices_of != NULL)
		return 1;

	options->probe.given = tables[GROUP_PROBE].given;
	options->exact_extensions = was_given(&tables[GROUP_STAMP_AND_TWAMP], "twamp-extensions");
	if (option_is_given(&tables[GROUP_PROTOCOL], protocol->params))
		options->protocol = protocol;
	/* Like ping, accept an address after -I. */
	if (options->interface != NULL && ip_parse(options->interface, &address, cause) == 0) {
		options->source = options->interface;
		options->interface = NULL;
	}
	return take_host(&reading, cause) ?: option_rules_check(options, tables, cause);
}
