/* SPDX-License-Identifier: BSD-3-Clause */
#include "wire/param.h"

#include <errno.h>
#include <fnmatch.h>
#include <string.h>

#include "base/words.h"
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

/* 1.2k, 2.010 and 2,100 may each be one number, or an outer and an inner ID. */
static bool
may_be_one_or_two(const char *vlan)
{
	return fnmatch("*.*[kK]", vlan, 0) == 0 || fnmatch("[1-4].0[0-9][0-9]", vlan, 0) == 0 ||
	       strchr(vlan, ',') != NULL;
}

static int
parse_vlan(const struct param *param, const char *text, void *field, struct cause *cause)
{
	const char *dot = strchrnul(text, '.');
	char first[PARAM_LONGEST_ITEM];
	uint64_t outer, inner = 0;

	(void)param;
	if (may_be_one_or_two(text))
		return cause_set(
			cause, EINVAL,
			"'%s' could be one VLAN or two; write one as in 2010, and two as in 2.10",
			words_safe_to_echo(text));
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

int
param_split_port(const char *text, char *host, size_t size, uint16_t *port, struct cause *cause)
{
	const bool bracketed = text[0] == '[';
	const char *start = text + bracketed, *end = strchr(start, bracketed ? ']' : ':');
	uint64_t number = 0;

	if (!bracketed && (end == NULL || strchr(end + 1, ':') != NULL))
		end = strchr(text, '\0');

	const char *rest = end != NULL ? end + bracketed : "";

	if (end == NULL || end == start || (size_t)(end - start) >= size ||
	    (*rest != ':' && *rest != '\0'))
		return cause_set(cause, EINVAL, "'%s' is not HOST, HOST:PORT or [ADDRESS]:PORT",
				 words_safe_to_echo(text));
	if (*rest == ':' &&
	    quantity_parse(QUANTITY_COUNT, rest + 1, 1, UINT16_MAX, &number, cause) < 0) {
		cause_prepend(cause, "the port after the colon: ");
		return -EINVAL;
	}
	snprintf(host, size, "%.*s", (int)(end - start), start);
	*port = number;
	return 0;
}

static int
parse_endpoint(const struct param *param, const char *text, void *field, struct cause *cause)
{
	struct ip_endpoint *endpoint = field;
	struct addr_text host;

	(void)param;
	return param_split_port(text, host.text, sizeof(host.text), &endpoint->port, cause)
		       ?: ip_parse(host.text, &endpoint->addr, cause);
}

static void
print_endpoint(const struct param *param, const void *field, FILE *out)
{
	const struct ip_endpoint *endpoint = field;

	(void)param;
	if (endpoint->port == 0)
		fputs(ip_format(&endpoint->addr).text, out);
	else
		fprintf(out, ip_is_v4(&endpoint->addr) ? "%s:%u" : "[%s]:%u",
			ip_format(&endpoint->addr).text, endpoint->port);
}

const struct param_type param_endpoint = {parse_endpoint, print_endpoint};
const struct param_type param_address = {parse_address, print_address};
const struct param_type param_prefix = {parse_prefix, print_prefix};
const struct param_type param_vlan = {parse_vlan, print_vlan};
const struct param_type param_mac = {parse_mac, print_mac};
const struct param_type param_dscp = {parse_dscp, print_dscp};
const struct param_type param_ecn = {parse_ecn, print_ecn};
