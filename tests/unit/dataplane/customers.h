/* SPDX-License-Identifier: BSD-3-Clause */
/* Test packets of many customers, for tests in which some share a reflector. */
#pragma once

#include "traffic.h"

#define CUSTOMER_KEY "key add k hex " TRAFFIC_KEY ";"

/* The rig's VLANs, as envelope_vlan() gives them. */
#define VLAN_5 (5 << VLAN_ID_BITS)
#define VLAN_5_6 (VLAN_5 | 6)

/** A request with these TLVs, in hex, and Sequence Number 0. */
struct rig_request customer_request(const char *source, uint32_t vlan, const char *tlvs);

/** Sends it, lets a microsecond pass, and returns how many frames have left, which it discards. */
size_t customer_send(struct rig *rig, const struct rig_request *request);

/** Sends it with the Sequence Number 1000, and returns the reply's, or -1 if none came at once. */
int64_t customer_number(struct rig *rig, struct rig_request request);

/** Returns how many of `count` requests are answered, each from a port of its own. */
size_t customer_flood(struct rig *rig, struct rig_request request, unsigned int count);
