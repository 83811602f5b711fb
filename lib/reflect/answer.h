/* SPDX-License-Identifier: BSD-3-Clause */
/* The working state of reflect_answer(), which TLV handlers change. Private to lib/reflect. */
#pragma once

#include "reflect/drop.h"
#include "reflect/reply.h"
#include "reflect/request.h"
#include "wire/tlv.h"

/*
 * These are deeper than routers push, yet the headers still fit before the payload in any buffer.
 */
#define MAX_RETURN_LABELS 16
#define MAX_RETURN_SEGMENTS 8

struct answer {
	const struct request *request;
	struct reply *reply;
	struct plan_draft *draft; /* or NULL */
	struct envelope envelope;
	enum drop drop;       /* a TLV may forbid the reply */
	bool in_order;        /* the request has its session's highest Sequence Number */
	bool marks_chosen;    /* a CoS TLV has set the reply's DSCP and ECN */
	bool walk_stopped;    /* a malformed TLV has ended the walk */
	uint8_t *control;     /* the Reflected Test Packet Control TLV to act on, or NULL */
	uint8_t *return_path; /* the Return Path TLV to act on, or NULL */
	bool no_reply;
	bool same_link; /* a TLV wants the reply on the link that the request came by */
	struct steering steering;
	uint8_t steering_bytes[MAX_RETURN_SEGMENTS * sizeof(struct ip_addr)];
};

/** Returns the length of the reply's IP packet up to its UDP payload. */
static inline size_t
answer_overhead(const struct answer *answer)
{
	return ip_header_length(&answer->envelope.dst) + steering_length(&answer->steering) +
	       UDP_HEADER_LEN;
}

/** Returns how far the payload must move up to make room for the reply's headers. */
static inline size_t
answer_headroom_lacking(const struct answer *answer)
{
	size_t needed = envelope_l2_length(&answer->envelope) + answer_overhead(answer);
	size_t present = answer->request->payload - answer->request->room_start;

	return needed > present ? needed - present : 0;
}

/** Returns the longest payload that the port's MTU and the buffer allow. */
static inline size_t
answer_room(const struct answer *answer)
{
	const struct request *request = answer->request;
	ptrdiff_t by_mtu =
		request->rules->ports[request->port].mtu - (ptrdiff_t)answer_overhead(answer);
	ptrdiff_t by_buffer =
		request->room_end - request->payload - (ptrdiff_t)answer_headroom_lacking(answer);

	return MAX(0, MIN(by_mtu, by_buffer));
}
