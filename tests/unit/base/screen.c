/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/screen.h"

#include <criterion/criterion.h>

static const char *
labelled(int columns, const char *text)
{
	static char printed[512];
	FILE *out = fmemopen(printed, sizeof(printed), "w");

	screen_set_columns(columns);
	screen_print_labelled("why ", text, out);
	fclose(out);
	return printed;
}

Test(screen, a_list_is_folded_after_a_comma)
{
	cr_expect_str_eq(labelled(30, "open,authenticated,encrypted,mixed"),
			 "why open,authenticated,\n    encrypted,mixed\n");
}

Test(screen, a_quoted_command_stays_on_one_line)
{
	cr_expect_str_eq(labelled(30, "the rule's cure is 'listen add 862 stamp', or so"),
			 "why the rule's cure is\n    'listen add 862 stamp',\n    or so\n");
	cr_expect_str_eq(labelled(30, "'peer set 192.0.2.0/24 access allow', or so"),
			 "why 'peer set 192.0.2.0/24 access allow',\n    or so\n");
	cr_expect_str_eq(labelled(20, "a 'quote that never ends"),
			 "why a 'quote that\n    never ends\n");
}
