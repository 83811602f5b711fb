/* SPDX-License-Identifier: BSD-3-Clause */
/* The kinds of option whose values are fields of a packet. */
#pragma once

#include "base/param.h"

#define ECN_CHOICES "not-ect|ect0|ect1|ce"

extern const struct param_type param_address; /* struct ip_addr */
extern const struct param_type param_prefix;  /* struct ip_prefix, with its host bits */
extern const struct param_type param_mac;     /* MAC_LEN octets */
extern const struct param_type param_vlan;    /* ID[.ID] into a uint32_t, as envelope_vlan() */
extern const struct param_type param_dscp;    /* a name or a number into a uint8_t */
extern const struct param_type param_ecn;     /* the same */

/** Prints " vlan ID[.ID]", or nothing for 0. */
void param_print_vlan(uint32_t vlan, FILE *out);
