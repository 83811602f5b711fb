/* SPDX-License-Identifier: BSD-3-Clause */
/* What `sender add` describes. */
#pragma once

#include "control/core/control.h"
#include "dataplane/sender/service.h"

#define MAX_SENDER_SESSIONS 16384

/** What `sender add` describes; spec.c explains the options. */
struct sender_spec {
	char name[NAME_SIZE];
	struct ip_addr target;
	uint64_t given;
	bool started;
	uint32_t starts;      /* each `sender start` makes a new run */
	struct origin origin; /* of the last command for it, to blame if it cannot start */

	uint16_t port;
	uint32_t vlan;
	struct ip_addr source;
	uint8_t mac[MAC_LEN];
	uint16_t worker;
	uint16_t sessions;
	uint16_t src_port;
	uint16_t dst_port;
	uint16_t ssid;
	int64_t interval_ns;
	int64_t duration_ns;
	int64_t timeout_ns;
	uint64_t count;
	uint16_t size;
	uint8_t ttl;
	uint8_t dscp;
	uint8_t ecn;
	uint8_t reply_dscp; /* UINT8_MAX: as dscp */
	uint8_t reply_ecn;  /* UINT8_MAX: as ecn */
	uint8_t timestamp;
	char auth[NAME_SIZE];
	char hmac_tlv[NAME_SIZE];
	uint16_t micro_session;
	struct sender_train train;
	bool poisson;
	bool light;
	bool location;
	bool timestamp_info;
	bool direct_measurement;
	bool follow_up;
	bool ignore_congestion;
};

/* It owns the table of struct sender_spec. */
extern const struct feature feature_sender_specs;

static inline const struct table *
sender_specs(const struct config *config)
{
	return config_table(config, &feature_sender_specs);
}

extern const struct param sender_options[];

/** The options that are not given, as they are by default. */
struct sender_spec sender_spec_default(void);

/** Makes the engine's configuration, whose key points into the rules, and checks it. */
int sender_spec_config(const struct sender_spec *spec, const struct rules *rules,
		       struct sender_config *config, struct cause *cause);

/** The same, with everything that depends on the port. Needs finished rules. */
int sender_spec_setup(const struct sender_spec *spec, const struct rules *rules,
		      struct sender_setup *setup, struct cause *cause);
