/* SPDX-License-Identifier: BSD-3-Clause */
/* LANES packets of one shape, between the steps of the wide path; see wide.h. */
#pragma once

#include "dataplane/fast/one.h"
#include "dataplane/fast/wide/lanes.h"
#include "dataplane/fast/wide/shape.h"

/* Of a session or a policy, as much as lanes_read_fields() reads. */
#define HALF_LINE 32

/** Lanes hold a field's octets as the frame has them, so in little-endian order, unless noted. */
struct group {
	/* From the requests. Up to the SSID, these are the key as struct session has it. */
	lanes addresses[2];
	lanes ports;
	lanes link;
	lanes ssid_tos; /* the SSID; an octet of zero; the TOS */
	lanes sequence;
	lanes hash;
	lanes home; /* in the session index */

	/* For the replies. */
	lanes reply_tos;
	lanes ip_words; /* the header's first two octets; IPv4's checksum */
	lanes cos;
	lanes reply_sequence;
	lanes reply_sum; /* UDP's, but for the Sequence Number and struct times */

	uint8_t *frames[LANES];
	struct session *sessions[LANES];
	struct session_extra *extras[LANES];
	lane_mask sound; /* both checksums are right */
	enum timestamp_format format;
};

/** What a group's replies share, in wire order. */
struct times {
	uint64_t t2;
	uint64_t t3;
	uint16_t error_estimate;
};

_Static_assert(offsetof(struct rte_mbuf, data_len) == offsetof(struct rte_mbuf, pkt_len) + 4,
	       "both lengths are read as the low 48 bits of one word");
