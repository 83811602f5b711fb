/* SPDX-License-Identifier: BSD-3-Clause */
/* The whole configuration. Commands edit a draft, which replaces the running one whole or not at
 * all. */
#pragma once

#include "dataplane/port.h"
#include "reflect/rules.h"

/** What `set` sets. */
struct globals {
	uint32_t sessions;
	uint32_t backlog;
	uint32_t extra_mbufs;
	int64_t session_timeout_ns;
	struct train_limit train_limit;
	uint8_t sync_source;
	int64_t idle_sleep_ns;
	uint8_t fast_path; /* position among the command's choices */
};

/** A default router of a port that DPDK owns. */
struct gateway {
	struct ip_addr addr;
	uint16_t port;
	uint32_t vlan;
};

/* Tables that workers do not read. */
enum config_table {
	CONFIG_GATEWAYS,
	CONFIG_TABLES,
};

struct config {
	struct rules rules;
	struct globals globals;
	uint64_t globals_given;
	struct port_options ports[MAX_PORTS];
	bool listen_given;
	struct table tables[CONFIG_TABLES];
};

/** Each returns NULL without memory. */
struct config *config_create(void);
struct config *config_copy(const struct config *from);

/** Takes a void pointer so that it can be retired. NULL is allowed. */
void config_destroy(void *config);
