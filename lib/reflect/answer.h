/* SPDX-License-Identifier: BSD-3-Clause */
/* A reply while it is being worked out. Private to lib/reflect. */
#pragma once

#include "reflect/reflect.h"
#include "wire/tlv.h"

/* Deeper than routers push, and small enough to fit before the payload in any buffer. */
#define MAX_RETURN_LABELS 16
#define MAX_RETURN_SEGMENTS 8

struct answer {
	const struct request *request;
	struct reply *reply;
	struct plan_draft *draft; /* or NULL */
	struct envelope envelope;
	enum drop drop;       /* a TLV may forbid the reply */
	bool in_order;        /* the request has its session's highest Sequence Number */
	bool marks_chosen;    /* by a CoS TLV */
	bool walk_stopped;    /* by a malformed TLV */
	uint8_t *control;     /* the Reflected Test Packet Control TLV to act on, or NULL */
	uint8_t *return_path; /* the Return Path TLV to act on, or NULL */
	bool no_reply;
	struct steering steering;
	uint8_t steering_bytes[MAX_RETURN_SEGMENTS * sizeof(struct ip_addr)];
};

/** How one type of TLV is reflected. */
struct tlv_handler {
	uint16_t least_length;
	uint16_t greatest_length;
	/**
	 * Set it if the answer depends only on the TLV's octets, the session's identity and the
	 * rules, apart from the fields that it declares (see plan.h), and changes no state.
	 */
	bool plannable;
	/** Fills in the value and returns the flags. TLV_M ends the walk. */
	uint8_t (*answer)(struct answer *answer, const struct tlv *tlv);
	/** Optional: tidies a value whose length is wrong. */
	void (*malformed)(const struct tlv *tlv);
	/** Optional: fills in what is known only when a reply leaves. */
	void (*depart)(const struct reply *reply, const struct departure *departure,
		       const struct tlv *tlv);
};

extern const struct tlv_handler reflect_tlv_location, reflect_tlv_timestamp_info, reflect_tlv_cos,
	reflect_tlv_direct_measurement, reflect_tlv_access_report, reflect_tlv_follow_up,
	reflect_tlv_destination_node, reflect_tlv_return_path, reflect_tlv_micro_session,
	reflect_tlv_reflected_control;

void reflect_tlvs_answer(struct answer *answer);
void reflect_tlvs_depart(const struct reply *reply, const struct departure *departure,
			 uint8_t *payload);

/**
 * Sets the flags of each sub-TLV after the first `fixed` octets of a value to what `each` returns,
 * or to U where `each` is NULL. Returns TLV_M if one is malformed, else 0.
 */
uint8_t reflect_sub_tlvs_answer(struct answer *answer, const struct tlv *outer, size_t fixed,
				uint8_t (*each)(struct answer *answer, const struct tlv *sub));

/** Whether the request is later than those before it; if so, it becomes the one to beat. */
bool train_check_sequence(const struct answer *answer);

/** Acts on answer->control, once every TLV has been read. */
void train_plan(struct answer *answer);

/** The octets of the reply's IP packet before its UDP payload. */
static inline size_t
answer_overhead(const struct answer *answer)
{
	return ip_header_length(&answer->envelope.dst) + steering_length(&answer->steering) +
	       UDP_HEADER_LEN;
}

/** The longest payload that the port's MTU and the buffer allow. */
size_t answer_room(const struct answer *answer);

/** Reads an address of 4 or 16 octets. False for another length. */
static inline bool
tlv_address(const struct tlv *tlv, struct ip_addr *addr)
{
	if (tlv->length != 4 && tlv->length != sizeof(*addr))
		return false;
	*addr = tlv->length == 4 ? ip_from_v4(tlv->value) : ip_from_v6(tlv->value);
	return true;
}
