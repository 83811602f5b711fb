/* SPDX-License-Identifier: BSD-3-Clause */
#include "wire/marks.h"

#include <ctype.h>
#include <stdio.h>

const char *
verdict_name(enum verdict verdict)
{
	static const char *const names[VERDICTS] = {"unknown",  "preserved", "bleached",
						    "remarked", "dropped",   "refused"};

	return names[verdict];
}

const char *
direction_name(enum direction direction)
{
	return direction == FORWARD ? "forward" : "reverse";
}

const char *
mark_field_name(enum mark_field field)
{
	return field == MARK_DSCP ? "dscp" : "ecn";
}

struct mark_text
mark_label(enum mark_field field, uint8_t value)
{
	static const char *const ecn_labels[ECN_COUNT] = {"Not-ECT", "ECT(1)", "ECT(0)", "CE"};
	struct mark_text out = {""};
	const char *name = dscp_name(value);

	if (field == MARK_ECN)
		snprintf(out.text, sizeof(out.text), "%s", ecn_labels[value % ECN_COUNT]);
	else if (name == NULL)
		snprintf(out.text, sizeof(out.text), "DSCP %u", value);
	else
		for (size_t i = 0; name[i] != '\0' && i < sizeof(out.text) - 1; i++)
			out.text[i] = toupper(name[i]);
	return out;
}
