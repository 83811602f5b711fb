/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/command.h"

#include <errno.h>

#include "shell/refusal.h"
#include "shell/steps.h"

static bool
is_digits(const char *word)
{
	return word[0] != '\0' && word[strspn(word, "0123456789")] == '\0';
}

/* Tells whether two words are one number with a space between its thousands, as in 1 000pps. */
static bool
is_split_number(const char *first, const char *second)
{
	return is_digits(first) && strlen(first) <= 3 && strspn(second, "0123456789") == 3;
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

	/* The words are adjacent in memory, so a space in place of a terminator joins two. */
	while (*at < words->count &&
	       (parsed->command->flags & COMMAND_TAKES_TOPIC ||
		(text == words->word[*at - 1] && syntax_has_unit(param, text, words->word[*at]))))
		words->text[words->word[(*at)++] - 1 - words->text] = ' ';

	int rc = param_read(param, text, parsed->values, cause);

	if (rc < 0)
		cause_prepend(cause, "%s: ", param->name);
	return rc;
}

static int
parse_options(const struct command *const *tables, struct parsed_command *parsed, unsigned int at,
	      struct cause *cause)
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
			return refuse_words(tables, &parsed->words, cause);

		uint64_t bit = params_bit(command->options[table], option);

		if (parsed->given[table] & bit)
			return cause_set(cause, EINVAL, "%s is given twice", option->name);
		parsed->given[table] |= bit;
		if (strcasecmp(keyword, option->name) != 0)
			parsed->aliased[table] |= bit;
		/* No setting's name starts with a digit, so this refuses nothing that was valid. */
		if (option->type->parse != NULL && !(command->flags & COMMAND_SECRET) &&
		    at + 1 < parsed->words.count &&
		    is_split_number(parsed->words.word[at], parsed->words.word[at + 1]))
			return cause_set(
				cause, EINVAL,
				"%s: '%s %s' is two words; write the number without spaces",
				option->name, parsed->words.word[at],
				words_safe_to_echo(parsed->words.word[at + 1]));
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
	parsed->command = steps_command(tables, &parsed->words);
	if (parsed->command == NULL)
		return refuse_words(tables, &parsed->words, cause);
	for (unsigned int i = 0; rc == 0 && syntax_token(parsed->command, i, &token); i++) {
		if (at == parsed->words.count)
			return cause_set(cause, EINVAL, "%s is missing from '%s'", token.text,
					 parsed->command->syntax);
		if (token.param != NULL)
			rc = parse_value(token.param, parsed, &at, cause);
		else
			at++;
	}
	return rc ?: parse_options(tables, parsed, at, cause);
}
