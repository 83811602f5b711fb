/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/command.h"

#include <errno.h>
#include <limits.h>

/*
 * The nearest command is found by edit distance. A missing keyword costs more than one typing
 * error, and less than a wholly different word.
 */
#define MISSING_KEYWORD_COST 2
#define MAX_TYPOS 2

struct fit {
	unsigned int distance;
	int matched;             /* words accounted for, less values that are missing */
	const char *first_wrong; /* NULL if none is wrong, though some may be missing */
	bool plausible;          /* the first word is within MAX_TYPOS, or an abbreviation */
};

static struct fit
measure(const struct command *command, const struct words *words)
{
	struct fit fit = {0};
	struct token token;

	for (unsigned int i = 0; syntax_token(command, i, &token); i++) {
		if (token.param != NULL) {
			fit.matched += i < words->count ? 1 : -1;
			continue;
		}

		unsigned int distance = i < words->count
						? words_distance(token.text, words->word[i])
						: MISSING_KEYWORD_COST;

		if (i < words->count && distance > 0 && fit.first_wrong == NULL)
			fit.first_wrong = words->word[i];
		if (i == 0)
			fit.plausible =
				distance <= MAX_TYPOS || (words->word[0][0] != '\0' &&
							  strncasecmp(token.text, words->word[0],
								      strlen(words->word[0])) == 0);
		fit.matched += distance == 0;
		/* The first keyword names the family of commands, so it weighs most. */
		fit.distance += i == 0 ? 4 * distance : distance;
	}
	return fit;
}

static bool
starts_alike(const struct command *command, const char *word)
{
	size_t length = strcspn(command->syntax, " ");

	return strncasecmp(command->syntax, word, length) == 0 && word[length] == '\0';
}

static int
find_command(const struct command *const *tables, const struct words *words,
	     const struct command **found, struct cause *cause)
{
	struct fit best = {.distance = UINT_MAX};
	const struct command *command;
	bool known = false;

	/*
	 * If the first word is right, measure only the commands that start with it. This keeps a
	 * file of many thousand lines quick to load.
	 */
	COMMANDS_FOREACH(command, tables)
		known = known || starts_alike(command, words->word[0]);
	COMMANDS_FOREACH(command, tables) {
		if (known && !starts_alike(command, words->word[0]))
			continue;

		struct fit fit = measure(command, words);

		if (fit.plausible &&
		    (fit.distance < best.distance ||
		     (fit.distance == best.distance && fit.matched > best.matched))) {
			best = fit;
			*found = command;
		}
	}
	if (best.distance == 0)
		return 0;
	if (!best.plausible)
		return cause_set(cause, EINVAL, "unknown command '%s'; 'help' lists the commands",
				 words_safe_to_echo(words->word[0]));
	if (best.first_wrong == NULL)
		return cause_set(cause, EINVAL, "incomplete command; did you mean '%s'?",
				 (*found)->syntax);
	if ((*found)->flags & COMMAND_SECRET)
		return cause_set(cause, EINVAL, "unknown command; did you mean '%s'?",
				 (*found)->syntax);
	return cause_set(cause, EINVAL, "unknown word '%s'; did you mean '%s'?",
			 words_safe_to_echo(best.first_wrong), (*found)->syntax);
}

static int
parse_value(const struct param *param, struct parsed_command *parsed, unsigned int *at,
	    struct cause *cause)
{
	struct words *words = &parsed->words;

	if (param->type->parse == NULL)
		return param_read(param, NULL, parsed->values, cause);
	if (*at == words->count)
		return cause_set(cause, EINVAL, "%s needs a value: %s", param->name, param->help);

	const char *text = words->word[(*at)++];

	/*
	 * Join a number and its unit, as in "1.5 us". The words are adjacent in memory, so a space
	 * in place of the terminator does that.
	 */
	if (*at < words->count && isdigit((unsigned char)text[0]) && param->type != &param_text &&
	    quantity_is_unit(words->word[*at]))
		words->text[words->word[(*at)++] - 1 - words->text] = ' ';

	int rc = param_read(param, text, parsed->values, cause);

	if (rc < 0)
		cause_prepend(cause, "%s: ", param->name);
	return rc;
}

static unsigned int
option_distance(const struct param *option, const char *word)
{
	return MIN(words_distance(option->name, word),
		   words_distance(option->alias ?: option->name, word));
}

static int
refuse_option(const struct command *command, const char *word, struct cause *cause)
{
	const char *shown = command->flags & COMMAND_SECRET ? "..." : words_safe_to_echo(word);
	const struct param *nearest = NULL;

	for (size_t table = 0; table < OPTION_TABLES && command->options[table] != NULL; table++)
		PARAMS_FOREACH(option, command->options[table])
			if (nearest == NULL ||
			    option_distance(option, word) < option_distance(nearest, word))
				nearest = option;
	if (nearest == NULL)
		return cause_set(cause, EINVAL, "unexpected '%s' after '%s'", shown,
				 command->syntax);
	return cause_set(cause, EINVAL, "unknown setting '%s'; did you mean '%s'?", shown,
			 nearest->name);
}

static int
parse_options(struct parsed_command *parsed, unsigned int at, struct cause *cause)
{
	const struct command *command = parsed->command;

	for (size_t table = 0; table < OPTION_TABLES && command->options[table] != NULL; table++)
		params_preset(command->options[table], parsed->values);
	if (command->flags & COMMAND_NEEDS_OPTION && at == parsed->words.count)
		return cause_set(cause, EINVAL,
				 "'%s' needs a setting and its value; 'help %s' lists them",
				 command->syntax, parsed->words.word[0]);
	while (at < parsed->words.count) {
		const char *keyword = parsed->words.word[at++];
		unsigned int table;
		const struct param *option = syntax_option(command, keyword, &table);

		if (option == NULL)
			return refuse_option(command, keyword, cause);

		uint64_t bit = params_bit(command->options[table], option);

		if (parsed->given[table] & bit)
			return cause_set(cause, EINVAL, "%s is given twice", option->name);
		parsed->given[table] |= bit;
		if (strcasecmp(keyword, option->name) != 0)
			parsed->aliased[table] |= bit;
		if (parse_value(option, parsed, &at, cause) < 0)
			return -EINVAL;
	}
	return 0;
}

int
command_parse(const struct command *const *tables, const char *line, struct parsed_command *parsed,
	      struct cause *cause)
{
	unsigned int at = 0;
	struct token token;

	memset(parsed, 0, offsetof(struct parsed_command, words));

	int rc = words_split(&parsed->words, line, cause);

	if (rc < 0 || parsed->words.count == 0)
		return rc;
	rc = find_command(tables, &parsed->words, &parsed->command, cause);
	for (unsigned int i = 0; rc == 0 && syntax_token(parsed->command, i, &token); i++) {
		if (at == parsed->words.count)
			return cause_set(cause, EINVAL, "%s is missing from '%s'", token.text,
					 parsed->command->syntax);
		if (token.param != NULL)
			rc = parse_value(token.param, parsed, &at, cause);
		else
			at++;
	}
	return rc ?: parse_options(parsed, at, cause);
}
