/* SPDX-License-Identifier: BSD-3-Clause */
#include "wire/param.h"

#include <errno.h>

#include "wire/frame.h"
#include "wire/tos.h"

#define GREATEST_VLAN_ID 4094

static int
parse_address(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	return ip_parse(text, field, cause);
}

static void
print_address(const struct param *param, const void *field, FILE *out)
{
	(void)param;
	fputs(ip_format(field).text, out);
}

static int
parse_prefix(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	return prefix_parse(text, field, cause);
}

static void
print_prefix(const struct param *param, const void *field, FILE *out)
{
	(void)param;
	fputs(prefix_format(field).text, out);
}

static int
parse_vlan(const struct param *param, const char *text, void *field, struct cause *cause)
{
	const char *dot = strchrnul(text, '.');
	char first[PARAM_LONGEST_ITEM];
	uint64_t outer, inner = 0;

	(void)param;
	snprintf(first, sizeof(first), "%.*s", (int)(dot - text), text);
	if (quantity_parse(QUANTITY_COUNT, first, 1, GREATEST_VLAN_ID, &outer, cause) < 0 ||
	    (*dot == '.' &&
	     quantity_parse(QUANTITY_COUNT, dot + 1, 1, GREATEST_VLAN_ID, &inner, cause) < 0))
		return -EINVAL;
	*(uint32_t *)field = outer << VLAN_ID_BITS | inner;
	return 0;
}

static void
print_vlan(const struct param *param, const void *field, FILE *out)
{
	(void)param;
	fputs(vlan_format(*(const uint32_t *)field).text, out);
}

void
param_print_vlan(uint32_t vlan, FILE *out)
{
	if (vlan != 0)
		fprintf(out, " vlan %s", vlan_format(vlan).text);
}

static int
parse_mac(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	return mac_parse(text, field, cause);
}

static void
print_mac(const struct param *param, const void *field, FILE *out)
{
	(void)param;
	fputs(mac_format(field).text, out);
}

static int
parse_dscp(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	return dscp_parse(text, field, cause);
}

static void
print_dscp(const struct param *param, const void *field, FILE *out)
{
	const uint8_t dscp = *(const uint8_t *)field;

	(void)param;
	if (dscp_name(dscp) != NULL)
		fputs(dscp_name(dscp), out);
	else
		fprintf(out, "%u", dscp);
}

static int
parse_ecn(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	return ecn_parse(text, field, cause);
}

static void
print_ecn(const struct param *param, const void *field, FILE *out)
{
	(void)param;
	fputs(ecn_name(*(const uint8_t *)field), out);
}

const struct param_type param_address = {parse_address, print_address};
const struct param_type param_prefix = {parse_prefix, print_prefix};
const struct param_type param_vlan = {parse_vlan, print_vlan};
const struct param_type param_mac = {parse_mac, print_mac};
const struct param_type param_dscp = {parse_dscp, print_dscp};
const struct param_type param_ecn = {parse_ecn, print_ecn};
