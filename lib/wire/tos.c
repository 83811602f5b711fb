/* SPDX-License-Identifier: BSD-3-Clause */
#include "wire/tos.h"

#include <errno.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/quantity.h"

/* IANA's DSCP registry. */
static const char *const dscp_names[DSCP_COUNT] = {
	[0] = "cs0",   [1] = "le",    [8] = "cs1",   [10] = "af11", [12] = "af12",
	[14] = "af13", [16] = "cs2",  [18] = "af21", [20] = "af22", [22] = "af23",
	[24] = "cs3",  [26] = "af31", [28] = "af32", [30] = "af33", [32] = "cs4",
	[34] = "af41", [36] = "af42", [38] = "af43", [40] = "cs5",  [44] = "voice-admit",
	[45] = "nqb",  [46] = "ef",   [48] = "cs6",  [56] = "cs7",
};

static const char *const dscp_aliases[DSCP_COUNT] = {[0] = "be", [44] = "va"};
static const char *const ecn_names[ECN_COUNT] = {"not-ect", "ect1", "ect0", "ce"};
static const char *const ecn_aliases[ECN_COUNT] = {"notect", "ect(1)", "ect(0)"};

static bool
find_name(const char *const *names, size_t count, const char *text, uint8_t *value)
{
	for (size_t i = 0; i < count; i++) {
		if (names[i] != NULL && strcasecmp(names[i], text) == 0) {
			*value = i;
			return true;
		}
	}
	return false;
}

static int
refuse_notation(const char *text, const char *notation, unsigned int dscp, struct cause *cause)
{
	char name[sizeof(" or voice-admit")] = "";

	if (dscp_names[dscp] != NULL)
		snprintf(name, sizeof(name), " or %s", dscp_names[dscp]);
	return cause_set(cause, EINVAL,
			 "'%.64s' is not a DSCP from 0 to 63; if it is %s, write %u%s", text,
			 notation, dscp, name);
}

int
dscp_parse(const char *text, uint8_t *dscp, struct cause *cause)
{
	uint64_t number;

	if (find_name(dscp_names, DSCP_COUNT, text, dscp) ||
	    find_name(dscp_aliases, DSCP_COUNT, text, dscp))
		return 0;
	/* The RFCs and routers' help give a DSCP as six bits, and 000010 is not ten. */
	if (strlen(text) == 6 && strspn(text, "01") == 6 && strtoul(text, NULL, 2) > 1)
		return refuse_notation(text, "binary", strtoul(text, NULL, 2), cause);
	if (quantity_parse(QUANTITY_COUNT, text, 0, UINT8_MAX, &number, cause) < 0)
		return cause_set(
			cause, EINVAL,
			"'%.64s' is not a DSCP: use 0 to 63 or a name such as ef, af41, cs0, le, nqb",
			text);
	if (number >= DSCP_COUNT)
		return refuse_notation(text, "a ToS byte", number / ECN_COUNT, cause);
	*dscp = number;
	return 0;
}

const char *
dscp_name(uint8_t dscp)
{
	return dscp_names[dscp % DSCP_COUNT];
}

int
ecn_parse(const char *text, uint8_t *ecn, struct cause *cause)
{
	if (find_name(ecn_names, ECN_COUNT, text, ecn) ||
	    find_name(ecn_aliases, ECN_COUNT, text, ecn))
		return 0;
	return cause_set(cause, EINVAL,
			 "'%.64s' is not an ECN value: use not-ect, ect0, ect1 or ce", text);
}

const char *
ecn_name(uint8_t ecn)
{
	return ecn_names[ecn % ECN_COUNT];
}
