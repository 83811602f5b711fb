/* SPDX-License-Identifier: BSD-3-Clause */
#include "advice.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "base/cause.h"
#include "base/screen.h"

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
print_folded(const char *label, int indent, const char *text)
{
	if (*text != '\0')
		screen_print_advice(label, text, indent, MAX(screen_measure(STDERR_FILENO) - 1, 0),
				    stderr);
}

void
advice_remark(const char *format, ...)
{
	struct cause remark;

	FORMAT(remark, format);
	print_folded("stamp-ping: ", 2, remark.text);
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
	print_folded("stamp-ping: ", 0, heading.text);
	heading.text[0] = '\0';
	print_folded("- ", 2, cause.text);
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
		print_folded("", 0, "Run these commands on the reflector, if it is dpdk-stamp.");
	if (has_rules)
		print_folded(
			"", 0,
			"A new rule inherits nothing, so if 'show peers' lists a rule that covers this host, "
			"name its prefix. Behind a NAT, name the address that the reflector sees.");
	has_commands = has_rules = false;
}
