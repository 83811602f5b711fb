/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/help.h"

#include <errno.h>
#include <stdarg.h>

#include "base/screen.h"
#include "shell/habits.h"

#define COMMAND_COLUMN 38
#define PARAM_COLUMN 27
#define STEP_COLUMN 22

struct sentence {
	char text[1024];
};

static void append(struct sentence *sentence, const char *format, ...) PRINTF_LIKE(2, 3);

static void
append(struct sentence *sentence, const char *format, ...)
{
	const size_t used = strlen(sentence->text);
	va_list args;

	va_start(args, format);
	vsnprintf(sentence->text + used, sizeof(sentence->text) - used, format, args);
	va_end(args);
}

static struct sentence
default_of(const struct command *command, const struct param *param)
{
	struct sentence value = {""};

	if (param->preset != NULL) {
		append(&value, "%s", param->preset);
	} else if (command->defaults != NULL &&
		   params_find(command->options[0], param->name) == param) {
		FILE *out = fmemopen(value.text, sizeof(value.text), "w");

		if (out != NULL) {
			param->type->print(param, (const char *)command->defaults + param->offset,
					   out);
			fclose(out);
		}
	}
	return value;
}

static struct sentence
describe_param(const struct command *command, const struct param *param)
{
	const struct sentence preset = default_of(command, param);
	struct sentence sentence = {""};

	append(&sentence, "%s", param->help);
	if (preset.text[0] != '\0')
		append(&sentence, "; %s unless given", preset.text);
	if (param->type == &param_quantity)
		append(&sentence, " (%s to %s)", quantity_format(param->kind, param->least).text,
		       quantity_format(param->kind, param->greatest).text);
	else if (param->type == &param_choice)
		append(&sentence, " (%s)", param->choices);
	else if (param->argument != NULL)
		append(&sentence, " (%s)", param->argument);
	return sentence;
}

static void
print_param(const struct command *command, const struct param *param, FILE *out)
{
	struct sentence name = {""};

	append(&name, "    %s", param->name);
	screen_print_entry(name.text, PARAM_COLUMN, 1, describe_param(command, param).text, out);
}

static void
print_command(const struct command *command, FILE *out)
{
	struct sentence name = {""};

	append(&name, "%s%s", command->syntax, command->options[0] != NULL ? " ..." : "");
	screen_print_entry(name.text, COMMAND_COLUMN, 2, command->help, out);
}

/** One way to read a topic. */
struct search {
	const struct words *topic;
	bool anywhere; /* its first word need not be the command's */
	bool shortened;
};

static bool
is_named(const struct search *search, const char *name, const char *word)
{
	return name != NULL &&
	       (search->shortened ? words_start_with(name, word) : strcasecmp(name, word) == 0);
}

/* Returns how many of the topic's words the syntax accounts for. Values may be left out. */
static unsigned int
follow(const struct search *search, const struct command *command)
{
	const struct words *topic = search->topic;
	struct token token, next;
	unsigned int at = 0, table;

	for (unsigned int i = 0; at < topic->count && syntax_token(command, i, &token); i++) {
		const char *word = topic->word[at];

		if (token.param != NULL)
			at += at > 0 && syntax_option(command, word, &table) == NULL &&
			      (syntax_token(command, i + 1, &next)
				       ? !is_named(search, next.text, word)
				       : !islower((unsigned char)word[0]) || at + 1 < topic->count);
		else if (is_named(search, token.text, word))
			at++;
		else if (at > 0 || !search->anywhere)
			break;
	}
	return at;
}

/* Explains the options that have this name, or all of them if it is NULL. */
static bool
explain_options(const struct search *search, const struct command *command, const char *name,
		FILE *out)
{
	bool found = false;

	for (size_t table = 0; table < OPTION_TABLES && command->options[table] != NULL; table++) {
		PARAMS_FOREACH(option, command->options[table]) {
			if (name != NULL && !is_named(search, option->name, name) &&
			    !is_named(search, option->alias, name))
				continue;
			if (name != NULL && !found)
				print_command(command, out);
			print_param(command, option, out);
			found = true;
		}
	}
	return found;
}

static bool
explain(const struct search *search, const struct command *command, FILE *out)
{
	const struct words *topic = search->topic;
	const unsigned int followed = follow(search, command);
	struct token token;

	if (followed < topic->count)
		return followed + 1 == topic->count && (followed > 0 || search->anywhere) &&
		       explain_options(search, command, topic->word[followed], out);
	print_command(command, out);
	if (topic->count == 0)
		return true;
	for (unsigned int i = 0; syntax_token(command, i, &token); i++)
		if (token.param != NULL)
			print_param(command, token.param, out);
	explain_options(search, command, NULL, out);
	return true;
}

/* Tells whether two commands have the same first `count` tokens. */
static bool
start_alike(const struct command *a, const struct command *b, unsigned int count)
{
	struct token first, second;

	for (unsigned int i = 0; i < count; i++)
		if (!syntax_token(a, i, &first) || !syntax_token(b, i, &second) ||
		    strcmp(first.text, second.text) != 0)
			return false;
	return true;
}

static bool
leads_its_family(const struct command *const *tables, const struct command *leader)
{
	const struct command *command;

	COMMANDS_FOREACH(command, tables)
		if (start_alike(command, leader, 1))
			return command == leader;
	return false;
}

/* Commands that start with the same word are listed together, whichever tables they are in. */
static bool
explain_all(const struct command *const *tables, const struct search *search, FILE *out)
{
	const struct command *leader, *command;
	bool found = false;

	COMMANDS_FOREACH(leader, tables) {
		if (!leads_its_family(tables, leader))
			continue;
		COMMANDS_FOREACH(command, tables)
			if (start_alike(command, leader, 1))
				found |= explain(search, command, out);
	}
	return found;
}

int
command_help(const struct command *const *tables, const char *topic, FILE *out, struct cause *cause)
{
	struct words words;

	if (words_split(&words, topic, cause) < 0)
		return -ENOENT;

	/* The strictest reading that finds anything is the one that was meant. */
	const struct search searches[] = {
		{&words, .anywhere = false},
		{&words, .anywhere = true},
		{&words, .shortened = true},
		{&words, .anywhere = true, .shortened = true},
	};

	for (size_t i = 0; i < ARRAY_SIZE(searches); i++)
		if (explain_all(tables, &searches[i], out))
			return 0;
	return cause_set(cause, ENOENT, "no command or setting has that name; %s",
			 habit_advice(&words, 0) ?: "'help' lists the commands");
}

/* A keyword that leads to several commands is described by the keywords that follow it. */
static struct sentence
describe_keyword(const struct command *const *tables, const struct step *step)
{
	struct sentence list = {""}, help = {""};
	const struct command *command;
	unsigned int commands = 0;
	bool ends_one = false;

	COMMANDS_FOREACH(command, tables) {
		struct sentence item = {""};
		struct token token;
		unsigned int at = step->position + 1;

		if (!start_alike(command, step->command, at))
			continue;
		commands++;
		while (syntax_token(command, at, &token) && token.param != NULL)
			at++;
		if (!syntax_token(command, at, &token)) {
			ends_one = true;
			continue;
		}
		append(&item, " %s,", token.text);
		if (strstr(list.text, item.text) == NULL)
			append(&list, "%s", item.text);
	}
	if (commands == 1 || ends_one)
		append(&help, "%s", step->command->help);
	else
		append(&help, "Then:%.*s", (int)strlen(list.text) - 1, list.text);
	return help;
}

bool
help_next(const struct command *const *tables, const struct completion *completion, FILE *out)
{
	const char *unfinished = completion->words.word[completion->words.count - 1];
	const struct step *value = steps_find(&completion->steps, STEP_VALUE);
	struct steps steps = completion->steps;

	if (unfinished[0] != '\0' && value == NULL)
		steps_narrow(&steps, unfinished);
	steps_sort(&steps);
	STEPS_FOREACH(step, &steps)
	{
		struct sentence name = {""}, help = {""};

		append(&name, "  %s", step->token.text);
		if (step->kind == STEP_KEYWORD)
			help = describe_keyword(tables, step);
		else if (step->kind == STEP_END)
			append(&help, "%s", step->command->help);
		else
			help = describe_param(step->command, step->token.param);
		screen_print_entry(name.text, STEP_COLUMN, 2, help.text, out);
	}
	if (value != NULL && value->token.param->type != &param_choice &&
	    !(completion->total == 1 && abbreviation_is_barred(completion->common.text)))
		completion_print_columns(completion, out);
	return steps.count > 0;
}
