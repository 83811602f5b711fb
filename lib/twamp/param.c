/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/param.h"

static int
parse_twamp_modes(const struct param *param, const char *text, void *field, struct cause *cause)
{
	return twamp_modes_parse(text, param->greatest, field, cause);
}

static void
print_twamp_modes(const struct param *param, const void *field, FILE *out)
{
	(void)param;
	fputs(twamp_modes_format(*(const uint32_t *)field).text, out);
}

const struct param_type param_twamp_modes = {parse_twamp_modes, print_twamp_modes};
