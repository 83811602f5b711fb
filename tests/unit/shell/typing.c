/* SPDX-License-Identifier: BSD-3-Clause */
/* What helps a person to type: abbreviations, refusals, Tab, `?` and `help`. */
#include <criterion/criterion.h>

#include "base/screen.h"
#include "control/core/commands.h"
#include "shell/command.h"
#include "shell/help.h"

static char printed[1 << 16];
static struct completion completion;

static FILE *
start_printing(void)
{
	printed[0] = '\0';
	return fmemopen(printed, sizeof(printed), "w");
}

static void
check_expansion(const char *line, const char *expected)
{
	struct expansion expansion;
	struct words words;
	struct cause cause;
	FILE *out = start_printing();

	cr_assert_eq(words_split(&words, line, &cause), 0);
	abbreviations_expand(feature_commands(), &words, words.count, &expansion);
	for (unsigned int i = 0; i < words.count; i++)
		fprintf(out, "%s%s", i > 0 ? " " : "", words.word[i]);
	fclose(out);
	cr_expect_str_eq(printed, expected ?: line, "'%s' became '%s'", line, printed);
}

Test(abbreviations, keywords_settings_and_choices_are_spelt_out)
{
	check_expansion("SH po st a", "show port stats all");
	check_expansion("pe s ::/0 acc d bu 5", "peer set ::/0 access deny burst 5");
	check_expansion("sh sess", "show sessions");
	check_expansion("sh sess l 5", "show sessions limit 5");
	check_expansion("sh sess 5", "show session 5");
}

Test(abbreviations, nothing_is_guessed)
{
	check_expansion("s", NULL);
	check_expansion("show c", NULL);
	check_expansion("peer set ::/0 asymmetric on", NULL);
	check_expansion("peer set ::/0 max-delay 5 s", NULL);
	check_expansion("peer set ::/0 auth n rate u dscp an", NULL);
	check_expansion("show history l", NULL);
	check_expansion("save ''", "save ");
}

static const char *
refusal_of(const char *line)
{
	static struct cause cause;
	struct parsed_command parsed;

	cr_assert_lt(command_parse(feature_commands(), line, &parsed, &cause), 0, "%s", line);
	return cause.text;
}

Test(refusals, give_the_valid_words_or_what_does_the_job)
{
	static const char *const cases[][2] = {
		{"sh stats", "did you mean 'show stats'? Only the stamp> shell"},
		{"peer set ::/0 acc deny", "did you mean 'access'? Only"},
		{"show se", "could be sender, senders, session or sessions"},
		{"show port", "comes info, stats, summary or xstats"},
		{"show port foo 0", "comes info, stats, summary or xstats"},
		{"listen del 862 foo", "sctp-ecn, stamp, twamp-control or twamp-light"},
		{"peer set ::/0 max-delay 5 ms foo", "'foo'; 'peer set PREFIX' takes access, "},
		{"sender add a ::1 foo", "'help sender add' lists"},
		{"show run", "'show config' prints"},
		{"show running-config", "stats, twamp, version or workers"},
		{"show config fwd", "unexpected 'fwd'"},
		{"conf t", "no modes"},
		{"no listen 862", "'listen del PORT'"},
		{"write memory", "'save'"},
		{"start", "'sender start NAME'"},
		{"stop", "'sender stop NAME'"},
		{"port stop all", "always started"},
		{"port stop", "always started"},
		{"peer set ::/0 burst 1 000", "burst: '1 000' is two words"},
		{"peer set ::/0 rate 10 000pps", "rate: '10 000pps' is two words"},
		{"peer set default access deny", "write 0.0.0.0/0"},
		{"clear drops", "'clear stats'"},
		{"show drops --json", "goes before the command"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		cr_expect_not_null(strstr(refusal_of(cases[i][0]), cases[i][1]), "%s: %s",
				   cases[i][0], refusal_of(cases[i][0]));
}

Test(refusals, make_no_wild_guess_and_lead_nobody_to_quit)
{
	static const char *const lines[] = {"show run", "show foo", "stop",   "q",
					    "quiet",    "qiut",     "set x 1"};

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		cr_expect_null(strstr(refusal_of(lines[i]), "did you mean"), "%s", lines[i]);
	cr_expect_null(strstr(refusal_of("exit"), "quit"));
	cr_expect_null(strstr(refusal_of("user add bob hunter2"), "hunter2"));
	cr_expect_null(strstr(refusal_of("user add bob passphrase my hunter2"), "hunter2"));
}

static const struct table_type name_type = {"names", SIZE_MAX, 32, table_compare_names};
static struct table names = {.type = &name_type};

static void
add_name(const char *text)
{
	char name[32] = "";
	struct cause cause;

	snprintf(name, sizeof(name), "%s", text);
	cr_assert_eq(table_put(&names, name, &cause), 0);
}

static void
forget_names(void)
{
	table_clear(&names);
}

static struct name_table
find_names(const void *context, const char *kind)
{
	(void)kind;
	return (struct name_table){context, 0};
}

static void
check(void (*print)(const struct completion *, FILE *), const char *line, const char *expected)
{
	FILE *out = start_printing();

	if (completion_find(feature_commands(), &(struct name_source){find_names, &names}, line,
			    &completion))
		print(&completion, out);
	fclose(out);
	cr_expect_str_eq(printed, expected, "'%s' gives '%s'", line, printed);
}

TestSuite(completion, .fini = forget_names);

Test(completion, offers_keywords_settings_and_values_once)
{
	check(completion_print, "PE", "peer\n");
	check(completion_print, "listen add 862 tw", "twamp-light\ntwamp-control\n");
	check(completion_print, "peer set ::/0 access deny ret",
	      "return-address\nreturn-segments\n");
	check(completion_print, "peer set ::/0 sequence ", "stateful\nstateless\n");
	check(completion_print, "pe set ::/0 max-delay 5 ms burst 1 b", "");
	check(completion_print, "peer set ::/0 max-delay 5 s", "sequence\n");
	check(completion_print, "peer set ::/0 dscp ef,af4", "ef,af41\nef,af42\nef,af43\n");
	check(completion_print, "help show por", "ports\nport\n");
	check(completion_print, "nonsense ", "");
	check(completion_print, "# sh", "");
}

Test(completion, never_picks_a_value_that_lifts_a_limit)
{
	static const char *const lines[] = {"peer set ::/0 auth ", "peer set ::/0 auth n",
					    "peer set ::/0 rate ", "peer set ::/0 dscp an",
					    "peer set ::/0 return-address "};

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		check(completion_print_replacement, lines[i], "");
		check(completion_print, lines[i], "");
	}
}

Test(completion, finishes_names_and_quotes_them)
{
	add_name("New York");
	add_name("New Delhi");
	add_name("Zürich");
	add_name("Zérich");
	add_name("key2");
	check(completion_print_replacement, "sender del N", "\"New ");
	check(completion_print_replacement, "show sender \"New Y", "\"New York\" ");
	cr_expect_eq(completion.start, strlen("show sender "));
	check(completion_print_replacement, "sender stop zü", "Zürich ");
	check(completion_print_replacement, "sender stop Z", "");
	check(completion_print_replacement, "peer set ::/0 auth old,k", "old,key2 ");
	check(completion_print_replacement, "sender add a ::1 sla k", "key2 ");
	check(completion_print_replacement, "key del k", "key2 ");
	check(completion_print_replacement, "sender add k", "");
}

Test(completion, counts_all_of_many_names_but_lists_few)
{
	for (int i = 0; i < 2000; i++) {
		char name[32];

		snprintf(name, sizeof(name), "site-%04d", i);
		add_name(name);
	}
	check(completion_print_replacement, "sender del ", "site-");
	cr_assert(completion.total == 2000 && completion.count == MAX_OFFERS);
	/* Bash inserts what the listed names have in common, so the last must be among them. */
	cr_assert_str_eq(completion.offers[MAX_OFFERS - 1].text, "site-1999");
}

static void
print_next(const struct completion *found, FILE *out)
{
	help_next(feature_commands(), found, out);
}

Test(completion, a_question_mark_explains_what_may_come_next)
{
	check(print_next, "cap sto", "  stop                End the capture\n");
	check(print_next, "capture stop ", "  <Enter>             End the capture\n");
	check(print_next, "ke", "  key                 Then: add, del\n");
	check(print_next, "listen add ", "  PORT                the port number (1 to 65535)\n");
}

static const char *
help_on(const char *topic)
{
	struct cause cause;
	FILE *out = start_printing();

	cr_expect_eq(command_help(feature_commands(), topic, out, &cause), 0, "%s", topic);
	fclose(out);
	return printed;
}

Test(help, explains_every_command_and_every_setting)
{
	const struct command *command;
	char topic[128], entry[64];

	COMMANDS_FOREACH(command, feature_commands()) {
		cr_expect_not_null(strstr(help_on(command->syntax), command->help), "%s",
				   command->syntax);
		for (size_t i = 0; i < OPTION_TABLES && command->options[i] != NULL; i++) {
			PARAMS_FOREACH(option, command->options[i]) {
				snprintf(topic, sizeof(topic), "%s %s", command->syntax,
					 option->name);
				snprintf(entry, sizeof(entry), "    %s ", option->name);
				cr_expect_not_null(strstr(help_on(topic), entry), "%s", topic);
				/* `help port` is about the commands that start with that word. */
				help_on(option->name);
				cr_expect(strstr(printed, entry) != NULL ||
						  words_start_with(printed, option->name),
					  "%s", option->name);
			}
		}
	}
	cr_expect_not_null(strstr(help_on("peer set burst"), "32 unless given"));
	cr_expect_null(strstr(printed, "max-delay"));
	cr_expect_not_null(strstr(help_on("mtu"), "port N mtu MTU"));
}

Test(help, fits_the_terminal)
{
	for (int columns = 40; columns <= 80; columns += 40) {
		screen_set_columns(columns);
		for (const char *const *topic = (const char *[]){"", "sender", NULL};
		     *topic != NULL; topic++) {
			char *rest = printed;

			help_on(*topic);
			for (const char *line; (line = strsep(&rest, "\n")) != NULL;)
				cr_assert_leq(strlen(line), (size_t)columns, "%s", line);
		}
	}
}
