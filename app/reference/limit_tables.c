/* SPDX-License-Identifier: BSD-3-Clause */
#include "limit_tables.h"

#include <stdlib.h>

#include "base/sheet.h"
#include "base/words.h"
#include "control/core/feature.h"
#include "control/core/load.h"
#include "control/host/tap.h"
#include "control/sender/spec.h"
#include "control/sender/values.h"
#include "dataplane/fragments.h"
#include "option_tables.h"
#include "reflect/answer.h"
#include "reflect/rules.h"

struct limit {
	const char *what;
	size_t most;
	const char *beyond; /* what happens to a packet that exceeds it */
};

static size_t
rules_limit(enum rules_table table)
{
	return rules_table_type(table)->limit;
}

/* Returns the limit of the feature's table whose items have this name. */
static size_t
feature_limit(const char *plural)
{
	FEATURES_FOREACH(feature)
		if (feature->table_type != NULL && strcmp(feature->table_type->plural, plural) == 0)
			return feature->table_type->limit;
	fprintf(stderr, "reference: there is no table of %s\n", plural);
	exit(EXIT_FAILURE);
}

/* The manual groups the digits of numbers from 10,000 up. */
static void
print_number(size_t number)
{
	size_t scale = 1;

	while (number >= 10000 && number / scale >= 1000)
		scale *= 1000;
	printf("%zu", number / scale);
	while ((scale /= 1000) > 0)
		printf(",%03zu", number / scale % 1000);
}

static void
print_limits(const struct limit *limits, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		printf("| %s | ", limits[i].what);
		print_number(limits[i].most);
		if (limits[i].beyond != NULL)
			printf(" | %s", limits[i].beyond);
		puts(" |");
	}
}

void
print_configuration_limits(void)
{
	const struct limit limits[] = {
		{"Megabytes in a configuration file", .most = MAX_CONFIG_BYTES / 1000000},
		{"Characters in a command", .most = MAX_LINE},
		{"Words in a command", .most = MAX_WORDS},
		{"Ports", .most = MAX_PORTS},
		{"Listeners", .most = rules_limit(RULES_LISTENERS)},
		{"Addresses and multicast groups", .most = rules_limit(RULES_ADDRESSES)},
		{"VLANs with addresses, on all the ports that DPDK owns", .most = MAX_TAPS},
		{"Gateways", .most = feature_limit("gateways")},
		{"Peer rules", .most = rules_limit(RULES_PEERS)},
		{"Provisioned sessions", .most = rules_limit(RULES_PROVISIONS)},
		{"Prefixes in one `return-address`", .most = MAX_RETURN_PREFIXES},
		{"Keys", .most = rules_limit(RULES_KEYS)},
		{"Keys that one rule accepts at the same time", .most = KEYS_AT_ONCE},
		{"Characters in a key's name", .most = NAME_SIZE - 1},
		{"TWAMP users", .most = feature_limit("users")},
		{"Senders", .most = feature_limit("senders")},
		{"Sessions of one sender", .most = MAX_SENDER_SESSIONS},
		{"Bytes in a sender's name", .most = SENDER_NAME_SIZE - 1},
		{"MiB in a file for `sender import`", .most = SHEET_MAX_BYTES >> 20},
		{"Columns in such a file", .most = SHEET_MAX_COLUMNS},
		{"SLAs", .most = feature_limit("SLAs")},
	};

	puts("| What | At most |\n| --- | --- |");
	print_limits(limits, ARRAY_SIZE(limits));
}

/* Prints a row for each number that a command takes as an option. */
static void
print_option_ranges(const char *syntax)
{
	const struct command *command = command_named(syntax);

	for (size_t i = 0; i < OPTION_TABLES && command->options[i] != NULL; i++) {
		PARAMS_FOREACH(option, command->options[i]) {
			if (option->type != &param_quantity)
				continue;
			printf("| `%s %s` | ", syntax, option->name);
			print_values(option);
			puts(" |");
		}
	}
}

void
print_setting_ranges(void)
{
	fputs("| Setting | Range |\n| --- | --- |\n| `port N mtu` | ", stdout);
	print_values(params_find(command_named("port N mtu MTU")->params, "MTU"));
	puts(" |");
	print_option_ranges("set");
	print_option_ranges("peer set PREFIX");
}

void
print_packet_limits(void)
{
	const struct limit limits[] = {
		{"VLAN tags on a frame", MAX_VLAN_TAGS, "The frame is counted as `ignored`"},
		{"MPLS labels in a Return Path TLV", MAX_RETURN_LABELS,
		 "The TLV comes back with the U flag"},
		{"SRv6 segments in a Return Path TLV, before the destination", MAX_RETURN_SEGMENTS,
		 "The TLV comes back with the U flag"},
		{"Waiting replies to reassembled requests, on each worker", REASSEMBLY_SLOTS,
		 "The reply is dropped as `backlog_full`"},
		{"Next hops in use", rules_limit(RULES_NEXT_HOPS),
		 "A Return Path TLV comes back with the U flag, and a routed reply is dropped as `no_route`"},
		{"Senders whose path MTU is remembered", rules_limit(RULES_PATH_MTUS),
		 "One of them is forgotten"},
		{"Addresses of the host, with those of the `--iface` ports first",
		 rules_limit(RULES_HOST_ADDRESSES),
		 "The others are not served, and the log names one of them"},
		{"MAC addresses of a port and the devices on top of it", MAX_PORT_MACS,
		 "The others are not served, and the log names one of them"},
	};

	puts("| What | At most | Beyond that |\n| --- | --- | --- |");
	print_limits(limits, ARRAY_SIZE(limits));
}
