/* SPDX-License-Identifier: BSD-3-Clause */
/* The whole configuration. Commands edit a draft, which replaces the running one whole or not at
 * all. */
#pragma once

#include "crypto/secret.h"
#include "dataplane/port.h"
#include "reflect/rules.h"
#include "sender/config.h"
#include "twamp/host.h"

/** What `set` sets. */
struct globals {
	uint32_t sessions;
	uint32_t backlog;
	uint32_t extra_mbufs;
	int64_t session_timeout_ns;
	struct train_limit train_limit;
	uint8_t sync_source;
	int64_t idle_sleep_ns;
	uint16_t sctp_udp_port; /* 0: no encapsulation */
	uint8_t fast_path;      /* position among the command's choices */
};

/** A default router of a port that DPDK owns. */
struct gateway {
	struct ip_addr addr;
	uint16_t port;
	uint32_t vlan;
};

struct port_range {
	uint16_t first;
	uint16_t last;
};

/** What `twamp set` sets. */
struct twamp_config {
	struct twamp_settings server;
	struct port_range ports;
	uint64_t given;
};

/** The octets of a key that has no file yet, kept for `save`. */
struct typed_key {
	char name[NAME_SIZE];
	struct secret secret;
};

struct user {
	char name[TWAMP_KEY_ID_LEN + 1];
	char path[256]; /* empty unless the passphrase came from a file */
	struct twamp_passphrase passphrase;
	uint32_t modes;
};

/** Where a command was read, as "FILE:LINE: "; empty if it was typed. */
struct origin {
	char text[sizeof(struct cause)];
};

/** What `sender add` describes; senders/spec.c explains the options. */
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

/** Where Prometheus scrapes us. Port 0 is off. */
struct metrics_address {
	struct ip_addr addr;
	uint16_t port;
};

/* Tables that workers do not read. */
enum config_table {
	CONFIG_GATEWAYS,
	CONFIG_TYPED_KEYS,
	CONFIG_USERS,
	CONFIG_SENDERS,
	CONFIG_TABLES,
};

struct config {
	struct rules rules;
	struct globals globals;
	uint64_t globals_given;
	struct port_options ports[MAX_PORTS];
	bool listen_given;
	struct metrics_address metrics;
	struct twamp_config twamp;
	struct table tables[CONFIG_TABLES];
};

/** Each returns NULL without memory. */
struct config *config_create(void);
struct config *config_copy(const struct config *from);

/** Takes a void pointer so that it can be retired. NULL is allowed. */
void config_destroy(void *pointer);
