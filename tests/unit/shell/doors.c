/* SPDX-License-Identifier: BSD-3-Clause */
/* Which typed commands warn that a door is left open. */
#include <criterion/criterion.h>

#include "clock/system.h"
#include "control/core/commands.h"
#include "control/core/commit.h"
#include "control/policy/doors.h"
#include "reflect/settings.h"

/* Runs commands that are separated by semicolons, and returns what the last one printed. */
static char *
type(const char *commands)
{
	struct cause cause;
	struct invocation call = {.draft = config_create(), .cause = &cause};
	char *lines, *said = NULL;

	cr_assert_gt(
		asprintf(&lines, "key add k hex 00112233445566778899aabbccddeeff;%s", commands), 0);
	for (char *rest = lines; rest != NULL;) {
		struct parsed_command parsed;
		size_t size;

		free(said);
		call.out = open_memstream(&said, &size);
		cr_assert(command_parse(feature_commands(), strsep(&rest, ";"), &parsed, &cause) ==
					  0 &&
				  control_invoke(&call, &parsed) == 0,
			  "%s", cause.text);
		fclose(call.out);
	}
	config_destroy(call.draft);
	free(lines);
	return said;
}

#define DENY "peer set 10.0.0.0/8 access deny;"
#define ALLOW "peer set 10.0.0.0/8 access allow;"
#define BOTH "peer set 0.0.0.0/0 access deny; peer set ::/0 access deny;"

Test(doors, a_rule_that_lifts_a_restriction_unasked_is_warned_of)
{
	static const char *const cases[][2] = {
		{DENY "peer set 10.1.0.0/16 rate 1pps",
		 "10.1.0.0/16 is let in: it overrides 10.0.0.0/8"},
		{DENY "peer set 10.0.0.0/9 rate 1pps", "'access'"},
		{DENY "peer set 10.0.0.0/8 vlan 5 rate 1pps", "10.0.0.0/8 vlan 5 is let in"},
		{DENY "peer set 0.0.0.0/0 port 1 rate 1pps", "overrides 10.0.0.0/8"},
		{"peer set 10.1.0.0/16 rate 1pps; peer set 10.0.0.0/8 access deny",
		 "10.1.0.0/16 is let in"},
		{"peer set 0.0.0.0/0 vlan 5 rate 1pps; peer set 10.0.0.0/8 access deny",
		 "vlan 5 is let in"},
		{"peer set 10.0.0.0/8 port 3 access deny; peer set 10.0.0.1 vlan 5 burst 1",
		 "8 port 3"},
		{"peer set 10.0.0.0/8 access provisioned; peer set 10.0.0.1 burst 1", "'access'"},
		{"peer set 10.0.0.0/8 auth k; peer set 10.0.0.1 access allow",
		 "no longer needs a key"},
		{"peer set 10.0.0.0/8 hmac-tlv k; peer set 10.0.0.1 burst 1", "'hmac-tlv'"},
		{"peer set 10.0.0.0/8 twamp-modes encrypted; peer set 10.0.0.1 burst 1",
		 "'twamp-modes'"},
		{"peer set 0.0.0.0/0 access deny",
		 "every IPv6 sender is still let in; give ::/0 an"},
		{"peer set ::/0 vlan 5 auth k",
		 "every IPv4 sender is still let in; give 0.0.0.0/0 vlan 5"},
		{"peer set ::/0 burst 1; peer set 0.0.0.0/0 access deny", "every IPv6 sender"},
		{BOTH "peer del ::/0", "0.0.0.0/0 covers only IPv4"},
		{"peer set ::/0 access deny; peer set 0.0.0.0/0 vlan 5 auth k; peer del ::/0",
		 "give ::/0 vlan 5 an"},
		{BOTH ALLOW "peer set 10.1.0.0/16 rate 1pps; peer del 10.0.0.0/8",
		 "10.1.0.0/16 is let in: it overrides 0.0.0.0/0"},
		{BOTH ALLOW "peer set 10.1.0.0/16 vlan 5 rate 1pps; peer del 10.0.0.0/8",
		 "10.1.0.0/16 vlan 5 is let in"},
		{BOTH
		 "peer set 10.0.0.0/8 access allow auth k; peer set 10.0.0.1 burst 1; peer del 10.0.0.0/8",
		 "10.0.0.1/32 is let in"},

		{BOTH "peer del ::/0; peer del 0.0.0.0/0", NULL},
		{BOTH "peer set ::/0 vlan 5 access deny; peer del ::/0 vlan 5", NULL},
		{BOTH ALLOW "peer set 10.1.0.0/16 access allow; peer del 10.0.0.0/8", NULL},
		{BOTH ALLOW "peer set 11.0.0.0/8 rate 1pps; peer del 10.0.0.0/8", NULL},
		{BOTH DENY "peer set 10.1.0.0/16 rate 1pps; peer del 10.0.0.0/8", NULL},
		{DENY "peer set 10.1.0.0/16 access allow rate 1pps", NULL},
		{DENY "peer set 11.0.0.0/8 rate 1pps", NULL},
		{DENY "peer set 0.0.0.0/0 rate 1pps", NULL},
		{DENY "peer set ::/0 vlan 5 rate 1pps", NULL},
		{DENY "peer set 10.1.0.0/16 access allow; peer set 10.1.1.0/24 rate 1pps", NULL},
		{"peer set 10.0.0.0/8 vlan 6 access deny; peer set 10.0.0.1 vlan 5 burst 1", NULL},
		{"peer set 10.0.0.0/8 vlan 6 access deny; peer set 10.0.0.1 burst 1", NULL},
		{"peer set 10.0.0.0/8 auth k; peer set 10.0.0.1 auth none", NULL},
		{"peer set 10.0.0.0/8 auth k; peer set 10.0.0.1 access deny", NULL},
		{"peer set ::/0 access deny; peer set 0.0.0.0/0 access deny", NULL},
		{"peer set ::/0 access deny; peer set 0.0.0.0/0 vlan 5 access deny", NULL},
		{"peer set ::/0 access allow; peer set 0.0.0.0/0 access deny", NULL},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char *said = type(cases[i][0]);

		cr_expect(cases[i][1] != NULL ? strstr(said, cases[i][1]) != NULL : said[0] == '\0',
			  "%s: %s", cases[i][0], said);
		free(said);
	}
}

static struct peer
put_peer(struct rules *rules, uint32_t address, uint8_t length, uint32_t vlan, uint8_t access)
{
	struct peer peer = {{default_settings, .scope.vlan = vlan},
			    {ip_from_v4(&(uint32_t){htonl(address)}), 96 + length}};
	struct cause cause;

	peer.rule.settings.access = access;
	cr_assert_eq(table_put(&rules->tables[RULES_PEERS], &peer, &cause), 0);
	return peer;
}

/* Returns the processor time of the checks, with a /8 in each VLAN and many rules inside 10/8. */
static int64_t
time_checks(uint8_t octet, const char *wanted)
{
	struct config *config = config_create();
	struct rules *rules = &config->rules;
	char *said;
	size_t size;
	FILE *out = open_memstream(&said, &size);

	for (uint32_t i = 0; i < 20000; i++)
		put_peer(rules, 10 << 24 | i << 8, 24, 0, ACCESS_ALLOW);
	for (uint32_t vlan = 1; vlan <= 1000; vlan++)
		put_peer(rules, octet << 24, 8, vlan << VLAN_ID_BITS, ACCESS_ALLOW);

	const struct peer denied = put_peer(rules, 0x0affff00, 24, 0, ACCESS_DENY);
	const struct peer between = put_peer(rules, 0, 0, 0, ACCESS_ALLOW);
	struct config *before = config_copy(config);
	const int64_t start_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID);

	doors_check_all(rules);
	doors_check_change(rules, &denied, true, SETTING_BIT(ACCESS), out);
	cr_assert_eq(table_remove(&rules->tables[RULES_PEERS], &between), 0);
	doors_check_removal(&before->rules, rules, &between, out);

	const int64_t spent_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns;

	fclose(out);
	cr_assert(wanted != NULL ? strstr(said, wanted) != NULL : size == 0, "%s", said);
	free(said);
	config_destroy(before);
	config_destroy(config);
	return spent_ns;
}

Test(doors, scoped_rules_do_not_each_walk_all_the_rules_that_they_override)
{
	cr_assert_lt(time_checks(10, "990 more"), 5 * time_checks(11, NULL));
}
