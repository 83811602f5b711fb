/* SPDX-License-Identifier: BSD-3-Clause */
#include "habits.h"

#include <string.h>

/* The letters are those of iputils' ping. */
static const struct {
	const char *letters;
	const char *answer;
} answers[] = {
	{"fA", "set the rate with -i, as in -i 1ms, and add -q for the summary alone"},
	{"b", "to reach several reflectors, name a multicast group and give -I"},
	{"D", "--csv - prints the time at which each probe left and its reply came"},
	{"e", "the session identifier is set with --ssid"},
	{"F", "--paths sends flows with different flow labels"},
	{"H", "addresses are always printed as numbers"},
	{"j", "JSON is printed with --json"},
	{"l", "probes keep to the interval of -i; for a burst of replies, give --reply-count"},
	{"m", "choose the route with -I or -S"},
	{"M", "probes are never fragmented, as with ping -M do; -s sets their size"},
	{"O", "every lost probe is reported anyway, after the timeout of -W"},
	{"R", "--locate lists the hops"},
	{"TU", "every probe carries timestamps, and --csv - prints them"},
	{"v", "--json prints every figure, and --csv - every packet"},
};

void
habit_explain_letter(char letter, struct cause *cause)
{
	const char *answer = "try --help";

	for (size_t i = 0; i < ARRAY_SIZE(answers); i++)
		if (strchr(answers[i].letters, letter) != NULL)
			answer = answers[i].answer;
	cause_write(cause, "unknown option -%c; %s", letter, answer);
}

static bool
is_number(const char *word)
{
	return *word != '\0' && word[strspn(word, "0123456789")] == '\0';
}

void
habit_explain_hosts(const char *first, const char *second, struct cause *cause)
{
	cause_write(cause, "one host at a time: '%s' or '%s'?", first, second);

	const struct cause question = *cause;

	/* Windows has "ping -n 5 HOST", and telnet has "HOST PORT". */
	if (is_number(first))
		cause_write(cause, "%s For a count, write -c %s", question.text, first);
	else if (is_number(second))
		cause_write(cause, "%s For a port, write -p %s; for a count, -c %s", question.text,
			    second, second);
}
