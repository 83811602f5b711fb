/* SPDX-License-Identifier: BSD-3-Clause */
#include "shell/complete.h"

#include <dirent.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/screen.h"
#include "base/text.h"

#define COLUMN_GAP 2
#define USUAL_COLUMNS 80

static const char *
unfinished(const struct completion *completion)
{
	return completion->words.word[completion->words.count - 1];
}

/* `head` is how much of the unfinished word is kept: the earlier items of a list. */
static void
offer(struct completion *completion, int head, const char *word)
{
	struct offer *slot = &completion->offers[MIN(completion->total, MAX_OFFERS - 1)], made;
	char *common = completion->common.text;
	size_t same = 0;

	if ((size_t)snprintf(made.text, sizeof(made.text), "%.*s%s", head, unfinished(completion),
			     word) >= sizeof(made.text))
		return;
	*slot = made;
	if (completion->total++ == 0)
		completion->common = made;
	completion->count = MIN(completion->total, MAX_OFFERS);
	while (common[same] != '\0' && common[same] == made.text[same])
		same++;
	/* Two different accented letters may share their first octet. */
	while (same > 0 && (common[same] & 0xc0) == 0x80)
		same--;
	common[same] = '\0';
}

/* Names are told apart by their case, so it is ignored only if no name has the case as typed. */
static void
offer_names(struct completion *completion, int head, struct name_table table)
{
	const char *typed = unfinished(completion) + head, *item;
	const size_t length = strlen(typed), before = completion->total;

	TABLE_FOREACH(item, table.items)
		if (strncmp(item + table.offset, typed, length) == 0)
			offer(completion, head, item + table.offset);
	if (completion->total > before)
		return;
	TABLE_FOREACH(item, table.items)
		if (words_start_with(item + table.offset, typed))
			offer(completion, head, item + table.offset);
}

static void
offer_values(struct completion *completion, const struct param *param,
	     const struct name_source *names)
{
	const char *word = unfinished(completion);
	const char *comma =
		param->choices != NULL && param->type != &param_choice ? strrchr(word, ',') : NULL;
	const int head = comma != NULL ? (int)(comma + 1 - word) : 0;
	const struct name_table table = param->names != NULL && names != NULL
						? names->find(names->context, param->names)
						: (struct name_table){0};
	struct token choice;

	for (const char *rest = param->choices; (rest = choices_next(rest, &choice)) != NULL;)
		if (words_start_with(choice.text, word + head) &&
		    !(head > 0 && abbreviation_is_barred(choice.text)))
			offer(completion, head, choice.text);
	if (table.items != NULL)
		offer_names(completion, head, table);
}

static void
find_steps(const struct command *const *tables, struct completion *completion)
{
	struct words *words = &completion->words;
	const unsigned int whole = words->count - 1;

	abbreviations_expand(tables, words, whole, &completion->expansion);
	/* The unfinished word is no unit yet, though it may look like one. */
	words->count--;
	steps_after(tables, words, whole, &completion->steps);
	words->count++;
}

static bool
start(const char *line, struct completion *completion)
{
	completion->total = completion->count = 0;
	completion->is_folder = false;
	completion->common.text[0] = '\0';
	completion->start = words_split_unfinished(&completion->words, line);
	return completion->start >= 0;
}

bool
completion_find(const struct command *const *tables, const struct name_source *names,
		const char *line, struct completion *completion)
{
	struct words *words = &completion->words;

	if (!start(line, completion))
		return false;
	find_steps(tables, completion);

	const struct step *value = steps_find(&completion->steps, STEP_VALUE);

	/* A topic is completed as the command that it names. */
	if (value != NULL && value->command->flags & COMMAND_TAKES_TOPIC) {
		words->count -= value->position;
		memmove(words->word, words->word + value->position,
			words->count * sizeof(words->word[0]));
		find_steps(tables, completion);
	}
	STEPS_FOREACH(step, &completion->steps)
	{
		if (step->kind == STEP_VALUE)
			offer_values(completion, step->token.param, names);
		else if (step->kind != STEP_END &&
			 words_start_with(step->token.text, unfinished(completion)))
			offer(completion, 0, step->token.text);
	}
	return true;
}

bool
completion_wants_file(const struct completion *completion)
{
	STEPS_FOREACH(step, &completion->steps)
	{
		const struct param *param = step->token.param;

		if (step->kind == STEP_VALUE &&
		    param_find_choice("FILE|PATH", param->argument ?: param->name) >= 0)
			return true;
	}
	return false;
}

/* A name that could act on the terminal is left out, and a hidden one unless it is asked for. */
static void
offer_file(struct completion *completion, int head, const char *folder, const char *name)
{
	const char *typed = unfinished(completion) + head;
	char path[PATH_MAX + NAME_MAX + 1], word[NAME_MAX + 2];
	struct stat status;

	if (strncmp(name, typed, strlen(typed)) != 0 || (name[0] == '.' && typed[0] != '.') ||
	    strcmp(text_for_display(name).text, name) != 0)
		return;
	snprintf(path, sizeof(path), "%s%s", folder, name);
	completion->is_folder = stat(path, &status) == 0 && S_ISDIR(status.st_mode);
	snprintf(word, sizeof(word), "%s%s", name, completion->is_folder ? "/" : "");
	offer(completion, head, word);
}

bool
completion_find_files(const char *line, struct completion *completion)
{
	if (!start(line, completion))
		return false;

	const char *word = unfinished(completion), *slash = strrchr(word, '/');
	const int head = slash != NULL ? (int)(slash + 1 - word) : 0;
	struct dirent **entries = NULL;
	char folder[PATH_MAX];

	snprintf(folder, sizeof(folder), "%.*s", head, word);

	const int count = scandir(head > 0 ? folder : ".", &entries, NULL, alphasort);

	for (int i = 0; i < count; i++) {
		offer_file(completion, head, folder, entries[i]->d_name);
		free(entries[i]);
	}
	free(entries);
	return true;
}

static bool
is_barred(const struct completion *completion)
{
	return completion->total == 1 && abbreviation_is_barred(completion->common.text) &&
	       strcasecmp(completion->common.text, unfinished(completion)) != 0;
}

void
completion_print(const struct completion *completion, FILE *out)
{
	for (unsigned int i = 0; i < completion->count && !is_barred(completion); i++)
		fprintf(out, "%s\n", completion->offers[i].text);
}

void
completion_print_replacement(const struct completion *completion, FILE *out)
{
	const char *common = completion->common.text;
	char quoted[2 * sizeof(struct offer) + sizeof("\"\"")] = "";

	if (is_barred(completion) ||
	    (completion->total != 1 && strlen(common) <= strlen(unfinished(completion))))
		return;

	FILE *text = fmemopen(quoted, sizeof(quoted), "w");

	if (text == NULL)
		return;
	words_print_quoted(text, common);
	fclose(text);
	/* The quote stays open until the name is whole. */
	if (completion->total == 1 && !completion->is_folder)
		fprintf(out, "%s ", quoted);
	else
		fprintf(out, "%.*s", (int)strlen(quoted) - (quoted[0] == '"'), quoted);
}

void
completion_print_columns(const struct completion *completion, FILE *out)
{
	const bool cut = completion->total > completion->count;
	const unsigned int count = completion->count - cut;
	int widths[MAX_OFFERS], widest = 0;

	for (unsigned int i = 0; i < count; i++) {
		const char *text = completion->offers[i].text;

		widths[i] = screen_width(text, strlen(text));
		widest = MAX(widest, widths[i] + COLUMN_GAP);
	}

	const unsigned int across = MAX((screen_columns() ?: USUAL_COLUMNS) / MAX(widest, 1), 1);

	for (unsigned int i = 0; i < count; i++) {
		const bool last = (i + 1) % across == 0 || i + 1 == count;

		fprintf(out, "%s%*s%s", completion->offers[i].text, last ? 0 : widest - widths[i],
			"", last ? "\n" : "");
	}
	if (cut)
		fprintf(out, "... and %zu more; type more of the name\n",
			completion->total - count);
}

json_t *
completion_capture(void (*print)(const struct completion *, FILE *),
		   const struct completion *completion)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (out != NULL) {
		print(completion, out);
		fclose(out);
	}

	json_t *string = json_text(text ?: "");

	free(text);
	return string;
}

void
completion_put_offers(const struct completion *completion, json_t *object)
{
	json_put_int(object, "matches", JSON_INT(completion->total));
	json_put(object, "replacement",
		 completion_capture(completion_print_replacement, completion));
	json_put(object, "list", completion_capture(completion_print_columns, completion));
}
