/* SPDX-License-Identifier: BSD-3-Clause */
/* What the caller keeps of a reply between making it and sending it. */
#pragma once

#include "reflect/field.h"
#include "reflect/policy.h"
#include "twamp/test_packet.h"

/** Events in the making of a reply, which the caller counts or logs. */
enum reply_note {
	REPLY_TRAIN_LIMITED = 1 << 0,
	REPLY_TRAIN_REPLAYED = 1 << 1,
	REPLY_CONFLICT = 1 << 2,
};

/** How to finish and send a rewritten frame. It may be kept while the rules change. */
struct reply {
	uint16_t l3_offset; /* in the frame */
	uint16_t payload_offset;
	uint16_t length;       /* of the payload */
	uint16_t hmac_tlv;     /* its offset in the payload, or 0 */
	uint16_t port;         /* that it leaves by */
	uint16_t fragment_mtu; /* if it may need fragments, their greatest size; else 0 */
	uint16_t count;        /* of replies; more than one is a train */
	uint8_t notes;
	uint8_t format;
	bool stateful;
	bool late_tlvs; /* some are filled in at departure */
	bool steered;   /* it has an MPLS or SRv6 header, which checksum offloads do not expect */
	bool redirected;
	bool reassembled; /* as its request was */
	bool follow_up;   /* it has Follow-Up Telemetry */
	uint8_t tos;
	struct ip_addr destination;
	uint16_t error_estimate;
	uint32_t interval_ns;
	uint32_t packets; /* the session's count of packets, including this request */
	int64_t wait_ns;
	struct timescale scale; /* as at T2, so that a clock step cannot come between T2 and T3 */
	uint64_t pseudo_header_sum;
	uint64_t key_fingerprints[2];
	const struct key *base_key; /* valid with the rules that made or last confirmed it */
	const struct key *tlv_key;
	/* This is valid only with the very copy of the rules that made or confirmed the reply. */
	const struct twamp_test *twamp;
};

/** Returns the length of the reply's IP packet, which is what a session's bit rate counts. */
static inline size_t
reply_ip_length(const struct reply *reply)
{
	return reply->payload_offset - reply->l3_offset + reply->length;
}
