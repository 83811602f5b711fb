/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/steps.h"

#include <stdlib.h>

#include "base/table.h"

/*
 * Counts the words that the syntax accounts for, less its values that are missing. Returns 0 if a
 * keyword differs. Every line of a large file comes here, so this copies no tokens.
 */
static int
count_matches(const char *syntax, const struct words *words)
{
	int matched = 0;

	for (unsigned int i = 0; *syntax != '\0'; i++) {
		const size_t length = strcspn(syntax, " ");

		if (isupper((unsigned char)*syntax))
			matched += i < words->count ? 1 : -1;
		else if (i < words->count && strncasecmp(syntax, words->word[i], length) == 0 &&
			 words->word[i][length] == '\0')
			matched++;
		else
			return 0;
		syntax += length + (syntax[length] == ' ');
	}
	return MAX_WORDS + matched;
}

const struct command *
steps_command(const struct command *const *tables, const struct words *words)
{
	const struct command *command, *found = NULL;
	int best = 0;

	COMMANDS_FOREACH(command, tables) {
		const int matched = count_matches(command->syntax, words);

		if (matched > best) {
			best = matched;
			found = command;
		}
	}
	return found;
}

struct walk {
	const struct command *command;
	const struct words *words;
	unsigned int count;
	unsigned int at;
	unsigned int position;
	struct steps *steps;
};

static void
add(const struct walk *walk, enum step_kind kind, const char *text, const struct param *param)
{
	struct steps *steps = walk->steps;
	struct step *step = steps->step;

	steps->secret |= walk->at > 0 && walk->command->flags & COMMAND_SECRET;
	while (step < steps->step + steps->count &&
	       (step->kind != kind || strcmp(step->token.text, text) != 0))
		step++;
	if (step == steps->step + MAX_STEPS)
		return;
	if (step == steps->step + steps->count)
		steps->count++;
	else if (strlen(step->command->syntax) <= strlen(walk->command->syntax))
		return;
	*step = (struct step){kind, {.param = param}, walk->position, walk->command};
	snprintf(step->token.text, sizeof(step->token.text), "%s", text);
}

/* Steps over a value. Returns false if the walk ends there. */
static bool
pass_value(struct walk *walk, const char *name, const struct param *param)
{
	const struct words *words = walk->words;

	if (walk->at == walk->count || walk->command->flags & COMMAND_TAKES_TOPIC) {
		add(walk, STEP_VALUE, name, param);
		return false;
	}

	const char *value = words->word[walk->at++];

	if (walk->at < words->count && syntax_has_unit(param, value, words->word[walk->at]))
		walk->at++;
	walk->steps->has_unit |= walk->at > walk->count;
	return walk->at <= walk->count;
}

static void
walk_options(struct walk *walk)
{
	const struct command *command = walk->command;
	const bool needs_one = command->flags & COMMAND_NEEDS_OPTION && walk->at == walk->count;
	uint64_t given[OPTION_TABLES] = {0};
	unsigned int table;

	while (walk->at < walk->count) {
		const struct param *option =
			syntax_option(command, walk->words->word[walk->at++], &table);

		if (option == NULL || (option->type->parse != NULL &&
				       !pass_value(walk, option->argument ?: "VALUE", option)))
			return;
		given[table] |= params_bit(command->options[table], option);
	}
	for (table = 0; table < OPTION_TABLES && command->options[table] != NULL; table++)
		PARAMS_FOREACH(option, command->options[table])
			if (!(given[table] & params_bit(command->options[table], option)))
				add(walk, STEP_OPTION, option->name, option);
	if (!needs_one)
		add(walk, STEP_END, "<Enter>", NULL);
}

static void
walk_command(struct walk *walk)
{
	struct token token;

	for (; syntax_token(walk->command, walk->position, &token); walk->position++) {
		if (token.param != NULL) {
			if (!pass_value(walk, token.text, token.param))
				return;
		} else if (walk->at == walk->count) {
			add(walk, STEP_KEYWORD, token.text, NULL);
			return;
		} else if (strcasecmp(token.text, walk->words->word[walk->at++]) != 0) {
			return;
		}
	}
	walk_options(walk);
}

void
steps_after(const struct command *const *tables, const struct words *words, unsigned int count,
	    struct steps *steps)
{
	const struct command *command;

	memset(steps, 0, offsetof(struct steps, step));
	COMMANDS_FOREACH(command, tables)
		walk_command(&(struct walk){command, words, count, .steps = steps});
}

const struct step *
steps_find(const struct steps *steps, enum step_kind kind)
{
	STEPS_FOREACH(step, steps)
	if (step->kind == kind)
		return step;
	return NULL;
}

bool
steps_have(const struct steps *steps, const char *word)
{
	STEPS_FOREACH(step, steps)
	{
		const char *alias = step->kind == STEP_OPTION ? step->token.param->alias : NULL;

		if (step->kind <= STEP_OPTION && (strcasecmp(step->token.text, word) == 0 ||
						  (alias != NULL && strcasecmp(alias, word) == 0)))
			return true;
	}
	return false;
}

void
steps_narrow(struct steps *steps, const char *prefix)
{
	unsigned int kept = 0;

	STEPS_FOREACH(step, steps)
	if (step->kind <= STEP_OPTION && words_start_with(step->token.text, prefix))
		steps->step[kept++] = *step;
	steps->count = kept;
}

static int
rank(const struct step *step)
{
	return step->kind == STEP_VALUE ? -1 : step->kind == STEP_END;
}

static int
compare(const void *first, const void *second)
{
	const struct step *a = first, *b = second;

	return ORDER(rank(a), rank(b)) ?: strcmp(a->token.text, b->token.text);
}

void
steps_sort(struct steps *steps)
{
	qsort(steps->step, steps->count, sizeof(steps->step[0]), compare);
}
