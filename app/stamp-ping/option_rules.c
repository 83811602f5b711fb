/* SPDX-License-Identifier: BSD-3-Clause */
/* Which options go together, and why the others do not. */
#include <errno.h>

#include "modes.h"
#include "option_table.h"

static bool
was_seen(const char *name, const bool *seen)
{
	for (size_t i = 0; i < option_row_count; i++)
		if (seen[i] && strcmp(option_rows[i].name, name) == 0)
			return true;
	return false;
}

static const char *
protocol_option(const struct options *options)
{
	if (options->given & GIVEN_SCTP)
		return "sctp";
	return options->given & GIVEN_TWAMP ? "twamp" : "light";
}

/* Why the chosen protocol cannot take an option, or NULL if it can. */
static const char *
protocol_objection(const struct options *options, const struct option_row *heading,
		   const struct option_row *row)
{
	if (options->given & GIVEN_SCTP)
		return row->sctp ? NULL : heading->not_sctp;
	if (!(options->given & (GIVEN_TWAMP | GIVEN_LIGHT)))
		return NULL;
	if ((options->given & GIVEN_TWAMP) && row->given == GIVEN_LIGHT)
		return "TWAMP Light is TWAMP without the control connection";
	/* TWAMP-Control asks for the replies' DSCP in its Type-P Descriptor. */
	if ((options->given & GIVEN_TWAMP) && row->given == GIVEN_REPLY_DSCP)
		return NULL;
	return row->not_twamp ?: row->tlvs != 0 ? "TWAMP has no TLVs" : heading->not_twamp;
}

static int
check_row(const struct options *options, const struct option_row *heading,
	  const struct option_row *row, const bool *seen, struct cause *cause)
{
	const char *objection = protocol_objection(options, heading, row);

	if (objection != NULL)
		return cause_set(cause, EINVAL, "--%s cannot be combined with --%s: %s", row->name,
				 protocol_option(options), objection);
	if (row->given & options->mode->refuses)
		return cause_set(cause, EINVAL,
				 "--%s cannot be combined with --%s, which chooses its own probes",
				 row->name, options->mode->option);
	if (row->needs != NULL && !was_seen(row->needs, seen))
		return cause_set(cause, EINVAL, "--%s needs --%s", row->name, row->needs);
	return 0;
}

int
option_rules_check(const struct options *options, const bool *seen, struct cause *cause)
{
	const struct option_row *heading = option_rows;

	for (size_t i = 0; i < option_row_count; i++) {
		if (option_rows[i].name == NULL)
			heading = &option_rows[i];
		else if (seen[i] && check_row(options, heading, &option_rows[i], seen, cause) < 0)
			return -EINVAL;
	}
	if ((options->given & GIVEN_NO_COS) && (options->tlvs & TLV_BIT(TLV_COS)))
		return cause_set(cause, EINVAL,
				 "--reply-dscp and --reply-ecn cannot be combined with --no-cos");
	if (options->user != NULL && options->passphrase_file == NULL)
		return cause_set(cause, EINVAL, "--user needs --passphrase-file");
	if (options->ignore_congestion && options->duration == 0)
		return cause_set(cause, EINVAL,
				 "--no-congestion-response needs a time limit: give --duration");
	return 0;
}
