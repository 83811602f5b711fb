/* SPDX-License-Identifier: BSD-3-Clause */
/* Seeded requests of every shape, most of them legal and the rest nearly so. */
#pragma once

#include "support/rig.h"

#define TRAFFIC_KEY "000102030405060708090a0b0c0d0e0f"
#define TRAFFIC_LISTENERS                                                                          \
	"listen add 862 stamp; listen add 863 twamp-light; listen add 864 twamp-light dscp-ecn;"

/* Senders whose addresses end in 16 to 31 send authenticated packets. */
struct traffic {
	uint64_t seed;
	uint32_t sequences[256];
	unsigned int flow;
	unsigned int steady; /* packets left in a run of one shape, as the widest vectors need */
	uint64_t shape;
};

/** Signs an authenticated base packet with TRAFFIC_KEY. */
void traffic_sign(uint8_t *payload);

/** The same for the HMAC TLV at this offset. */
void traffic_sign_tlvs(uint8_t *payload, size_t base_length, size_t tlv_offset);

/** Moves an unauthenticated request's fields to their authenticated places, and signs it. */
void traffic_authenticate(struct rig_request *request);

/** Returns the receive flags to send the frame with. */
uint64_t traffic_next(struct traffic *traffic, struct rig_frame *frame, int64_t utc_ns);
