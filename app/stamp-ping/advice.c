/* SPDX-License-Identifier: BSD-3-Clause */
#include "advice.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/cause.h"

#define NARROWEST 40

static struct cause heading;
static bool has_commands, has_rules;

/* A macro, because only the variadic function itself can start its arguments. */
#define FORMAT(into, format)                                                                       \
	do {                                                                                       \
		va_list arguments;                                                                 \
		va_start(arguments, format);                                                       \
		vsnprintf((into).text, sizeof((into).text), format, arguments);                    \
		va_end(arguments);                                                                 \
	} while (0)

/* Only a terminal gets folded lines, so that a log can be searched for a whole sentence. */
static void
print_folded(const char *first_indent, const char *indent, const char *text)
{
	struct winsize window;
	const size_t width =
		ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col >= NARROWEST
			? window.ws_col - 1U
			: SIZE_MAX;

	for (const char *lead = first_indent; *text != '\0'; lead = indent) {
		const size_t room = width - strlen(lead);
		const char *space = strlen(text) > room ? memrchr(text, ' ', room + 1) : NULL;
		const int length = space != NULL ? space - text : (int)strlen(text);

		fprintf(stderr, "%s%.*s\n", lead, length, text);
		text += length + (space != NULL);
	}
}

void
advice_begin(const char *format, ...)
{
	FORMAT(heading, format);
}

void
advice_cause(const char *format, ...)
{
	struct cause cause;

	FORMAT(cause, format);
	print_folded("stamp-ping: ", "", heading.text);
	heading.text[0] = '\0';
	print_folded("- ", "  ", cause.text);
}

void
advice_command(const char *format, ...)
{
	struct cause command;

	FORMAT(command, format);
	fprintf(stderr, "    dpdk-stamp-cli %s\n", command.text);
	has_commands = true;
}

void
advice_rule(const struct ip_addr *sender, const char *format, ...)
{
	struct cause settings;

	FORMAT(settings, format);
	advice_command("peer set %s/%d %s", ip_format(sender).text, ip_is_v4(sender) ? 32 : 128,
		       settings.text);
	has_rules = true;
}

void
advice_refused_marks(const struct ip_addr *sender, bool dscp, bool ecn)
{
	advice_cause("Its policy keeps a mark off the replies. To allow every mark:");
	advice_rule(sender, "%s", !ecn ? "dscp any" : !dscp ? "ecn any" : "dscp any ecn any");
}

void
advice_end(void)
{
	if (has_commands)
		print_folded("", "", "Run these commands on the reflector, if it is dpdk-stamp.");
	if (has_rules)
		print_folded(
			"", "",
			"A new rule inherits nothing, so if 'show peers' lists a rule that covers this host, "
			"name its prefix. Behind a NAT, name the address that the reflector sees.");
	has_commands = has_rules = false;
}
