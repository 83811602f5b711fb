/* SPDX-License-Identifier: BSD-3-Clause */
/* The kinds of option whose values are fields of a packet. */
#pragma once

#include "base/param.h"
#include "wire/addr.h"

/* These are for completion. A DSCP may also be a number. */
#define ECN_CHOICES "not-ect|ect0|ect1|ce"
#define DSCP_CHOICES                                                                               \
	"cs0|le|cs1|af11|af12|af13|cs2|af21|af22|af23|cs3|af31|af32|af33|cs4|af41|af42|af43|cs5|"  \
	"voice-admit|nqb|ef|cs6|cs7"

struct ip_endpoint {
	struct ip_addr addr;
	uint16_t port;
};

extern const struct param_type param_address; /* struct ip_addr */
extern const struct param_type param_prefix;  /* struct ip_prefix, with its host bits */
extern const struct param_type param_mac;     /* MAC_LEN octets */
extern const struct param_type param_vlan;    /* a uint32_t like envelope_vlan()'s, from ID[.ID] */
extern const struct param_type param_dscp;    /* a uint8_t, from a name or a number */
extern const struct param_type param_ecn;     /* a uint8_t */

/** Reads ADDR, ADDR:PORT or [ADDR]:PORT into a struct ip_endpoint, with 0 for a missing port. */
extern const struct param_type param_endpoint;

/**
 * Splits HOST, HOST:PORT, [HOST] or [HOST]:PORT. Text with several colons and no brackets is an
 * IPv6 address without a port. A missing port gives 0. Returns 0 or -EINVAL.
 */
int param_split_port(const char *text, char *host, size_t size, uint16_t *port,
		     struct cause *cause);

/** Prints " vlan ID[.ID]", or nothing for 0. */
void param_print_vlan(uint32_t vlan, FILE *out);
