/* SPDX-License-Identifier: BSD-3-Clause */
/* Addresses, prefixes, VLANs and DSCPs in notations that could be misread. */
#include <criterion/criterion.h>
#include <string.h>

#include "wire/param.h"
#include "wire/tos.h"

Test(spelling, another_notation_is_refused_with_ours)
{
	static const struct {
		const struct param_type *type;
		const char *text;
		const char *advice;
	} cases[] = {
		{&param_address, "192.0.2.010", "write 192.0.2.10 if it is decimal"},
		{&param_address, "192.168.001.009", "write 192.168.1.9 "},
		{&param_address, "10.1", "four decimal numbers"},
		{&param_endpoint, "127.1:9862", "four decimal numbers"},
		{&param_prefix, "10.1/16", "four decimal numbers"},
		{&param_prefix, "192.0.2.0/255.255.255.128", "write 192.0.2.0/25"},
		{&param_prefix, "192.0.2.0/0.0.0.255", "prefix length"},
		{&param_prefix, "192.0.2.0/255.0.255.0", "prefix length"},
		{&param_prefix, "0.0.0.0", "write 0.0.0.0/0"},
		{&param_prefix, "::", "write ::/0"},
		{&param_vlan, "1.2k", "one VLAN or two"},
		{&param_vlan, "2.010", "one VLAN or two"},
		{&param_vlan, "5,1", "one VLAN or two"},
		{&param_dscp, "184", "a ToS byte, write 46 or ef"},
		{&param_dscp, "0xb9", "a ToS byte, write 46 or ef"},
		{&param_dscp, "176", "write 44 or voice-admit"},
		{&param_dscp, "101110", "binary, write 46 or ef"},
		{&param_dscp, "000010", "binary, write 2"},
		{&param_dscp, "10,0", "is not a DSCP"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct cause cause = {""};
		uint64_t field[8] = {0};

		cr_expect(cases[i].type->parse(NULL, cases[i].text, field, &cause) < 0 &&
				  strstr(cause.text, cases[i].advice) != NULL,
			  "%s: %s", cases[i].text, cause.text);
	}
}

Test(spelling, a_small_number_is_a_dscp_in_any_base)
{
	struct cause cause;
	uint8_t dscp;

	cr_assert(dscp_parse("0x2e", &dscp, &cause) == 0 && dscp == 46);
	cr_assert(dscp_parse("010", &dscp, &cause) == 0 && dscp == 10);
	cr_assert(dscp_parse("000001", &dscp, &cause) == 0 && dscp == 1);
}

Test(spelling, the_resolver_sees_no_short_octal_or_hex_address)
{
	static const char *const refused[] = {"192.0.2.010", "192.0.2.09",  "10.1",
					      "3232235777",  "0",           "0x7f000001",
					      "0x7f.1",      "127.0.0.0x1", "192.0.2.300",
					      "192.0.2.1.",  "192.0.2.1 x"};
	static const char *const passed[] = {"192.0.2.10", "2001:db8::010", "fe80::1%eth0",
					     "3com",       "10.1.example",  "0xdead.example",
					     "localhost"};
	struct cause cause;

	for (size_t i = 0; i < ARRAY_SIZE(refused); i++)
		cr_expect_lt(ip_check_host(refused[i], &cause), 0, "%s", refused[i]);
	for (size_t i = 0; i < ARRAY_SIZE(passed); i++)
		cr_expect_eq(ip_check_host(passed[i], &cause), 0, "%s", passed[i]);
}
