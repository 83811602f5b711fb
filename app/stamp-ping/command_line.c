/* SPDX-License-Identifier: BSD-3-Clause */
#include "command_line.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/option_value.h"
#include "base/screen.h"
#include "habits.h"
#include "option_names.h"
#include "option_rules.h"
#include "wire/param.h"

#define HELP_COLUMN 33

struct reading {
	char **rest;          /* the words that are yet to be read, and then NULL */
	const char *hosts[2]; /* the first words that are not options */
	struct options *options;
	struct option_table tables[OPTION_GROUPS];
};

static void
print_help(const struct option_table *tables)
{
	fputs("Usage: stamp-ping [OPTION]... HOST[:PORT]\n"
	      "Measures delay and loss to a STAMP or TWAMP reflector, and what the path does to\n"
	      "DSCP and ECN.\n",
	      stdout);
	OPTIONS_FOREACH(table, row, tables) {
		if (row->heading != NULL)
			printf("\n%s:\n", row->heading);

		char help[256];
		int used = row->letter != 0 ? printf("  -%c, ", row->letter) : printf("      ");

		used += printf("--%s %s", row->name, row->argument ?: "");
		used += printf("%*s ", MAX(HELP_COLUMN - used, 0), "");
		snprintf(help, sizeof(help), row->preset != NULL ? "%s (%s)" : "%s", row->help,
			 row->preset);
		screen_print(help, used, HELP_COLUMN + 1, stdout);
	}
	fputs("\nExit status: 0 with replies, 1 with none, 2 on a wrong call or a local failure,\n"
	      "3 with --fail-on-change when the path alters a mark,\n"
	      "4 when a limit is exceeded or its figure is unknown,\n"
	      "5 when replies came but the diagnosis could not be made.\n"
	      "\nCtrl-C ends a run and prints the summary. Ctrl-\\ prints the figures so far.\n",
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
choose_mode(struct options *options, const struct mode *mode, struct cause *cause)
{
	if (options->mode != &plain_mode && options->mode != mode)
		return cause_set(cause, EINVAL, "cannot be combined with --%s",
				 options->mode->option);
	options->mode = mode;
	return 0;
}

static struct option_table *
table_of(struct reading *reading, const struct param *wanted)
{
	OPTIONS_FOREACH(table, row, reading->tables)
		if (row == wanted)
			return table;
	abort();
}

static int
take_value(struct reading *reading, const struct param *row, const char *text, struct cause *cause)
{
	struct option_table *table = table_of(reading, row);
	const struct mode *mode = mode_find(row->name);
	char **rest = reading->rest, joined[128];

	/* "-i 10 ms" is one value, unless the unit is the last word and so names the host. */
	if (row->kind != QUANTITY_COUNT && rest[0] != NULL && quantity_is_unit(rest[0]) &&
	    (rest[1] != NULL || reading->hosts[0] != NULL)) {
		snprintf(joined, sizeof(joined), "%s %s", text, *reading->rest++);
		text = joined;
	}
	table->given |= params_bit(table->params, row);

	int rc = mode != NULL ? choose_mode(reading->options, mode, cause)
			      : param_read(row, text, table->values, cause);

	if (rc < 0)
		cause_prepend(cause, "--%s: ", row->name);
	return rc;
}

static bool
is_option(const char *word)
{
	return word[0] == '-' && word[1] != '\0';
}

/* A negative number is left to the parser, which knows the range. --choices names an option. */
static int
check_forgotten(const struct param *row, const char *typed, const char *next, struct cause *cause)
{
	const bool is_text = row->type == &param_text;
	struct cause refusal;

	if (!option_value_is_forgotten(next, !is_text) || strcmp(row->name, "choices") == 0)
		return 0;
	if (!is_text)
		return option_value_refuse(typed, next, cause);
	option_value_refuse(typed, next, &refusal);
	return cause_set(cause, EINVAL, "%s; if it is the value, write --%s=%s", refusal.text,
			 row->name, words_safe_to_echo(next));
}

/* `typed` names the option in a refusal. `attached` is the value within its word, or NULL. */
static int
take_option(struct reading *reading, const struct param *row, const char *typed,
	    const char *attached, struct cause *cause)
{
	const char *next = *reading->rest;

	if (row->argument == NULL && attached != NULL)
		return cause_set(cause, EINVAL, "%s takes no value", typed);
	if (row->argument == NULL || attached != NULL)
		return take_value(reading, row, attached, cause);
	if (next == NULL)
		return cause_set(cause, EINVAL, "%s needs a value", typed);
	if (check_forgotten(row, typed, next, cause) < 0)
		return -EINVAL;
	reading->rest++;
	return take_value(reading, row, next, cause);
}

static int
take_long_option(struct reading *reading, const char *word, struct cause *cause)
{
	const struct param *row = option_by_word(reading->tables, word, cause);
	const char *equals = strchr(word, '=');
	char typed[64];

	if (row == NULL)
		return -EINVAL;
	snprintf(typed, sizeof(typed), "--%s", row->name);
	return take_option(reading, row, typed, equals != NULL ? equals + 1 : NULL, cause);
}

static const struct param *
option_by_letter(const struct option_table *tables, char letter)
{
	OPTIONS_FOREACH(table, row, tables)
		if (row->letter == letter)
			return row;
	return NULL;
}

static int
take_letters(struct reading *reading, const char *letters, struct cause *cause)
{
	/* Otherwise "-twamp" would be refused as a TTL of "wamp". */
	OPTIONS_FOREACH(table, row, reading->tables)
		if (strcmp(row->name, letters) == 0)
			return cause_set(cause, EINVAL, "-%s needs two dashes: --%s", letters,
					 letters);
	for (const char *at = letters; *at != '\0'; at++) {
		const struct param *row = option_by_letter(reading->tables, *at);
		const char typed[] = {'-', *at, '\0'};

		if (row == NULL) {
			habit_explain_letter(*at, cause);
			return -EINVAL;
		}
		if (row->argument != NULL)
			return take_option(reading, row, typed, at[1] != '\0' ? at + 1 : NULL,
					   cause);
		if (take_value(reading, row, NULL, cause) < 0)
			return -EINVAL;
	}
	return 0;
}

/* getopt_long() is not used, since it takes any word for a value and has its own abbreviations. */
static int
take_words(struct reading *reading, struct cause *cause)
{
	bool only_hosts = false;
	int rc = 0;

	while (rc == 0 && *reading->rest != NULL) {
		const char *word = *reading->rest++;
		const char **host = &reading->hosts[reading->hosts[0] != NULL];

		if (only_hosts || !is_option(word))
			*host = *host ?: word;
		else if (strcmp(word, "--") == 0)
			only_hosts = true;
		else if (word[1] == '-')
			rc = take_long_option(reading, word + 2, cause);
		else
			rc = take_letters(reading, word + 1, cause);
	}
	return rc;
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
	const char **hosts = reading->hosts;
	uint16_t port;

	if (hosts[0] == NULL)
		return cause_set(cause, EINVAL, "name the reflector's host; try --help");
	if (hosts[1] != NULL) {
		habit_explain_hosts(hosts[0], hosts[1], cause);
		return -EINVAL;
	}
	if (param_split_port(hosts[0], options->host, sizeof(options->host), &port, cause) < 0)
		return -EINVAL;
	if (port != 0 && port != options->port &&
	    was_given(&reading->tables[GROUP_ADDRESSES], "port"))
		return cause_set(cause, EINVAL, "the port is given twice, as %u and as %u",
				 options->port, port);
	options->port = port ?: options->port;
	return 0;
}

/* Turns ping's -Q into --dscp and --ecn. */
static int
split_tos(struct reading *reading, struct cause *cause)
{
	struct options *options = reading->options;
	uint64_t *given = &reading->tables[GROUP_PROBE].given;

	if (!was_given(&reading->tables[GROUP_PING], "tos"))
		return 0;
	if (*given & (PROBE_BIT(DSCP) | PROBE_BIT(ECN)))
		return cause_set(cause, EINVAL,
				 "-Q sets both DSCP and ECN, so it cannot be combined with --%s",
				 *given & PROBE_BIT(DSCP) ? "dscp" : "ecn");
	options->probe.dscp = tos_dscp(options->tos);
	options->probe.ecn = tos_ecn(options->tos);
	*given |= PROBE_BIT(DSCP);
	/* A mode that chooses the ECN field itself can still take the DSCP. */
	if (options->probe.ecn != ECN_NOT_ECT || !(options->mode->refuses & PROBE_BIT(ECN)))
		*given |= PROBE_BIT(ECN);
	return 0;
}

int
command_line_read(int argc, char **argv, const struct protocol *protocol, struct options *options,
		  struct cause *cause)
{
	struct reading reading = {.rest = argv + (argc > 0), .options = options};
	struct option_table *tables = reading.tables;
	struct ip_addr address;

	option_tables_init(tables, options, protocol);
	if (take_words(&reading, cause) < 0 || split_tos(&reading, cause) < 0)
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
