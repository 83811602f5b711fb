/* SPDX-License-Identifier: BSD-3-Clause */
#include "option_tables.h"

#include <ctype.h>
#include <stdlib.h>

#include "control/core/commands.h"

void
print_sentence(const char *text)
{
	printf("%c%s", toupper((unsigned char)text[0]), text + 1);
}

static void
print_choices(const char *choices)
{
	putchar('`');
	for (; *choices != '\0'; choices++) {
		if (*choices == '|')
			fputs("`, `", stdout);
		else
			putchar(*choices);
	}
	putchar('`');
}

void
print_values(const struct param *param)
{
	if (param->type == &param_quantity && param->greatest == INT64_MAX)
		printf("from %s", quantity_format(param->kind, param->least).text);
	else if (param->type == &param_quantity)
		printf("%s to %s", quantity_format(param->kind, param->least).text,
		       quantity_format(param->kind, param->greatest).text);
}

static void
print_option(const struct param *param)
{
	printf("| `%s%s%s`", param->name, param->argument != NULL ? " " : "",
	       param->argument ?: "");
	if (param->letter != 0)
		printf(", `-%c`", param->letter);
	fputs(" | ", stdout);
	print_sentence(param->help);
	if (param->needs != NULL)
		printf("; needs `%s`", param->needs);
	if (param->alias != NULL)
		printf("; also spelled `%s`", param->alias);
	fputs(" | ", stdout);
	print_values(param);
	printf(" | %s |\n", param->preset ?: "");
}

void
print_options(const char *first_heading, const struct param *params)
{
	PARAMS_FOREACH(param, params) {
		if (param == params || param->heading != NULL)
			printf("\n## %s\n\n| Option | Meaning | Range | Default |\n| --- | --- | --- | --- |\n",
			       param->heading ?: first_heading);
		print_option(param);
	}
}

static void
print_default(const struct param *param, const void *defaults)
{
	if (defaults != NULL) {
		putchar('`');
		param->type->print(param, (const char *)defaults + param->offset, stdout);
		putchar('`');
	} else if (param->preset != NULL) {
		printf("`%s`", param->preset);
	} else if (param->type == &param_choice) {
		printf("`%.*s`", (int)strcspn(param->choices, "|"), param->choices);
	}
}

void
print_settings(const struct param *params, const void *defaults)
{
	puts("| Setting | Meaning | Values | Default |\n| --- | --- | --- | --- |");
	PARAMS_FOREACH(param, params) {
		printf("| `%s` | ", param->name);
		print_sentence(param->help);
		fputs(" | ", stdout);
		if (param->type == &param_choice)
			print_choices(param->choices);
		else if (param->argument != NULL)
			printf("`%s`", param->argument);
		else
			print_values(param);
		fputs(" | ", stdout);
		print_default(param, defaults);
		puts(" |");
	}
}

const struct command *
command_named(const char *syntax)
{
	const struct command *command;

	COMMANDS_FOREACH(command, feature_commands())
		if (strcmp(command->syntax, syntax) == 0)
			return command;
	fprintf(stderr, "reference: there is no command '%s'\n", syntax);
	exit(EXIT_FAILURE);
}
