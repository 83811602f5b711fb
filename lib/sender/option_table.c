/* SPDX-License-Identifier: BSD-3-Clause */
/* The name, kind, range, default and help of each option that describes a probe. */
#include "sender/options.h"
#include "sender/paths_flow.h"
#include "wire/param.h"

#define VALUE(type, member, placeholder)                                                           \
	&param_##type, PARAM_FIELD(struct probe_options, member), .argument = (placeholder)
#define QUANTITY(member, placeholder, unit, from, to)                                              \
	VALUE(quantity, member, placeholder), .kind = QUANTITY_##unit, .least = (from),            \
					      .greatest = (to)
#define NUMBER(member, placeholder, from, to) QUANTITY(member, placeholder, COUNT, from, to)
#define BYTES(member, from, to) QUANTITY(member, "SIZE", BYTES, from, to)
#define TIME(member) QUANTITY(member, "TIME", DURATION, 1, SENDER_MAX_TIME)
#define DSCP(member) VALUE(dscp, member, "DSCP"), .choices = DSCP_CHOICES
#define ECN(member) VALUE(ecn, member, "ECN"), .choices = ECN_CHOICES
#define FLAG .type = (&param_flag)

/* Giving the option puts this TLV into the probe. */
#define TLV(type) .tag = TLV_BIT(TLV_##type)

_Static_assert(PROBE_OPTIONS <= 64, "the given options are one word");

/* The Access Report's defaults are those of RFC 8972, section 4.6. */
/* clang-format off */
const struct param probe_params[PROBE_OPTIONS + 1] = {
	[PROBE_SOURCE_PORT] = {"source-port", NUMBER(source_port, "PORT", 1, UINT16_MAX),
		.help = "the UDP port to send from", .alias = "src-port"},
	[PROBE_COUNT] = {"count", NUMBER(count, "COUNT", 1, INT64_MAX),
		.help = "stop after this many probes", .letter = 'c', .heading = "Schedule"},
	[PROBE_INTERVAL] = {"interval", TIME(interval),
		.help = "the time between probes", .letter = 'i', .preset = "1s"},
	[PROBE_DURATION] = {"duration", TIME(duration),
		.help = "stop sending after this long", .letter = 'w'},
	[PROBE_TIMEOUT] = {"timeout", TIME(timeout),
		.help = "how long to wait for each reply", .letter = 'W', .preset = "2s"},
	[PROBE_POISSON] = {"poisson", FLAG,
		.help = "random gaps, with the interval as their mean"},
	[PROBE_NO_CONGESTION_RESPONSE] = {"no-congestion-response", FLAG,
		.help = "hold the rate under CE marks; needs a duration",
		.alias = "ignore-congestion"},
	[PROBE_NO_CLOSING_PROBES] = {"no-closing-probes", FLAG,
		.help = "no extra probes to find the direction of loss"},
	[PROBE_SIZE] = {"size", BYTES(size, 1, SENDER_MAX_PAYLOAD),
		.help = "the UDP payload; by default the smallest",
		.letter = 's', .heading = "Probes"},
	[PROBE_TTL] = {"ttl", NUMBER(ttl, "TTL", 1, UINT8_MAX),
		.help = "the TTL or hop limit", .letter = 't', .preset = "255"},
	[PROBE_DSCP] = {"dscp", DSCP(dscp),
		.help = "0 to 63, or a name such as ef or af41", .preset = "0"},
	[PROBE_ECN] = {"ecn", ECN(ecn),
		.help = "one of not-ect, ect0, ect1 and ce", .preset = "not-ect"},
	[PROBE_REPLY_DSCP] = {"reply-dscp", DSCP(reply_dscp),
		.help = "the reply's DSCP; by default the probe's", TLV(COS)},
	[PROBE_REPLY_ECN] = {"reply-ecn", ECN(reply_ecn),
		.help = "the reply's ECN; by default the probe's", TLV(COS)},
	[PROBE_SSID] = {"ssid", NUMBER(ssid, "ID", 0, UINT16_MAX),
		.help = "the session identifier"},
	[PROBE_STOP_ON_ZERO_SSID] = {"stop-on-zero-ssid", FLAG,
		.help = "end if a reply has SSID 0"},
	[PROBE_PTP] = {"ptp", FLAG,
		.help = "PTP timestamps in place of NTP"},
	[PROBE_LIGHT] = {"light", FLAG,
		.help = "TWAMP Light, reading the RFC 7750 field"},
	[PROBE_NO_COS] = {"no-cos", FLAG,
		.help = "leave out the Class of Service TLV", .heading = "TLVs"},
	[PROBE_LOCATION] = {"location", FLAG,
		.help = "ask which addresses and ports arrived", TLV(LOCATION)},
	[PROBE_TIMESTAMP_INFO] = {"timestamp-info", FLAG,
		.help = "ask how the reflector keeps time", TLV(TIMESTAMP_INFO)},
	[PROBE_DIRECT_MEASUREMENT] = {"direct-measurement", FLAG,
		.help = "ask for the reflector's packet counts", TLV(DIRECT_MEASUREMENT)},
	[PROBE_FOLLOW_UP] = {"follow-up", FLAG,
		.help = "ask when the previous reply really left", TLV(FOLLOW_UP)},
	[PROBE_ACCESS_REPORT] = {"access-report",
		VALUE(access_report, access_report, "NET[:STATE]"),
		.help = "3gpp or non-3gpp; available or unavailable",
		TLV(ACCESS_REPORT), .choices = "3gpp|non-3gpp"},
	[PROBE_ACCESS_TIMER] = {"access-timer", TIME(access_timer),
		.help = "the wait before resending the report",
		.preset = "3s", .needs = "access-report"},
	[PROBE_ACCESS_RETRIES] = {"access-retries", NUMBER(access_retries, "COUNT", 0, UINT8_MAX),
		.help = "how often the report is resent", .preset = "4", .needs = "access-report"},
	[PROBE_DESTINATION_NODE] = {"destination-node", VALUE(address, destination_node, "ADDR"),
		.help = "the reflector that should answer", TLV(DESTINATION_NODE)},
	[PROBE_NO_REPLY] = {"no-reply", FLAG,
		.help = "ask for no reply", TLV(RETURN_PATH)},
	[PROBE_SAME_LINK] = {"same-link", FLAG,
		.help = "ask for replies on the link of arrival", TLV(RETURN_PATH)},
	[PROBE_RETURN_ADDRESS] = {"return-address", VALUE(address, return_address, "ADDR"),
		.help = "ask for replies to this address", TLV(RETURN_PATH)},
	[PROBE_RETURN_LABELS] = {"return-labels", VALUE(labels, labels, "LABEL,..."),
		.help = "ask for this SR-MPLS return path", TLV(RETURN_PATH)},
	[PROBE_RETURN_SEGMENTS] = {"return-segments", VALUE(segments, segments, "ADDR,..."),
		.help = "ask for this SRv6 return path", TLV(RETURN_PATH)},
	[PROBE_MICRO_SESSION] = {"micro-session", VALUE(micro_session, micro_session, "ID[:ID]"),
		.help = "our LAG member link, and the reflector's", TLV(MICRO_SESSION)},
	[PROBE_REPLY_COUNT] = {"reply-count", NUMBER(train.count, "COUNT", 0, UINT16_MAX),
		.help = "replies to each probe", TLV(REFLECTED_CONTROL), .preset = "1"},
	[PROBE_REPLY_SIZE] = {"reply-size", BYTES(train.length, 0, UINT16_MAX),
		.help = "UDP payload of each reply", TLV(REFLECTED_CONTROL)},
	[PROBE_REPLY_INTERVAL] = {"reply-interval",
		QUANTITY(train.interval, "TIME", DURATION, 0, UINT32_MAX),
		.help = "the time between those replies", TLV(REFLECTED_CONTROL), .preset = "1ms"},
	[PROBE_GROUP_MAC] = {"group-mac", VALUE(mac_group, group_mac, "MAC[/MASK]"),
		.help = "only reflectors with such a MAC address reply", TLV(REFLECTED_CONTROL)},
	[PROBE_GROUP_PREFIX] = {"group-prefix", VALUE(prefix, group_prefix, "PREFIX"),
		.help = "only reflectors in this prefix reply", TLV(REFLECTED_CONTROL)},
	[PROBE_PATHS] = {"paths", NUMBER(paths, "COUNT", 1, PATHS_MAX),
		.help = "compare this many flows, to find a bad ECMP or LAG member",
		.heading = "Paths"},
};
/* clang-format on */
