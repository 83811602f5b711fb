/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/modes.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* Where a mode has two names, the first is the one that we print. */
static const struct {
	const char *name;
	uint32_t modes;
} names[] = {
	{"open", TWAMP_MODE_OPEN},
	{"unauthenticated", TWAMP_MODE_OPEN},
	{"authenticated", TWAMP_MODE_AUTHENTICATED},
	{"encrypted", TWAMP_MODE_ENCRYPTED},
	{"mixed", TWAMP_MODE_MIXED},
	{"individual", TWAMP_MODE_INDIVIDUAL},
	{"reflect-octets", TWAMP_MODE_REFLECT_OCTETS},
	{"symmetrical", TWAMP_MODE_SYMMETRICAL},
	{"dscp-ecn", TWAMP_MODE_DSCP_ECN},
	{"ptp", TWAMP_MODE_PTP},
};

struct twamp_modes_text
twamp_modes_format(uint32_t modes)
{
	struct twamp_modes_text list = {"none"};
	size_t used = 0;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (modes & names[i].modes)
			used += snprintf(list.text + used, sizeof(list.text) - used, "%s%s",
					 used > 0 ? "," : "", names[i].name);
		modes &= ~names[i].modes;
	}
	return list;
}

static uint32_t
find_mode(const char *word, size_t length)
{
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (strlen(names[i].name) == length &&
		    strncasecmp(word, names[i].name, length) == 0)
			return names[i].modes;
	return 0;
}

int
twamp_modes_parse(const char *text, uint32_t among, uint32_t *modes, struct cause *cause)
{
	uint32_t found = 0;

	if (strcasecmp(text, "any") == 0) {
		*modes = among;
		return 0;
	}
	do {
		text += strspn(text, " ");

		size_t length = strcspn(text, ", ");
		uint32_t mode = find_mode(text, length) & among;

		if (mode == 0)
			return cause_set(cause, EINVAL, "'%.*s' is not one of the modes %s",
					 (int)MIN(length, 40), text,
					 twamp_modes_format(among).text);
		found |= mode;
		text += length + strspn(text + length, ", ");
	} while (*text != '\0');
	*modes = found;
	return 0;
}
