/* SPDX-License-Identifier: BSD-3-Clause */
/* The values of probe options that have a syntax of their own. */
#pragma once

#include "base/param.h"
#include "sender/config.h"

struct probe_access_report {
	uint8_t id;
	uint8_t code;
};

struct probe_labels {
	uint32_t count;
	uint32_t each[SENDER_MAX_SEGMENTS];
};

struct probe_segments {
	uint64_t count;
	struct ip_addr each[SENDER_MAX_SEGMENTS];
};

struct probe_micro_session {
	uint16_t sender;
	uint16_t reflector; /* 0 if it is to be learned */
};

struct probe_mac_group {
	uint8_t mac[MAC_LEN];
	uint8_t mask[MAC_LEN];
};

/* Each of these reads into the struct of the same name: param_labels into probe_labels. */
extern const struct param_type param_access_report, param_labels, param_segments,
	param_micro_session, param_mac_group;
