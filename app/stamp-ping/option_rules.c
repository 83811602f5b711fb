/* SPDX-License-Identifier: BSD-3-Clause */
#include "option_rules.h"

#include <errno.h>

static const struct objection any_twamp[] = {
	{"key-file", "that key is STAMP's; --twamp takes --user and --passphrase-file"},
	{"capacity", "TWAMP has no TLVs, so it cannot ask for reply trains"},
	{0},
};

static const struct objection locate[] = {
	{"max-loss", "its probes are meant to expire on the way"},
	{0},
};

static const struct objection capacity[] = {
	{"Limits", "it fills the path's queue on purpose"},
	{0},
};

static const struct objection one_way[] = {
	{"Limits", "without replies there are no figures to judge"},
	{0},
};

static const char *
find_objection(const struct objection *list, const char *heading, const struct param *row)
{
	for (; list->names != NULL; list++)
		if (param_find_choice(list->names, row->name) >= 0 ||
		    param_find_choice(list->names, heading) >= 0)
			break;
	return list->reason;
}

/* Returns why full TWAMP cannot take a probe option, or NULL. lib/sender checks TWAMP Light. */
static const char *
twamp_objection(enum probe_option option)
{
	if (option == PROBE_LIGHT)
		return "TWAMP Light is TWAMP without the control connection";
	if (option == PROBE_PATHS)
		return "a TWAMP session is one flow; --light can have several";
	/* TWAMP-Control asks for the replies' DSCP in its Type-P Descriptor. */
	return option == PROBE_REPLY_DSCP ? NULL : probe_option_not_twamp(option);
}

/* Returns the objections of a run that has no fair figures, and the option that makes it so. */
static const struct objection *
objections_to_limits(const struct options *options, const char **option)
{
	static const struct objection none[] = {{0}};
	const struct probe_options *probe = &options->probe;

	if (probe->given & PROBE_BIT(NO_REPLY) || probe->train.count == 0) {
		*option = probe->given & PROBE_BIT(NO_REPLY) ? "no-reply" : "reply-count 0";
		return one_way;
	}
	*option = options->mode->option;
	return options->mode->diagnosis == &locate_diagnosis     ? locate
	       : options->mode->diagnosis == &capacity_diagnosis ? capacity
								 : none;
}

static int
check_row(const struct options *options, const struct option_table *table, const char *heading,
	  const struct param *row, struct cause *cause)
{
	const bool of_probe = table->params == probe_params;
	const char *protocol = options->twamp ? "twamp" : "light", *objection = NULL;

	if (options->protocol != NULL) {
		protocol = options->protocol->params->name;
		objection = find_objection(options->protocol->objections, heading, row);
	} else if (options->twamp && of_probe) {
		objection = twamp_objection(row - probe_params);
	} else if (options->twamp || options->probe.given & PROBE_BIT(LIGHT)) {
		objection = find_objection(any_twamp, heading, row);
	}
	if (objection == NULL)
		objection = find_objection(objections_to_limits(options, &protocol), heading, row);
	if (objection != NULL)
		return cause_set(cause, EINVAL, "--%s cannot be combined with --%s: %s", row->name,
				 protocol, objection);
	if (of_probe && options->mode->refuses & params_bit(probe_params, row))
		return cause_set(cause, EINVAL,
				 "--%s cannot be combined with --%s, which chooses its own probes",
				 row->name, options->mode->option);
	return 0;
}

int
option_rules_check(const struct options *options, const struct option_table *tables,
		   struct cause *cause)
{
	const char *heading = "";

	OPTIONS_FOREACH(table, row, tables) {
		heading = row->heading ?: heading;
		if (option_is_given(table, row) &&
		    check_row(options, table, heading, row, cause) < 0)
			return -EINVAL;
	}
	if (probe_options_check(&options->probe, "--", cause) < 0)
		return -EINVAL;
	for (size_t i = 0; i < OPTION_GROUPS; i++)
		if (params_check_needs(tables[i].params, tables[i].given, "--", cause) < 0)
			return -EINVAL;
	if (options->user != NULL && options->passphrase_file == NULL)
		return cause_set(cause, EINVAL, "--user needs --passphrase-file");
	return 0;
}
