/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/help.h"

#include "base/words.h"

#define HELP_COLUMN 38

struct offers {
	const char *partial;
	char text[2048]; /* each word between line ends */
};

static void
offer(const char *word, size_t length, struct offers *offers)
{
	size_t used = strlen(offers->text);
	char line[64];

	snprintf(line, sizeof(line), "\n%.*s\n", (int)length, word);
	if (strncasecmp(line + 1, offers->partial, strlen(offers->partial)) == 0 &&
	    strstr(offers->text, line) == NULL)
		snprintf(offers->text + used, sizeof(offers->text) - used, "%s", line + 1);
}

static void
offer_values(const struct param *param, struct offers *offers)
{
	for (const char *choice = param->choices; choice != NULL && *choice != '\0';) {
		size_t length = strcspn(choice, "|");

		offer(choice, length, offers);
		choice += length + (choice[length] == '|');
	}
}

static void
complete_one(const struct command *command, const struct words *words, struct offers *offers)
{
	unsigned int at = 0, table;
	struct token token;

	for (; syntax_token(command, at, &token); at++) {
		if (at == words->count) {
			if (token.param != NULL)
				offer_values(token.param, offers);
			else
				offer(token.text, strlen(token.text), offers);
			return;
		}
		if (token.param == NULL && strcasecmp(token.text, words->word[at]) != 0)
			return;
	}
	while (at < words->count) {
		const struct param *option = syntax_option(command, words->word[at++], &table);

		if (option != NULL && option->type->parse != NULL && at++ == words->count) {
			offer_values(option, offers);
			return;
		}
	}
	for (table = 0; table < OPTION_TABLES && command->options[table] != NULL; table++)
		PARAMS_FOREACH(option, command->options[table])
			offer(option->name, strlen(option->name), offers);
}

void
command_complete(const struct command *const *tables, const char *line, FILE *out)
{
	const struct command *command;
	struct offers offers = {"", "\n"};
	struct words words;
	struct cause ignored;

	if (words_split(&words, line, &ignored) < 0)
		return;
	if (words.count > 0 && !isspace((unsigned char)line[strlen(line) - 1]))
		offers.partial = words.word[--words.count];
	COMMANDS_FOREACH(command, tables)
		complete_one(command, &words, &offers);
	fputs(offers.text + 1, out);
}

static void
explain_param(const struct param *param, FILE *out)
{
	fprintf(out, "    %-22s %s", param->name, param->help);
	if (param->preset != NULL)
		fprintf(out, "; %s unless given", param->preset);
	if (param->type == &param_quantity)
		fprintf(out, " (%s to %s)", quantity_format(param->kind, param->least).text,
			quantity_format(param->kind, param->greatest).text);
	else if (param->type == &param_choice)
		fprintf(out, " (%s)", param->choices);
	else if (param->argument != NULL)
		fprintf(out, " (%s)", param->argument);
	fputc('\n', out);
}

static void
explain(const struct command *command, FILE *out)
{
	struct token token;

	for (unsigned int i = 0; syntax_token(command, i, &token); i++)
		if (token.param != NULL)
			explain_param(token.param, out);
	for (size_t table = 0; table < OPTION_TABLES && command->options[table] != NULL; table++)
		PARAMS_FOREACH(option, command->options[table])
			explain_param(option, out);
}

static bool
same_first_word(const char *a, const char *b)
{
	const size_t length = strcspn(a, " ");

	return length == strcspn(b, " ") && strncmp(a, b, length) == 0;
}

static bool
leads_its_family(const struct command *const *tables, const struct command *leader)
{
	const struct command *command;

	COMMANDS_FOREACH(command, tables)
		if (same_first_word(command->syntax, leader->syntax))
			return command == leader;
	return false;
}

static bool
list_family(const struct command *const *tables, const struct command *leader, const char *topic,
	    FILE *out)
{
	const struct command *command;
	bool found = false;

	COMMANDS_FOREACH(command, tables) {
		if (!same_first_word(command->syntax, leader->syntax) ||
		    strncasecmp(command->syntax, topic, strlen(topic)) != 0)
			continue;

		int width = fprintf(out, "%s%s", command->syntax,
				    command->options[0] != NULL ? " ..." : "");

		fprintf(out, "%*s%s\n", MAX(HELP_COLUMN - width, 2), "", command->help);
		if (topic[0] != '\0')
			explain(command, out);
		found = true;
	}
	return found;
}

/* Commands that start with the same word are listed together, whichever tables they are in. */
bool
command_help(const struct command *const *tables, const char *topic, FILE *out)
{
	const struct command *leader;
	bool found = false;

	COMMANDS_FOREACH(leader, tables)
		if (leads_its_family(tables, leader))
			found |= list_family(tables, leader, topic, out);
	return found;
}
