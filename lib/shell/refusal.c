/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/refusal.h"

#include <errno.h>

#include "shell/abbreviation.h"
#include "shell/habits.h"

/* A word of fewer letters is as close to many others, and a longer one may have two slips. */
#define SHORTEST_FOR_ONE_TYPO 3
#define SHORTEST_FOR_TWO_TYPOS 7

/* This leaves room in a cause for the file's name and the rest of the sentence. */
struct phrase {
	char text[320];
};

struct refusal {
	const struct command *const *tables;
	struct words words;
	unsigned int at; /* the wrong word, or the count if one is missing */
	struct steps steps;
	struct phrase before; /* the syntax that comes before it, without the user's values */
	const char *shown;
	const char *advice; /* or NULL */
};

static struct phrase
syntax_before(const struct step *step)
{
	const char *syntax = step->command->syntax, *end = syntax;
	struct phrase phrase;

	for (unsigned int i = 0; i < step->position; i++)
		end = strchrnul(end + 1, ' ');
	snprintf(phrase.text, sizeof(phrase.text), "%.*s", (int)(end - syntax), syntax);
	return phrase;
}

/* Returns the length of a syntax's first keywords. */
static int
topic_length(const char *syntax)
{
	const size_t length = strcspn(syntax, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");

	return (int)length - (syntax[length] != '\0');
}

/* Gives "a, b or c". It is empty if there is no word, or if they are too many. */
static struct phrase
list_words(struct steps *steps)
{
	const unsigned int count = steps->count - (steps_find(steps, STEP_END) != NULL);
	struct phrase list = {""};
	size_t used = 0;

	steps_sort(steps);
	for (unsigned int i = 0; i < count && used < sizeof(list.text); i++)
		used += snprintf(list.text + used, sizeof(list.text) - used, "%s%s",
				 i == 0          ? ""
				 : i + 1 < count ? ", "
						 : " or ",
				 steps->step[i].token.text);
	return used < sizeof(list.text) ? list : (struct phrase){""};
}

static unsigned int
distance_to(const struct step *step, const char *word)
{
	const char *alias = step->kind == STEP_OPTION ? step->token.param->alias : NULL;

	return MIN(words_distance(step->token.text, word),
		   words_distance(alias ?: step->token.text, word));
}

/* Returns the one step that a word is a slip of the fingers for, or NULL. */
static const struct step *
find_mistyped(const struct steps *steps, const char *word)
{
	const size_t length = strlen(word);
	unsigned int best = (length >= SHORTEST_FOR_ONE_TYPO) + (length >= SHORTEST_FOR_TWO_TYPOS);
	const struct step *found = NULL;
	bool tied = false;

	STEPS_FOREACH(step, steps)
	{
		const unsigned int distance = distance_to(step, word);

		if (step->kind > STEP_OPTION || distance > best)
			continue;
		tied = found != NULL && distance == best;
		best = distance;
		found = step;
	}
	return tied ? NULL : found;
}

static const char *
noun_for(const struct refusal *refusal)
{
	if (refusal->at == 0)
		return "command";
	return steps_find(&refusal->steps, STEP_OPTION) != NULL ? "setting" : "word";
}

static int
suggest(struct refusal *refusal, const struct step *step, const char *note, struct cause *cause)
{
	const char *meant = step->token.text, *before = "";
	struct expansion expansion;

	if (step->kind == STEP_KEYWORD) {
		refusal->words.word[refusal->at] = meant;
		abbreviations_expand(refusal->tables, &refusal->words, refusal->words.count,
				     &expansion);

		const struct command *command = steps_command(refusal->tables, &refusal->words);

		meant = command != NULL ? command->syntax : meant;
		before = command != NULL ? "" : refusal->before.text;
	}
	return cause_set(cause, EINVAL, "unknown %s '%s'; did you mean '%s%s%s'?%s",
			 noun_for(refusal), refusal->shown, before, before[0] != '\0' ? " " : "",
			 meant, note);
}

static int
list_valid(struct refusal *refusal, struct cause *cause)
{
	const struct phrase list = list_words(&refusal->steps);
	const struct command *command = refusal->steps.step[0].command;
	const char *before = refusal->before.text, *shown = refusal->shown;

	if (refusal->at == 0)
		cause_write(
			cause,
			"unknown command '%s'; a command starts with %s, and 'help' lists them all",
			shown, list.text);
	else if (steps_find(&refusal->steps, STEP_OPTION) != NULL && list.text[0] != '\0')
		cause_write(cause, "unknown setting '%s'; '%s' takes %s", shown, before, list.text);
	else if (list.text[0] != '\0')
		cause_write(cause, "unknown word '%s'; after '%s' comes %s", shown, before,
			    list.text);
	else if (steps_find(&refusal->steps, STEP_OPTION) == NULL)
		cause_write(cause, "unexpected '%s' after '%s'", shown, before);
	else if (command->run != NULL)
		cause_write(cause, "unknown setting '%s'; 'help %.*s' lists the settings", shown,
			    topic_length(before), before);
	else
		cause_write(cause, "unknown setting '%s'", shown);
	return -EINVAL;
}

static int
advise(struct refusal *refusal, struct cause *cause)
{
	const char *advice = refusal->advice;

	if (refusal->at == 0)
		return cause_set(cause, EINVAL, "'%s' is not a command here: %s", refusal->shown,
				 advice);
	/* In testpmd's `port stop 0`, the word that seems wrong is not the one at fault. */
	if (refusal->at > 1)
		return cause_set(cause, EINVAL, "unknown command; %s", advice);
	return cause_set(cause, EINVAL, "unknown %s '%s'; %s. After '%s' comes %s",
			 noun_for(refusal), refusal->shown, advice, refusal->before.text,
			 list_words(&refusal->steps).text);
}

static int
refuse_word(struct refusal *refusal, struct cause *cause)
{
	const char *word = refusal->words.word[refusal->at];
	const struct step *meant = find_mistyped(&refusal->steps, word);
	struct steps longer = refusal->steps;

	refusal->shown = refusal->steps.secret ? "..." : words_safe_to_echo(word);
	if (strcmp(word, "--json") == 0)
		return cause_set(
			cause, EINVAL,
			"--json goes before the command, as in 'dpdk-stamp-cli --json show stats'");
	steps_narrow(&longer, word);
	if (word[0] == '\0')
		longer.count = 0;
	if (longer.count == 0 && refusal->advice != NULL)
		return advise(refusal, cause);
	if (longer.count > 1)
		return cause_set(cause, EINVAL, "'%s' is ambiguous; it could be %s", refusal->shown,
				 list_words(&longer).text);
	meant = longer.count == 1 ? longer.step : meant;
	if (meant == NULL || meant->command->flags & COMMAND_STOPS)
		return list_valid(refusal, cause);
	return suggest(refusal, meant,
		       longer.count == 1 ? " Only the stamp> shell takes shortened words" : "",
		       cause);
}

static int
refuse_end(struct refusal *refusal, struct cause *cause)
{
	const struct step *value = steps_find(&refusal->steps, STEP_VALUE);

	if (refusal->advice != NULL)
		return advise(refusal, cause);
	if (value != NULL)
		return cause_set(cause, EINVAL, "incomplete command; after '%s' comes %s: %s",
				 refusal->before.text, value->token.text, value->token.param->help);
	return cause_set(cause, EINVAL, "incomplete command; after '%s' comes %s",
			 refusal->before.text, list_words(&refusal->steps).text);
}

int
refuse_words(const struct command *const *tables, const struct words *words, struct cause *cause)
{
	struct refusal refusal = {tables, .words.count = words->count};
	struct steps *steps = &refusal.steps;
	unsigned int keywords = 0;

	memcpy(refusal.words.word, words->word, words->count * sizeof(words->word[0]));
	for (;; refusal.at++) {
		steps_after(tables, words, refusal.at, steps);
		if (refusal.at == words->count ||
		    !(steps->has_unit || steps_find(steps, STEP_VALUE) != NULL ||
		      steps_have(steps, words->word[refusal.at])))
			break;
		keywords += keywords == refusal.at && steps_have(steps, words->word[refusal.at]);
	}
	if (steps->count == 0)
		return cause_set(cause, EINVAL, "unknown command; 'help' lists the commands");
	refusal.before = syntax_before(steps->step);
	refusal.advice = habit_advice(words, keywords);
	return refusal.at < words->count ? refuse_word(&refusal, cause)
					 : refuse_end(&refusal, cause);
}
