/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/options.h"

#include <errno.h>
#include <string.h>

#include "wire/stamp.h"
#include "wire/tos.h"

/* A session remembers this many probes, to tell a late or duplicate reply from a stray one. */
#define USUAL_WINDOW 4096

/* Several sessions share that, but each remembers for a minute if 16 MB in all are enough. */
#define USUAL_MEMORY_NS (60 * NS_PER_S)
#define USUAL_PROBES_IN_ALL (1U << 18)
#define LEAST_MEMORY_NS (10 * NS_PER_S)
#define LEAST_WINDOW 16

/*
 * This (256 MB, or a second at 4 Mpps) is the limit even if probes then get less than their
 * timeout.
 */
#define MOST_PROBES_IN_ALL (1U << 22)

/* Beyond its count, a run sends fewer than this many Access Report retries and closing probes. */
#define EXTRA_PROBES 512

#define GIVEN(option) ((options->given & PROBE_BIT(option)) != 0)

struct probe_options
probe_options_default(void)
{
	struct probe_options options = {.ssid = 1};

	params_preset(probe_params, &options);
	return options;
}

const char *
probe_option_not_twamp(enum probe_option option)
{
	if (option == PROBE_SSID || option == PROBE_STOP_ON_ZERO_SSID)
		return "TWAMP has no SSID";
	if (option == PROBE_REPLY_ECN)
		return "TWAMP has no TLVs, nor any other way to ask for a reply's ECN";
	if ((option >= PROBE_NO_COS && option <= PROBE_GROUP_PREFIX) ||
	    probe_params[option].tag != 0)
		return "TWAMP has no TLVs";
	return NULL;
}

static int
check_paths(const struct probe_options *options, const char *dashes, struct cause *cause)
{
	static const struct {
		enum probe_option option;
		const char *reason;
	} conflicts[] = {
		{PROBE_POISSON, "the flows take turns, in random order"},
		{PROBE_ACCESS_REPORT, "its repeats would put the flows out of step"},
		{PROBE_NO_REPLY, "flows are compared by one reply to each probe"},
		{PROBE_REPLY_COUNT, "flows are compared by one reply to each probe"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(conflicts); i++)
		if (options->given >> conflicts[i].option & 1)
			return cause_set(cause, EINVAL, "%s%s cannot be combined with %spaths: %s",
					 dashes, probe_params[conflicts[i].option].name, dashes,
					 conflicts[i].reason);
	if (options->source_port + options->paths - 1 > UINT16_MAX)
		return cause_set(cause, EINVAL,
				 "%u paths from source port %u would go past port 65535",
				 options->paths, options->source_port);
	return 0;
}

int
probe_options_check(const struct probe_options *options, const char *dashes, struct cause *cause)
{
	for (enum probe_option option = 0; option < PROBE_OPTIONS && GIVEN(LIGHT); option++)
		if (options->given >> option & 1 && probe_option_not_twamp(option) != NULL)
			return cause_set(cause, EINVAL, "%s%s cannot be combined with %slight: %s",
					 dashes, probe_params[option].name, dashes,
					 probe_option_not_twamp(option));
	if (GIVEN(NO_COS) && (GIVEN(REPLY_DSCP) || GIVEN(REPLY_ECN)))
		return cause_set(cause, EINVAL,
				 "%sreply-dscp and %sreply-ecn cannot be combined with %sno-cos",
				 dashes, dashes, dashes);
	if (GIVEN(NO_CONGESTION_RESPONSE) && options->duration == 0)
		return cause_set(cause, EINVAL,
				 "%sno-congestion-response needs a time limit: give %sduration",
				 dashes, dashes);
	if (GIVEN(PATHS) && check_paths(options, dashes, cause) < 0)
		return -EINVAL;
	return params_check_needs(probe_params, options->given, dashes, cause);
}

/* Returns how many probes a session remembers, which is a power of two. */
static uint32_t
choose_window(const struct probe_options *options, unsigned int sessions)
{
	const uint64_t affordable =
		MIN(USUAL_MEMORY_NS / options->interval, USUAL_PROBES_IN_ALL / sessions);
	const uint64_t least = LEAST_MEMORY_NS / options->interval;
	const uint64_t share = MAX(MAX(USUAL_WINDOW / sessions, affordable), least);
	const uint64_t outstanding = 2 * (options->timeout / options->interval + 1);
	const uint32_t most = MIN(MOST_PROBES_IN_ALL / sessions, SENDER_MAX_WINDOW);
	uint64_t wanted = MAX(MIN(share, USUAL_WINDOW), outstanding);
	uint32_t window = MIN(LEAST_WINDOW, most);

	if (options->count != 0)
		wanted = MIN(wanted, options->count + EXTRA_PROBES);
	while (window < wanted && 2 * window <= most)
		window *= 2;
	return window;
}

static uint32_t
choose_tlvs(const struct probe_options *options)
{
	uint32_t tlvs = GIVEN(NO_COS) ? 0 : TLV_BIT(TLV_COS);

	PARAMS_FOREACH(param, probe_params)
		if (options->given & params_bit(probe_params, param))
			tlvs |= param->tag;
	return tlvs;
}

static struct sender_tlv_values
tlv_values(const struct probe_options *options)
{
	struct sender_tlv_values values = {
		.access = {options->access_report.id, options->access_report.code,
			   options->access_retries, options->access_timer},
		.destination_node = options->destination_node,
		.return_path = {.no_reply = GIVEN(NO_REPLY),
				.same_link = GIVEN(SAME_LINK),
				.address = options->return_address,
				.label_count = options->labels.count,
				.segment_count = options->segments.count},
		.micro_session = {options->micro_session.sender, options->micro_session.reflector},
		.group = {.by_mac = GIVEN(GROUP_MAC),
			  .by_prefix = GIVEN(GROUP_PREFIX),
			  .prefix = options->group_prefix},
	};

	memcpy(values.return_path.labels, options->labels.each, sizeof(options->labels.each));
	memcpy(values.return_path.segments, options->segments.each, sizeof(options->segments.each));
	memcpy(values.group.mac, options->group_mac.mac, MAC_LEN);
	memcpy(values.group.mac_mask, options->group_mac.mask, MAC_LEN);
	return values;
}

struct sender_config
probe_options_config(const struct probe_options *options, unsigned int sessions)
{
	struct sender_config config = {
		.count = options->count,
		.duration = options->duration,
		.interval = options->interval,
		.timeout = options->timeout,
		.poisson = GIVEN(POISSON),
		.window = choose_window(options, sessions),
		.ignore_congestion = GIVEN(NO_CONGESTION_RESPONSE),
		.closing_probes = !GIVEN(NO_CLOSING_PROBES),
		.stop_on_zero_ssid = GIVEN(STOP_ON_ZERO_SSID),
		.timestamp_format = GIVEN(PTP) ? TIMESTAMP_PTP : TIMESTAMP_NTP,
		.ssid = options->ssid,
		.size = options->size,
		.ttl = options->ttl,
		.tos = tos_make(options->dscp, options->ecn),
		.reply_tos = tos_make(GIVEN(REPLY_DSCP) ? options->reply_dscp : options->dscp,
				      GIVEN(REPLY_ECN) ? options->reply_ecn : options->ecn),
		.tlvs = choose_tlvs(options),
		.train = options->train,
		.values = tlv_values(options),
	};

	if (GIVEN(LIGHT)) {
		config.format = SENDER_TWAMP;
		config.tos_field = TOS_FIELD_POSSIBLE;
		config.ssid = config.tlvs = 0;
		/*
		 * Some reflectors cut a reply to the request's size, so leave room for the RFC 7750
		 * field.
		 */
		config.size = config.size ?: STAMP_BASE_LEN;
	}
	return config;
}
