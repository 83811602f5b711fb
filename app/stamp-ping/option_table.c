/* SPDX-License-Identifier: BSD-3-Clause */
#include "option_table.h"

#include <ctype.h>
#include <errno.h>
#include <strings.h>

#include "twamp/param.h"

#define FIELD(member) PARAM_FIELD(struct options, member)
#define FLAG(member) &param_flag, FIELD(member)
#define TEXT(member, placeholder) &param_text, FIELD(member), .argument = (placeholder)
#define NUMBER(member, placeholder, to)                                                            \
	&param_quantity, FIELD(member), .argument = (placeholder), .least = 1, .greatest = (to)
#define LIMIT(member, placeholder, unit, to)                                                       \
	&param_quantity, FIELD(limits.member), .argument = (placeholder), .kind = QUANTITY_##unit, \
					       .greatest = (to)

static int
parse_extensions(const struct param *param, const char *text, void *field, struct cause *cause)
{
	return strcasecmp(text, "none") == 0 ? 0
					     : param_twamp_modes.parse(param, text, field, cause);
}

static const struct param_type extensions = {.parse = parse_extensions};

static int
parse_tos(const struct param *param, const char *text, void *field, struct cause *cause)
{
	uint8_t dscp;

	if (isalpha((unsigned char)*text) && dscp_parse(text, &dscp, cause) == 0)
		return cause_set(cause, EINVAL, "'%s' is a DSCP; write --dscp %s, or -Q 0x%02x",
				 text, text, tos_make(dscp, ECN_NOT_ECT));
	return param_quantity.parse(param, text, field, cause);
}

static const struct param_type tos = {.parse = parse_tos};

/* clang-format off */
static const struct param addresses[] = {
	{"ipv4", FLAG(family), "use IPv4", .letter = '4', .least = AF_INET, .heading = "Addresses"},
	{"ipv6", FLAG(family), "use IPv6", .letter = '6', .least = AF_INET6},
	{PROBE_PORT_PARAM("port", FIELD(port)), .letter = 'p', .alias = "dst-port"},
	{"interface", TEXT(interface, "NAME"), .letter = 'I',
		.help = "send from this interface, or address"},
	{"source", TEXT(source, "ADDR"), .letter = 'S', .help = "send from this address"},
	{0},
};

static const struct param as_in_ping[] = {
	{"tos", &tos, FIELD(tos), "DSCP and ECN in one octet, such as 0xb8", .argument = "TOS",
		.letter = 'Q', .greatest = UINT8_MAX, .heading = "As in ping"},
	{"numeric", &param_flag, .help = "no effect: addresses are always numeric", .letter = 'n'},
	{0},
};

static const struct param stamp_and_twamp[] = {
	{"key-file", TEXT(key_file, "PATH"), .heading = "Keys",
		.help = "authenticated mode, with this key in hex"},
	{"hmac-tlv", FLAG(hmac_tlv), "use the key for the HMAC TLV alone", .needs = "key-file"},

	{"twamp", FLAG(twamp), "set up a session over TWAMP-Control, on TCP", .heading = "TWAMP"},
	{"twamp-mode", &param_twamp_modes, FIELD(twamp_modes),
		"open, authenticated, encrypted or mixed", .argument = "MODE,...",
		.greatest = TWAMP_MODES_SECURITY, .choices = "open|authenticated|encrypted|mixed",
		.needs = "twamp"},
	{"twamp-extensions", &extensions, FIELD(twamp_extensions),
		"use just these, or none (all that are offered)", .argument = "NAME,...",
		.greatest = TWAMP_MODES_EXTENSIONS, .needs = "twamp"},
	{"user", TEXT(user, "NAME"), .help = "for every mode but open", .needs = "twamp"},
	{"passphrase-file", TEXT(passphrase_file, "PATH"),
		.help = "the user's passphrase, as one line", .needs = "user"},
	{"test-port", NUMBER(test_port, "PORT", UINT16_MAX),
		.help = "ask for this UDP port at the reflector", .needs = "twamp"},
	{"zero-addresses", FLAG(zero_addresses),
		"name no addresses in the request, for a NAT", .needs = "twamp"},
	{0},
};

/* A flag without a field chooses the mode of that name in modes.c. */
static const struct param run[] = {
	{"survey", &param_flag, .help = "map every DSCP and ECN value, both ways",
		.heading = "Diagnosis"},
	{"locate", &param_flag, .help = "find the hop after which a mark changes"},
	{"max-hops", NUMBER(max_hops, "COUNT", UINT8_MAX), .help = "for --locate",
		.preset = "30", .needs = "locate"},
	{"compare-ecn", &param_flag, .help = "compare Not-ECT, ECT(0) and ECT(1)"},
	{"capacity", &param_flag, .help = "measure the rate from the reflector to us"},
	{"max-rate", &param_quantity, FIELD(max_rate), "for --capacity", .argument = "RATE",
		.kind = QUANTITY_BIT_RATE, .least = 500000, .greatest = UINT64_C(100000000000),
		.preset = "1Gbit", .needs = "capacity"},

	{"max-loss", LIMIT(loss, "PERCENT", PERCENT, QUANTITY_WHOLE), .heading = "Limits",
		.help = "exit with 4 if more probes are lost"},
	{"max-rtt", LIMIT(rtt, "TIME", DURATION, SENDER_MAX_TIME),
		.help = "exit with 4 if the RTT's p99 is greater"},
	{"max-variation", LIMIT(variation, "TIME", DURATION, SENDER_MAX_TIME),
		.help = "exit with 4 if p99 less min is greater"},

	{"quiet", FLAG(quiet), "print only the summary", .letter = 'q', .heading = "Output"},
	{"json", FLAG(json), .help = "print only one JSON object"},
	{"csv", TEXT(csv, "FILE"), .help = "write a row for each packet; - is stdout"},
	{"report", TEXT(report, "FILE.html"), .help = "write a page with charts; - is stdout"},
	{"fail-on-change", FLAG(fail_on_change), .help = "exit with 3 if the path alters a mark"},
	{"choices", TEXT(choices_of, "OPTION"), .help = "list an option's values, for completion"},
	{"help", FLAG(help), "print this", .letter = 'h'},
	{"version", FLAG(version), "print the version", .letter = 'V'},
	{0},
};
/* clang-format on */

void
option_tables_init(struct option_table tables[OPTION_GROUPS], struct options *options,
		   const struct protocol *protocol)
{
	*options = (struct options){.probe = probe_options_default(),
				    .mode = &plain_mode,
				    .limits = {LIMIT_NONE, LIMIT_NONE, LIMIT_NONE}};
	tables[GROUP_ADDRESSES] = (struct option_table){addresses, options, 0};
	tables[GROUP_PROBE] = (struct option_table){probe_params, &options->probe, 0};
	tables[GROUP_PING] = (struct option_table){as_in_ping, options, 0};
	tables[GROUP_STAMP_AND_TWAMP] = (struct option_table){stamp_and_twamp, options, 0};
	tables[GROUP_PROTOCOL] = (struct option_table){protocol->params, protocol->values, 0};
	tables[GROUP_RUN] = (struct option_table){run, options, 0};
	for (size_t i = 0; i < OPTION_GROUPS; i++)
		params_preset(tables[i].params, tables[i].values);
}
