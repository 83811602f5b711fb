/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/typing.h"

#include "control/core/commands.h"
#include "shell/client.h"
#include "shell/help.h"

static struct name_table
find_names(const void *config, const char *kind)
{
	FEATURES_FOREACH(feature)
		if (feature->names != NULL && strcmp(feature->names, kind) == 0)
			return (struct name_table){feature->named != NULL
							   ? feature->named(config)
							   : config_table(config, feature),
						   feature->name_offset};
	return (struct name_table){0};
}

/* There may be 100,000 names, so they are read beside the loop, from a copy. */
static bool
find(struct control *control, const char *line, struct completion *completion)
{
	struct config *config = config_copy(control->config);

	if (config == NULL)
		return false;
	task_step_aside();

	const bool found = completion_find(
		feature_commands(), &(struct name_source){find_names, config}, line, completion);

	config_destroy(config);
	task_step_in();
	return found;
}

static void
discard(struct completion *completion)
{
	explicit_bzero(completion, sizeof(*completion));
	free(completion);
}

static void
print_help(const struct completion *completion, FILE *out)
{
	help_next(feature_commands(), completion, out);
}

/* `?` asks a question at the start of a word, and inside a word that is on its way to a known one.
 */
static bool
is_askable(const struct completion *completion, const char *word)
{
	return word[0] == '\0' || (completion->total > 0 && strpbrk(word, "\"'") == NULL);
}

int
typing_complete(struct invocation *call, const char *line)
{
	struct completion *completion = malloc(sizeof(*completion));

	if (completion == NULL)
		return out_of_memory(call->cause);
	if (find(call->control, line, completion)) {
		completion_print(completion, call->out);
		call->data = json_pack("{si sb sb so}", "start", completion->start, "askable",
				       is_askable(completion, line + completion->start),
				       "wants_file", completion_wants_file(completion), "help",
				       completion_capture(print_help, completion));
		completion_put_offers(completion, call->data);
	}
	discard(completion);
	return 0;
}

void
typing_expand(struct invocation *call, const char *line)
{
	struct expansion expansion;
	struct cause ignored;
	struct words words;

	task_step_aside();
	if (words_split(&words, line, &ignored) == 0) {
		abbreviations_expand(feature_commands(), &words, words.count, &expansion);
		for (unsigned int i = 0; i < words.count; i++)
			fprintf(call->out, "%s\n", expansion.full[i].text);
	}
	explicit_bzero(&words, sizeof(words));
	task_step_in();
}

bool
typing_answer(struct invocation *call, const char *line)
{
	char *subject = question_subject(line);
	struct completion *completion = subject != NULL ? malloc(sizeof(*completion)) : NULL;
	const bool answered = completion != NULL && find(call->control, subject, completion) &&
			      help_next(feature_commands(), completion, call->out);

	if (completion != NULL)
		discard(completion);
	free(subject);
	return answered;
}
