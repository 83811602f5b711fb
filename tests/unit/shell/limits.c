/* SPDX-License-Identifier: BSD-3-Clause */
/* Each limit of a configuration: reaching it works, and one more is refused. */
#include <criterion/criterion.h>
#include <unistd.h>

#include "control/core/load.h"

#define THIRTY_TWO "abcdefghijklmnopqrstuvwxyz012345"

/* Loads `count` lines. The format gets two numbers, which differ for each line and fit a VLAN ID.
 */
static bool
loads(const char *first_line, const char *format, unsigned int count, struct cause *cause)
{
	char path[] = "/tmp/stamp-limits-XXXXXX";
	FILE *file = fdopen(mkstemp(path), "w");

	fprintf(file, "%s\n", first_line);
	for (unsigned int n = 1; n <= count; n++) {
		fprintf(file, format, n >> 11, (n & 0x7ff) + 1);
		fputc('\n', file);
	}
	fclose(file);

	struct config *config = load_config(NULL, &(struct sources){.file = path}, cause);

	unlink(path);
	config_destroy(config);
	return config != NULL;
}

Test(limits, of_tables)
{
	static const struct {
		const char *format;
		unsigned int limit;
	} cases[] = {
		{"listen add %.0u%u stamp", 256},
		{"port 0 address add 2001:db8::%x:%x/64", 16384},
		{"port 0 gateway add 192.0.2.1 vlan 1%u.%u", 8192},
		{"port 0 address add 192.0.2.2/24 vlan 1%u.%u", 4096},
		{"peer set 2001:db8::%x:%x access deny", 65536},
		{"session add 2001:db8::%x:%x", 65536},
		{"key add k%u-%u hex 00112233445566778899aabbccddeeff", 4096},
		{"user add u%u-%u passphrase secret", 4096},
		{"sender add s%u%u 192.0.2.1", 1024},
	};
	struct cause cause;
	char limit[32];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		cr_assert(loads("", cases[i].format, cases[i].limit, &cause), "%s", cause.text);
		cr_assert_not(loads("", cases[i].format, cases[i].limit + 1, &cause), "%s",
			      cases[i].format);
		snprintf(limit, sizeof(limit), "limit is %u ", cases[i].limit);
		cr_assert_not_null(strstr(cause.text, limit), "%s", cause.text);
	}
}

Test(limits, of_values)
{
	static const char *const cases[][2] = {
		{"set sessions 16000000", "set sessions 16000001"},
		{"set backlog 16384", "set backlog 16385"},
		{"set session-timeout 168h", "set session-timeout 604801s"},
		{"port 31 mtu 16000", "port 31 mtu 16001"},
		{"port 31 mtu 576", "port 32 mtu 576"},
		{"peer set ::/0 burst 65535", "peer set ::/0 burst 65536"},
		{"peer set ::/0 max-delay 60s", "peer set ::/0 max-delay 60001ms"},
		{"peer set ::/0 rate 1000Gbit", "peer set ::/0 rate 1001Gbit"},
		{"peer set ::/0 rate 1kbit", "peer set ::/0 rate 999bit"},
		{"peer set ::/0 asymmetric-volume 4GB", "peer set ::/0 asymmetric-volume 4001MB"},
		{"peer set 10.0.0.0/8 asymmetric on", "peer set 10.0.0.0/7 asymmetric on"},
		{"peer set 2002::/16 asymmetric on", "peer set 2002::/15 asymmetric on"},
		{"peer set ::/0 auth k,k", "peer set ::/0 auth k,k,k"},
		{"peer set ::/0 return-address ::1,::2,::3,::4,::5,::6,::7,::8",
		 "peer set ::/0 return-address ::1,::2,::3,::4,::5,::6,::7,::8,::9"},
		{"sender add s 192.0.2.1 sessions 16384", "sender add s 192.0.2.1 sessions 16385"},
		{"sender add " THIRTY_TWO THIRTY_TWO THIRTY_TWO
		 "bcdefghijklmnopqrstuvwxyz012345 192.0.2.1",
		 "sender add " THIRTY_TWO THIRTY_TWO THIRTY_TWO THIRTY_TWO " 192.0.2.1"},
		{"sla set s loss 100%", "sla set s loss 100.000001%"},
		{"set history-interval 1d", "set history-interval 86401s"},
	};
	const char *key = "key add k hex 00112233445566778899aabbccddeeff";
	struct cause cause;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		cr_assert(loads(key, cases[i][0], 1, &cause), "%s", cause.text);
		cr_assert_not(loads(key, cases[i][1], 1, &cause), "%s", cases[i][1]);
	}
}

Test(limits, of_a_line)
{
	static char line[MAX_LINE + 2];
	struct words words;
	struct cause cause;

	memset(line, 'x', MAX_LINE);
	cr_assert_eq(words_split(&words, line, &cause), 0);
	line[MAX_LINE] = 'x';
	cr_assert_eq(words_split(&words, line, &cause), -E2BIG);
	for (size_t i = 0; i <= MAX_WORDS; i++) {
		memcpy(line + 2 * i, "x ", 3);
		cr_assert_eq(words_split(&words, line, &cause), i < MAX_WORDS ? 0 : -E2BIG);
	}
}
