/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "control/core/commands.h"
#include "shell/command.h"
#include "support/random.h"

Test(words, quotes_commas_and_comments)
{
	struct words words;
	struct cause cause;

	cr_assert_eq(
		words_split(&words, "\ta \"b \\\" c\" 'd\\e' f, g ,h\xc2\xa0i#j \"\" # k", &cause),
		0);
	cr_assert_eq(words.count, 6);
	for (size_t i = 0; i < words.count; i++)
		cr_assert_str_eq(words.word[i],
				 ((const char *[]){"a", "b \" c", "d\\e", "f,g,h", "i#j", ""})[i]);
	cr_assert_eq(words_split(&words, "a 'b", &cause), -EINVAL);
}

Test(words, any_text_survives_quoting_as_one_word)
{
	static const char alphabet[] = "ab ,#\"'\\\t\xc2\xa0";
	struct words words;
	struct cause cause;
	uint64_t seed = 1;

	for (int i = 0; i < 20000; i++) {
		char text[8] = "", line[64] = "";
		FILE *out = fmemopen(line, sizeof(line), "w");

		for (size_t at = random_below(&seed, sizeof(text)); at-- > 0;)
			text[at] = alphabet[random_below(&seed, sizeof(alphabet) - 1)];
		fputs("first ", out);
		words_print_quoted(out, text);
		fputs(" last", out);
		fclose(out);
		if (words_split(&words, line, &cause) < 0 || words.count != 3 ||
		    strcmp(words.word[1], text) != 0)
			cr_assert_fail("%s", line);
	}
}

Test(suggestions, a_mistyped_alias_leads_to_its_option)
{
	struct parsed_command parsed;
	struct cause cause;

	cr_assert_lt(
		command_parse(feature_commands(), "sender add s ::1 src-prot 5", &parsed, &cause),
		0);
	cr_assert_not_null(strstr(cause.text, "'source-port'"), "%s", cause.text);
}

/* This keeps the manual from falling behind the program. */
Test(manual, names_every_command_setting_and_counter)
{
	static char manual[1 << 20];
	FILE *pages = popen("cat \"$STAMP_SOURCE\"/docs/*.md", "r");

	cr_assert_gt(fread(manual, 1, sizeof(manual) - 1, pages), 0);
	pclose(pages);
	for (const struct command *const *table = feature_commands(); *table != NULL; table++) {
		for (const struct command *command = *table; command->syntax != NULL; command++) {
			cr_expect_not_null(strstr(manual, command->syntax), "%s", command->syntax);
			for (size_t i = 0; i < OPTION_TABLES && command->options[i] != NULL; i++)
				PARAMS_FOREACH(option, command->options[i])
					cr_expect_not_null(strstr(manual, option->name), "%s",
							   option->name);
		}
	}
	FEATURES_FOREACH(feature)
		for (const struct counter_group *group = feature->counters;
		     group != NULL && group->title != NULL; group++)
			COUNTERS_FOREACH(counter, group->counters)
				cr_expect_not_null(strstr(manual, counter->name), "%s",
						   counter->name);
}
