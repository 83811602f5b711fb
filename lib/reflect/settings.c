/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/settings.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

#include "base/words.h"
#include "twamp/param.h"

#define FIELD(member) PARAM_FIELD(struct settings, member)
#define GREATEST_PACKET_RATE 1000000000
#define LOCATION_FIELDS "ports|mac|source|destination"

static bool
is_word(const char *text, const char *word)
{
	return strcasecmp(text, word) == 0;
}

static int
parse_reply_dscp(const struct param *param, const char *text, void *field, struct cause *cause)
{
	if (!is_word(text, "received"))
		return param_dscp.parse(param, text, field, cause);
	*(uint8_t *)field = REPLY_DSCP_AS_RECEIVED;
	return 0;
}

static void
print_reply_dscp(const struct param *param, const void *field, FILE *out)
{
	if (*(const uint8_t *)field == REPLY_DSCP_AS_RECEIVED)
		fputs("received", out);
	else
		param_dscp.print(param, field, out);
}

static int
add_dscp(const char *item, void *set, struct cause *cause)
{
	uint8_t dscp;

	if (dscp_parse(item, &dscp, cause) < 0)
		return -EINVAL;
	*(uint64_t *)set |= UINT64_C(1) << dscp;
	return 0;
}

static int
parse_dscp_set(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	if (!is_word(text, "any"))
		return param_parse_list(text, add_dscp, field, cause);
	*(uint64_t *)field = default_settings.dscp;
	return 0;
}

static void
print_members(const struct param *param, uint64_t set,
	      void (*print)(const struct param *, const void *, FILE *), FILE *out)
{
	for (; set != 0; set &= set - 1) {
		print(param, &(uint8_t){__builtin_ctzll(set)}, out);
		if ((set & (set - 1)) != 0)
			fputc(',', out);
	}
}

static void
print_dscp_set(const struct param *param, const void *field, FILE *out)
{
	if (*(const uint64_t *)field == default_settings.dscp)
		fputs("any", out);
	else
		print_members(param, *(const uint64_t *)field, param_dscp.print, out);
}

static int
add_ecn(const char *item, void *set, struct cause *cause)
{
	uint8_t ecn;

	if (ecn_parse(item, &ecn, cause) < 0)
		return -EINVAL;
	*(uint8_t *)set |= 1 << ecn;
	return 0;
}

static int
parse_ecn_set(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	if (!is_word(text, "any"))
		return param_parse_list(text, add_ecn, field, cause);
	*(uint8_t *)field = default_settings.ecn;
	return 0;
}

static void
print_ecn_set(const struct param *param, const void *field, FILE *out)
{
	if (*(const uint8_t *)field == default_settings.ecn)
		fputs("any", out);
	else
		print_members(param, *(const uint8_t *)field, param_ecn.print, out);
}

static int
parse_rate(const struct param *param, const char *text, void *field, struct cause *cause)
{
	struct rate *rate = field;

	(void)param;
	if (is_word(text, "unlimited"))
		return 0;

	const int rc = strcasestr(text, "pps") != NULL
			       ? quantity_parse(QUANTITY_PACKET_RATE, text, 1, GREATEST_PACKET_RATE,
						&rate->packets_per_s, cause)
			       : quantity_parse(QUANTITY_BIT_RATE, text, LEAST_BIT_RATE,
						GREATEST_BIT_RATE, &rate->bits_per_s, cause);

	if (rc == 0 || rc == -EILSEQ)
		return rc;
	return cause_set(
		cause, EINVAL,
		"'%s' is not unlimited, a rate from 1pps to 1000Mpps, or one from 1kbit to 1000Gbit",
		words_safe_to_echo(text));
}

static void
print_rate(const struct param *param, const void *field, FILE *out)
{
	const struct rate *rate = field;

	(void)param;
	if (rate->packets_per_s != 0)
		fputs(quantity_format(QUANTITY_PACKET_RATE, rate->packets_per_s).text, out);
	else if (rate->bits_per_s != 0)
		fputs(quantity_format(QUANTITY_BIT_RATE, rate->bits_per_s).text, out);
	else
		fputs("unlimited", out);
}

static int
add_key_name(const char *item, void *field, struct cause *cause)
{
	struct key_names *keys = field;

	for (size_t i = 0; i < KEYS_AT_ONCE; i++)
		if (keys->names[i][0] == '\0')
			return param_name.parse(&(struct param){.size = NAME_SIZE}, item,
						keys->names[i], cause);
	return cause_set(cause, E2BIG, "at most %d keys are valid at once", KEYS_AT_ONCE);
}

static int
parse_key_names(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	return is_word(text, "none") ? 0 : param_parse_list(text, add_key_name, field, cause);
}

static void
print_key_names(const struct param *param, const void *field, FILE *out)
{
	const struct key_names *keys = field;

	(void)param;
	fputs(keys->names[0][0] != '\0' ? keys->names[0] : "none", out);
	for (size_t i = 1; i < KEYS_AT_ONCE && keys->names[i][0] != '\0'; i++)
		fprintf(out, ",%s", keys->names[i]);
}

static int
add_prefix(const char *item, void *field, struct cause *cause)
{
	struct prefix_list *list = field;

	if (list->count == MAX_RETURN_PREFIXES)
		return cause_set(cause, E2BIG, "the limit is %d prefixes", MAX_RETURN_PREFIXES);
	return prefix_parse(item, &list->prefixes[list->count++], cause);
}

static int
parse_prefixes(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	return is_word(text, "none") ? 0 : param_parse_list(text, add_prefix, field, cause);
}

static void
print_prefixes(const struct param *param, const void *field, FILE *out)
{
	const struct prefix_list *list = field;

	(void)param;
	if (list->count == 0)
		fputs("none", out);
	for (size_t i = 0; i < list->count; i++)
		fprintf(out, "%s%s", i > 0 ? "," : "", prefix_format(&list->prefixes[i]).text);
}

static const struct param location_field = {.size = 1, .choices = LOCATION_FIELDS};

static int
add_location_field(const char *item, void *set, struct cause *cause)
{
	uint8_t position = 0;
	int rc = param_choice.parse(&location_field, item, &position, cause);

	*(uint8_t *)set |= 1 << position;
	return rc;
}

static int
parse_location(const struct param *param, const char *text, void *field, struct cause *cause)
{
	(void)param;
	if (is_word(text, "all"))
		*(uint8_t *)field = LOCATION_ALL;
	else if (!is_word(text, "none"))
		return param_parse_list(text, add_location_field, field, cause);
	return 0;
}

static void
print_location(const struct param *param, const void *field, FILE *out)
{
	uint8_t set = *(const uint8_t *)field;

	(void)param;
	if (set == 0 || set == LOCATION_ALL)
		fputs(set == 0 ? "none" : "all", out);
	else
		print_members(&location_field, set, param_choice.print, out);
}

static const struct param_type reply_dscp = {parse_reply_dscp, print_reply_dscp};
static const struct param_type rate_or_none = {parse_rate, print_rate};
static const struct param_type dscp_set = {parse_dscp_set, print_dscp_set};
static const struct param_type ecn_set = {parse_ecn_set, print_ecn_set};
static const struct param_type key_names = {parse_key_names, print_key_names};
static const struct param_type prefixes = {parse_prefixes, print_prefixes};
static const struct param_type location = {parse_location, print_location};

const struct param settings_options[] = {
	[SETTING_ACCESS] = {"access", &param_choice, FIELD(access), "who is answered",
			    .choices = "allow|deny|provisioned"},
	{"dscp", &dscp_set, FIELD(dscp), "any, or the DSCPs that replies may carry",
	 .choices = "any|" DSCP_CHOICES},
	{"ecn", &ecn_set, FIELD(ecn), "any, or the ECN values that replies may carry",
	 .choices = "any|" ECN_CHOICES},
	{"reply-dscp", &reply_dscp, FIELD(reply_dscp),
	 "received, or the DSCP of replies without a CoS TLV", .choices = "received|" DSCP_CHOICES},
	{"sequence", &param_choice, FIELD(stateless), "how replies are numbered",
	 .choices = "stateful|stateless"},
	{"timestamp", &param_choice, FIELD(timestamp), "the format of our timestamps",
	 .choices = "match|ntp|ptp"},
	{"rate", &rate_or_none, FIELD(rate),
	 "unlimited, or each session's replies, as 500pps or 10Mbit", .choices = "unlimited"},
	{"burst", &param_quantity, FIELD(burst), "replies that may leave at once", .least = 1,
	 .greatest = UINT16_MAX},
	{"max-delay", &param_quantity, FIELD(max_delay_ns), "the longest wait before a drop",
	 .kind = QUANTITY_DURATION, .greatest = 60 * NS_PER_S},
	[SETTING_AUTH] = {"auth", &key_names, FIELD(auth),
			  "none, or one or two keys for authenticated mode", .choices = "none",
			  .names = "key"},
	[SETTING_HMAC_TLV] = {"hmac-tlv", &key_names, FIELD(hmac_tlv),
			      "none, or one or two keys for the HMAC TLV", .choices = "none",
			      .names = "key"},
	{"asymmetric", &param_choice, FIELD(asymmetric), "obey Reflected Test Packet Control",
	 .choices = "off|on"},
	{"asymmetric-rate", &param_quantity, FIELD(train_limit.bits_per_s),
	 "the rate of one train, and of this rule's together", TRAIN_RATE_RANGE},
	{"asymmetric-volume", &param_quantity, FIELD(train_limit.bytes),
	 "the size of one train, and this rule's credit", TRAIN_VOLUME_RANGE},
	{"return-address", &prefixes, FIELD(return_addresses),
	 "none, or prefixes to which replies may be redirected", .choices = "none"},
	{"return-segments", &param_choice, FIELD(return_segments),
	 "obey SR-MPLS and SRv6 return paths", .choices = "off|on"},
	{"location", &location, FIELD(location), "all, none, or a list from " LOCATION_FIELDS,
	 .choices = "all|none|" LOCATION_FIELDS},
	{"multicast-spread", &param_quantity, FIELD(multicast_spread_ns),
	 "the greatest random delay of a reply to multicast", .kind = QUANTITY_DURATION,
	 .greatest = 60 * NS_PER_S},
	[SETTING_TWAMP_MODES] = {"twamp-modes", &param_twamp_modes, FIELD(twamp_modes),
				 "any, or the security modes that TWAMP-Control offers",
				 .greatest = TWAMP_MODES_SECURITY,
				 .choices = "any|open|authenticated|encrypted|mixed"},
	{"zero-checksum", &param_choice, FIELD(zero_checksum),
	 "IPv6 requests with a UDP checksum of 0", .choices = "drop|allow"},
	[SETTING_TOTAL_RATE] = {"total-rate", &rate_or_none, FIELD(total_rate),
				"unlimited, or the replies to all of the rule's senders together",
				.choices = "unlimited"},
	{0},
};
