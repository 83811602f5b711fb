/* SPDX-License-Identifier: BSD-3-Clause */
/* A received packet, and what each step of reflect.h has learned about it. */
#pragma once

#include "reflect/plan.h"
#include "reflect/seal.h"
#include "reflect/session.h"
#include "wire/frame.h"
#include "wire/stamp.h"
#include "wire/timestamp.h"
#include "wire/tlv.h"

/** When a packet arrived, and how good that time is. Times are steady; see clock/timebase.h. */
struct arrival {
	int64_t now_ns;
	int64_t received_ns; /* T2 */
	struct timescale scale;
	uint16_t error_estimate;
	uint8_t receive_method; /* enum timestamp_method */
};

/** Returns T2 as a timestamp, in host order. */
static inline uint64_t
arrival_timestamp(const struct arrival *arrival, enum timestamp_format format)
{
	return timescale_encode(arrival->scale, format, arrival->received_ns);
}

struct request {
	/* From the caller. */
	const struct rules *rules;
	const struct arrival *arrival;
	uint8_t *room_start; /* the buffer around the frame, into which the reply may grow */
	uint8_t *room_end;
	uint16_t port;
	bool checksums_verified; /* by the NIC */
	bool reassembled;        /* it may be longer than the MTU, and so may its reply */
	bool room_for_train;
	uint32_t random;
	struct blend *blend; /* room for a policy that the rules do not hold */
	struct session_ref session;
	struct plan_draft *draft; /* where reflect_answer() records a plan, or NULL */

	/* From reflect_classify(). */
	enum frame_status status;
	struct frame frame;
	uint32_t vlan;
	uint16_t src_port;
	uint16_t dst_port;
	uint8_t kind; /* enum listener_kind */

	/* From reflect_admit(). */
	uint8_t *payload;
	uint16_t length;
	uint16_t ssid; /* the one in its session's key */
	uint16_t echoed_ssid;
	const struct policy *policy; /* also after a drop, or NULL if that came before policy */
	const struct negotiated *negotiated; /* or NULL */
	const struct stamp_layout *layout;
	const struct key *base_key; /* the keys that verified, or NULL */
	const struct key *tlv_key;
	bool tlvs_forged;     /* the HMAC TLV failed, so it may not create or change a session */
	bool policy_may_vary; /* the rule's ID alone would not give its next packet's policy */
};

static inline struct scope
request_scope(const struct request *request)
{
	return scope_of_link(request->port, request->vlan);
}

static inline enum session_rank
request_rank(const struct request *request)
{
	if (request->policy->provisioned || request->negotiated != NULL)
		return SESSION_RANK_ARRANGED;
	return request->base_key != NULL || request->tlv_key != NULL ? SESSION_RANK_AUTHENTICATED
								     : SESSION_RANK_OPEN;
}

/** Returns true if an admitted request is provisioned, authenticated or negotiated. */
static inline bool
request_is_favoured(const struct request *request)
{
	return request_rank(request) != SESSION_RANK_OPEN;
}

/** Starts a walk of the TLVs of an admitted request that has a whole base packet. */
static inline struct tlv_walk
request_tlvs(const struct request *request)
{
	const size_t base = request->layout->base_length;

	return tlv_walk_start(request->payload + base, request->length - base);
}

/** Parses a frame into the request. Returns true if it is for one of the reflector's UDP ports. */
bool reflect_classify(struct request *request, uint8_t *data, size_t length);

/**
 * Returns true if an address is a single host's and not our own. The request need only have been
 * classified.
 */
bool reflect_may_reply_to(const struct request *request, const struct ip_addr *addr);
