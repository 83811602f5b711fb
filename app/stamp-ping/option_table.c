/* SPDX-License-Identifier: BSD-3-Clause */
#include "option_table.h"

#include <errno.h>
#include <strings.h>

#include "modes.h"
#include "twamp/modes.h"

#define MAX_LABEL 0xfffff
#define MAX_WORD 64

#define TAKER(name)                                                                                \
	static int name(const struct option_row *row __attribute__((unused)),                      \
			const char *text __attribute__((unused)), struct options *options,         \
			struct cause *cause __attribute__((unused)))

static void *
field(const struct option_row *row, struct options *options)
{
	return (char *)options + row->offset;
}

TAKER(take_flag)
{
	*(uint64_t *)field(row, options) = row->least;
	return 0;
}

TAKER(take_text)
{
	*(const char **)field(row, options) = text;
	return 0;
}

TAKER(take_quantity)
{
	return quantity_parse(row->kind, text, row->least, row->greatest, field(row, options),
			      cause);
}

TAKER(take_mark)
{
	uint8_t mark = 0;
	int rc = (row->least == MARK_DSCP ? dscp_parse : ecn_parse)(text, &mark, cause);

	*(uint64_t *)field(row, options) = mark;
	return rc;
}

TAKER(take_address)
{
	return ip_parse(text, field(row, options), cause);
}

TAKER(take_mode)
{
	if (options->mode != &plain_mode && options->mode != mode_find(row->name))
		return cause_set(cause, EINVAL, "cannot be combined with --%s",
				 options->mode->option);
	options->mode = mode_find(row->name);
	return 0;
}

TAKER(take_twamp_modes)
{
	uint32_t modes = 0;
	bool none = row->least == TWAMP_MODES_EXTENSIONS && strcasecmp(text, "none") == 0;
	int rc = none ? 0 : twamp_modes_parse(text, row->least, &modes, cause);

	*(uint64_t *)field(row, options) = modes;
	return rc;
}

/* Copies the text before the separator. *rest becomes what follows it, or NULL. */
static const char *
next_word(const char **rest, char separator, char word[MAX_WORD])
{
	const char *end = strchrnul(*rest, separator);

	snprintf(word, MAX_WORD, "%.*s", (int)MIN(end - *rest, MAX_WORD), *rest);
	*rest = *end == '\0' ? NULL : end + 1;
	return word;
}

TAKER(take_access_report)
{
	char id[MAX_WORD];
	uint64_t code = 0;

	next_word(&text, ':', id);
	/* RFC 8972, sections 4.6 and 5.6. */
	options->values.access.id = strcasecmp(id, "3gpp") == 0       ? 1
				    : strcasecmp(id, "non-3gpp") == 0 ? 2
								      : 0;
	if (text == NULL || strcasecmp(text, "available") == 0)
		code = 1;
	else if (strcasecmp(text, "unavailable") == 0)
		code = 2;
	else if (quantity_parse(QUANTITY_COUNT, text, 0, UINT8_MAX, &code, cause) < 0)
		options->values.access.id = 0;
	options->values.access.code = code;
	if (options->values.access.id == 0)
		return cause_set(
			cause, EINVAL,
			"use 3gpp or non-3gpp, then :available, :unavailable or a code to 255");
	return 0;
}

TAKER(take_control_code)
{
	*(bool *)field(row, options) = true;
	return 0;
}

TAKER(take_segments)
{
	typeof(options->values.return_path) *path = &options->values.return_path;
	bool labels = row->least == RETURN_PATH_LABEL_STACK;
	uint8_t *count = labels ? &path->label_count : &path->segment_count;
	char word[MAX_WORD];
	uint64_t label = 0;

	for (*count = 0; text != NULL; ++*count) {
		if (*count == SENDER_MAX_SEGMENTS)
			return cause_set(cause, E2BIG, "the list takes at most %d",
					 SENDER_MAX_SEGMENTS);
		next_word(&text, ',', word);
		if ((labels ? quantity_parse(QUANTITY_COUNT, word, 0, MAX_LABEL, &label, cause)
			    : ip_parse(word, &path->segments[*count], cause)) < 0)
			return -EINVAL;
		if (labels)
			path->labels[*count] = label;
		else if (ip_is_v4(&path->segments[*count]))
			return cause_set(cause, EINVAL, "'%s' is not an IPv6 address", word);
	}
	return 0;
}

TAKER(take_micro_session)
{
	uint64_t ids[2] = {0};
	char word[MAX_WORD];

	if (quantity_parse(QUANTITY_COUNT, next_word(&text, ':', word), 1, UINT16_MAX, &ids[0],
			   cause) < 0 ||
	    quantity_parse(QUANTITY_COUNT, text ?: "0", 0, UINT16_MAX, &ids[1], cause) < 0)
		return -EINVAL;
	options->values.micro_session.sender = ids[0];
	options->values.micro_session.reflector = ids[1];
	return 0;
}

TAKER(take_group_mac)
{
	typeof(options->values.group) *group = &options->values.group;
	char word[MAX_WORD];

	group->by_mac = true;
	if (mac_parse(next_word(&text, '/', word), group->mac, cause) < 0)
		return -EINVAL;
	return mac_parse(text ?: "ff:ff:ff:ff:ff:ff", group->mac_mask, cause);
}

TAKER(take_group_prefix)
{
	options->values.group.by_prefix = true;
	return prefix_parse(text, &options->values.group.prefix, cause);
}

#define AT(member) .offset = offsetof(struct options, member)
#define SET(member, value) .take = take_flag, AT(member), .least = (value)
#define FLAG(member) SET(member, 1)
#define TEXT(member) .take = take_text, AT(member)
#define VALUE(member, unit, from, to)                                                              \
	.take = take_quantity, AT(member), .kind = QUANTITY_##unit, .least = (from),               \
	.greatest = (to)
#define TIME(member) VALUE(member, DURATION, NS_PER_US, SENDER_MAX_TIME)
#define MARK(direction, which) .take = take_mark, AT(marks[direction][which]), .least = (which)
#define TLV(type) .tlvs = TLV_BIT(TLV_##type)
#define MODES(member, among) .take = take_twamp_modes, AT(member), .least = (among)
#define NO_SSID .not_twamp = "TWAMP has no SSID"

/* clang-format off */
const struct option_row option_rows[] = {
	{.help = "Addresses"},
	{"ipv4", '4', NULL, "use IPv4", SET(family, AF_INET)},
	{"ipv6", '6', NULL, "use IPv6", SET(family, AF_INET6)},
	{"port", 'p', "PORT", "the reflector's UDP port; TCP with --twamp, SCTP with --sctp (862)",
	 VALUE(port, COUNT, 1, UINT16_MAX)},
	{"interface", 'I', "NAME", "send from this interface, or address", TEXT(interface)},
	{"source", 'S', "ADDR", "send from this address", TEXT(source)},
	{"source-port", 0, "PORT", "send from this UDP port",
	 VALUE(source_port, COUNT, 1, UINT16_MAX)},

	{.help = "Schedule", .not_sctp = "its congestion window paces one short transfer"},
	{"count", 'c', "COUNT", "stop after this many probes", VALUE(count, COUNT, 1, INT64_MAX),
	 .given = GIVEN_COUNT, .sctp = true},
	{"interval", 'i', "TIME", "between probes (1s)", TIME(interval), .given = GIVEN_INTERVAL},
	{"duration", 'w', "TIME", "stop sending after this long", TIME(duration)},
	{"timeout", 'W', "TIME", "after which a probe is lost (2s)", TIME(timeout),
	 .given = GIVEN_TIMEOUT, .sctp = true},
	{"poisson", 0, NULL, "random gaps, with the interval as their mean", FLAG(poisson)},
	{"no-congestion-response", 0, NULL, "hold the rate under CE marks; needs --duration",
	 FLAG(ignore_congestion)},
	{"no-closing-probes", 0, NULL, "send nothing more to find the direction of loss",
	 FLAG(no_closing)},

	{.help = "Probes", .not_sctp = "it sends SCTP messages of a fixed form, not test packets"},
	{"size", 's', "SIZE", "of the UDP payload", VALUE(size, BYTES, 1, SENDER_MAX_PAYLOAD)},
	{"ttl", 't', "TTL", "or hop limit (255)", VALUE(ttl, COUNT, 1, UINT8_MAX),
	 .given = GIVEN_TTL},
	{"dscp", 0, "DSCP", "0 to 63, or a name such as ef or af41", MARK(FORWARD, MARK_DSCP),
	 .given = GIVEN_DSCP, .sctp = true},
	{"ecn", 0, "ECN", "not-ect, ect0, ect1 or ce", MARK(FORWARD, MARK_ECN), .given = GIVEN_ECN,
	 .sctp = true},
	{"reply-dscp", 0, "DSCP", "for the reply (as --dscp)", MARK(REVERSE, MARK_DSCP),
	 .given = GIVEN_REPLY_DSCP, TLV(COS)},
	{"reply-ecn", 0, "ECN", "for the reply (as --ecn)", MARK(REVERSE, MARK_ECN),
	 .given = GIVEN_REPLY_ECN, TLV(COS), .sctp = true,
	 .not_twamp = "TWAMP has no TLVs, nor any other way to ask for a reply's ECN"},
	{"ssid", 0, "ID", "the session identifier (random)", VALUE(ssid, COUNT, 0, UINT16_MAX),
	 NO_SSID},
	{"stop-on-zero-ssid", 0, NULL, "end if a reply has SSID 0", FLAG(stop_on_zero_ssid), NO_SSID},
	{"ptp", 0, NULL, "PTP timestamps in place of NTP", FLAG(ptp)},
	{"light", 0, NULL, "TWAMP Light, reading the RFC 7750 field", .given = GIVEN_LIGHT},
	{"key-file", 0, "PATH", "authenticated mode, with this key in hex", TEXT(key_file),
	 .not_twamp = "that key is STAMP's; --twamp takes --user and --passphrase-file"},
	{"hmac-tlv", 0, NULL, "use the key for the HMAC TLV alone", FLAG(hmac_tlv),
	 .needs = "key-file"},

	{.help = "TLVs", .not_twamp = "TWAMP has no TLVs", .not_sctp = "SCTP has no TLVs"},
	{"no-cos", 0, NULL, "leave out the Class of Service TLV", .given = GIVEN_NO_COS},
	{"location", 0, NULL, "ask which addresses and ports arrived", TLV(LOCATION)},
	{"timestamp-info", 0, NULL, "ask how the reflector keeps time", TLV(TIMESTAMP_INFO)},
	{"direct-measurement", 0, NULL, "ask for its packet counts", TLV(DIRECT_MEASUREMENT)},
	{"follow-up", 0, NULL, "ask when its last reply really left", TLV(FOLLOW_UP)},
	{"access-report", 0, "NET[:STATE]", "3gpp or non-3gpp; available or unavailable",
	 .take = take_access_report, .given = GIVEN_ACCESS_REPORT, TLV(ACCESS_REPORT)},
	{"access-timer", 0, "TIME", "before the report is sent again (3s)", TIME(access_timer),
	 .needs = "access-report"},
	{"access-retries", 0, "COUNT", "times that it is sent again (4)",
	 VALUE(access_retries, COUNT, 0, UINT8_MAX), .needs = "access-report"},
	{"destination-node", 0, "ADDR", "the reflector that is meant", .take = take_address,
	 AT(values.destination_node), TLV(DESTINATION_NODE)},
	{"no-reply", 0, NULL, "ask for no reply", .take = take_control_code,
	 AT(values.return_path.no_reply), .given = GIVEN_NO_REPLY, TLV(RETURN_PATH)},
	{"same-link", 0, NULL, "ask for replies on the link of arrival", .take = take_control_code,
	 AT(values.return_path.same_link), TLV(RETURN_PATH)},
	{"return-address", 0, "ADDR", "ask for replies to this address", .take = take_address,
	 AT(values.return_path.address), TLV(RETURN_PATH)},
	{"return-labels", 0, "LABEL,...", "ask for this SR-MPLS return path", .take = take_segments,
	 .least = RETURN_PATH_LABEL_STACK, TLV(RETURN_PATH)},
	{"return-segments", 0, "ADDR,...", "ask for this SRv6 return path", .take = take_segments,
	 .least = RETURN_PATH_SEGMENT_LIST, TLV(RETURN_PATH)},
	{"micro-session", 0, "ID[:ID]", "our LAG member link, and the reflector's",
	 .take = take_micro_session, TLV(MICRO_SESSION)},
	{"reply-count", 0, "COUNT", "replies to each probe (1)",
	 VALUE(train_count, COUNT, 0, UINT16_MAX), .given = GIVEN_TRAIN, TLV(REFLECTED_CONTROL)},
	{"reply-size", 0, "SIZE", "UDP payload of each reply",
	 VALUE(train_length, BYTES, 0, SENDER_MAX_PAYLOAD), TLV(REFLECTED_CONTROL)},
	{"reply-interval", 0, "TIME", "between those replies (1ms)",
	 VALUE(train_interval, DURATION, 0, UINT32_MAX), .given = GIVEN_TRAIN,
	 TLV(REFLECTED_CONTROL)},
	{"group-mac", 0, "MAC[/MASK]", "only reflectors with such a MAC address reply",
	 .take = take_group_mac, TLV(REFLECTED_CONTROL)},
	{"group-prefix", 0, "PREFIX", "only reflectors in this prefix reply",
	 .take = take_group_prefix, TLV(REFLECTED_CONTROL)},

	{.help = "TWAMP", .not_sctp = "they are different protocols"},
	{"twamp", 0, NULL, "set up a session over TWAMP-Control", .given = GIVEN_TWAMP},
	{"twamp-mode", 0, "MODE,...", "open, authenticated, encrypted or mixed",
	 MODES(twamp_modes, TWAMP_MODES_SECURITY), .needs = "twamp"},
	{"twamp-extensions", 0, "NAME,...", "insist on just these, or none (all that are offered)",
	 MODES(twamp_extensions, TWAMP_MODES_EXTENSIONS), .given = GIVEN_EXTENSIONS,
	 .needs = "twamp"},
	{"user", 0, "NAME", "for every mode but open", TEXT(user), .needs = "twamp"},
	{"passphrase-file", 0, "PATH", "the user's passphrase, as one line", TEXT(passphrase_file),
	 .needs = "user"},
	{"test-port", 0, "PORT", "ask for this UDP port at the reflector",
	 VALUE(test_port, COUNT, 1, UINT16_MAX), .needs = "twamp"},
	{"zero-addresses", 0, NULL, "name no addresses in the request, as a NAT needs",
	 FLAG(zero_addresses), .needs = "twamp"},

	{.help = "SCTP"},
	{"sctp", 0, NULL, "test ECN in an SCTP association", .given = GIVEN_SCTP},
	{"udp-port", 0, "PORT", "carry it in UDP to this port, usually 9899",
	 VALUE(udp_port, COUNT, 1, UINT16_MAX), .needs = "sctp"},

	{.help = "Diagnosis", .not_sctp = "it is a diagnosis of its own"},
	{"survey", 0, NULL, "map every DSCP and ECN value, both ways", .take = take_mode},
	{"locate", 0, NULL, "find the hop after which a mark changes", .take = take_mode},
	{"max-hops", 0, "COUNT", "for --locate (30)", VALUE(max_hops, COUNT, 1, UINT8_MAX),
	 .needs = "locate"},
	{"compare-ecn", 0, NULL, "compare Not-ECT, ECT(0) and ECT(1)", .take = take_mode},
	{"capacity", 0, NULL, "measure the rate from the reflector to us", .take = take_mode,
	 .not_twamp = "TWAMP has no TLVs, so it cannot ask for reply trains"},
	{"max-rate", 0, "RATE", "for --capacity (1Gbit)",
	 VALUE(max_rate, BIT_RATE, 500000, UINT64_C(100000000000)), .needs = "capacity"},

	{.help = "Output", .not_sctp = "it keeps no record of each packet"},
	{"quiet", 'q', NULL, "print only the summary", FLAG(quiet), .sctp = true},
	{"json", 0, NULL, "print only one JSON object", FLAG(json), .sctp = true},
	{"csv", 0, "FILE", "write a row for each packet", TEXT(csv)},
	{"report", 0, "FILE.html", "write a page with charts", TEXT(report)},
	{"fail-on-change", 0, NULL, "exit with 3 if the path alters a mark", FLAG(fail_on_change),
	 .sctp = true},
	{"help", 'h', NULL, "print this", FLAG(help)},
	{"version", 'V', NULL, "print the version", FLAG(version)},
};
/* clang-format on */

const size_t option_row_count = ARRAY_SIZE(option_rows);
