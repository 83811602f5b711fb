/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/abbreviation.h"

#include <stdalign.h>

bool
abbreviation_is_barred(const char *value)
{
	return param_find_choice("none|any|unlimited", value) >= 0;
}

const char *
choices_next(const char *choices, struct token *choice)
{
	if (choices == NULL || *choices == '\0')
		return NULL;

	const int length = strcspn(choices, "|");

	snprintf(choice->text, sizeof(choice->text), "%.*s", length, choices);
	return choices + length + (choices[length] == '|');
}

/* A word that is a value as it stands, such as a key's name, is never taken for a prefix. */
static bool
expand_value(const struct param *param, const char *word, struct token *full)
{
	alignas(max_align_t) char values[COMMAND_VALUES_SIZE];
	unsigned int matches = 0;
	struct cause ignored;
	struct token choice;

	if (param->choices == NULL || param_read(param, word, values, &ignored) == 0)
		return false;
	for (const char *rest = param->choices; (rest = choices_next(rest, &choice)) != NULL;) {
		if (words_start_with(choice.text, word)) {
			*full = choice;
			matches++;
		}
	}
	return matches == 1 && !abbreviation_is_barred(full->text);
}

static bool
is_plural_of(const char *plural, const char *singular)
{
	return words_start_with(plural, singular) && strcmp(plural + strlen(singular), "s") == 0;
}

/* `show sess` lists the sessions, and `show sess 7` shows one. */
static bool
plural_fits(const struct command *const *tables, struct words *words, unsigned int at,
	    const char *plural)
{
	const char *typed = words->word[at];
	struct steps steps;

	if (at + 1 == words->count)
		return true;
	words->word[at] = plural;
	steps_after(tables, words, at + 1, &steps);
	words->word[at] = typed;
	steps_narrow(&steps, words->word[at + 1]);
	return steps.count > 0 && words->word[at + 1][0] != '\0';
}

static bool
expand_word(const struct command *const *tables, struct words *words, unsigned int at,
	    struct token *full)
{
	const char *word = words->word[at];
	struct steps steps;

	steps_after(tables, words, at, &steps);
	if (word[0] == '\0' || steps.has_unit || steps_have(&steps, word))
		return false;

	const struct step *value = steps_find(&steps, STEP_VALUE);

	if (value != NULL)
		return expand_value(value->token.param, word, full);
	steps_narrow(&steps, word);
	steps_sort(&steps);

	const struct step *first = steps.step;

	if (steps.count == 1)
		*full = first->token;
	else if (steps.count == 2 && first->kind == STEP_KEYWORD &&
		 is_plural_of(first[1].token.text, first->token.text))
		*full = first[plural_fits(tables, words, at, first[1].token.text)].token;
	else
		return false;
	return true;
}

void
abbreviations_expand(const struct command *const *tables, struct words *words, unsigned int count,
		     struct expansion *expansion)
{
	memset(expansion, 0, sizeof(*expansion));
	for (unsigned int at = 0; at < count; at++) {
		struct token full;

		if (expand_word(tables, words, at, &full)) {
			expansion->full[at] = full;
			words->word[at] = expansion->full[at].text;
		}
	}
}
