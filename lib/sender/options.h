/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The options that describe a probe. stamp-ping and `sender add` both read this one table, and
 * their help, their completion and the manual's page are made from it.
 */
#pragma once

#include "sender/option_values.h"

/** These index probe_params. */
enum probe_option {
	PROBE_SOURCE_PORT,
	PROBE_COUNT,
	PROBE_INTERVAL,
	PROBE_DURATION,
	PROBE_TIMEOUT,
	PROBE_POISSON,
	PROBE_NO_CONGESTION_RESPONSE,
	PROBE_NO_CLOSING_PROBES,
	PROBE_SIZE,
	PROBE_TTL,
	PROBE_DSCP,
	PROBE_ECN,
	PROBE_REPLY_DSCP,
	PROBE_REPLY_ECN,
	PROBE_SSID,
	PROBE_STOP_ON_ZERO_SSID,
	PROBE_PTP,
	PROBE_LIGHT,
	PROBE_NO_COS, /* from here to PROBE_GROUP_PREFIX, each is about a TLV */
	PROBE_LOCATION,
	PROBE_TIMESTAMP_INFO,
	PROBE_DIRECT_MEASUREMENT,
	PROBE_FOLLOW_UP,
	PROBE_ACCESS_REPORT,
	PROBE_ACCESS_TIMER,
	PROBE_ACCESS_RETRIES,
	PROBE_DESTINATION_NODE,
	PROBE_NO_REPLY,
	PROBE_SAME_LINK,
	PROBE_RETURN_ADDRESS,
	PROBE_RETURN_LABELS,
	PROBE_RETURN_SEGMENTS,
	PROBE_MICRO_SESSION,
	PROBE_REPLY_COUNT,
	PROBE_REPLY_SIZE,
	PROBE_REPLY_INTERVAL,
	PROBE_GROUP_MAC,
	PROBE_GROUP_PREFIX,
	PROBE_PATHS,
	PROBE_OPTIONS,
};

#define PROBE_BIT(option) (UINT64_C(1) << PROBE_##option)

/** The values of the options. A flag has no field, only its bit in `given`. */
struct probe_options {
	uint64_t given;
	uint64_t count;
	int64_t interval;
	int64_t duration;
	int64_t timeout;
	int64_t access_timer;
	struct ip_addr destination_node;
	struct ip_addr return_address;
	struct probe_segments segments;
	struct probe_labels labels;
	struct sender_train train;
	struct ip_prefix group_prefix;
	struct probe_mac_group group_mac;
	struct probe_micro_session micro_session;
	struct probe_access_report access_report;
	uint16_t source_port;
	uint16_t paths; /* 0 unless it was given */
	uint16_t size;
	uint16_t ssid;
	uint8_t ttl;
	uint8_t dscp;
	uint8_t ecn;
	uint8_t reply_dscp;
	uint8_t reply_ecn;
	uint8_t access_retries;
};

extern const struct param probe_params[PROBE_OPTIONS + 1];

/*
 * This is the row for the reflector's port. Each front end names it, because `port` means a DPDK
 * port in the shell.
 */
#define PROBE_PORT_PARAM(name, field)                                                              \
	name, &param_quantity, field, "the reflector's port", .least = 1, .greatest = UINT16_MAX,  \
							      .preset = "862", .argument = "PORT"

/** Returns the defaults: one STAMP probe a second with a Class of Service TLV, without end. */
struct probe_options probe_options_default(void);

/** Returns the reason why TWAMP, light or full, cannot take an option, or NULL if it can. */
const char *probe_option_not_twamp(enum probe_option option);

/** Returns -EINVAL if some options conflict. `dashes` goes before their names in the cause. */
int probe_options_check(const struct probe_options *options, const char *dashes,
			struct cause *cause);

/**
 * Returns the configuration for one session of a sender that has `sessions` of them. The caller
 * adds the key and the seed, and then calls sender_config_check().
 */
struct sender_config probe_options_config(const struct probe_options *options,
					  unsigned int sessions);
