/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The Session-Reflector's rules for every legal packet, without I/O. A caller fills in the first
 * part of a request and then takes these steps, stopping at the first drop:
 *
 *   reflect_classify()  is it a test packet?
 *   reflect_admit()     is it sound, for us, allowed and authentic?
 *                       The caller finds the session, or makes one if the request is trusted.
 *   reflect_answer()    rewrites the packet in place and says when to send it
 *   reflect_depart()    at that time, once for each reply: sequence number, T3, HMACs
 */
#pragma once

#include "reflect/drop.h"
#include "reflect/plan.h"
#include "reflect/rules.h"
#include "reflect/session.h"
#include "wire/frame.h"
#include "wire/stamp.h"
#include "wire/timestamp.h"

/** Times are steady. */
struct arrival {
	int64_t now_ns;
	int64_t received_ns; /* T2 */
	struct timescale scale;
	uint16_t error_estimate;
	uint8_t receive_method; /* enum timestamp_method */
};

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
	struct session_ref session;
	struct plan_draft *draft; /* in which reflect_answer() learns a plan, or NULL */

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
	uint16_t ssid; /* that names its session */
	uint16_t echoed_ssid;
	uint32_t policy_index;
	const struct policy *policy;
	const struct negotiated *negotiated; /* or NULL */
	const struct stamp_layout *layout;
	const struct key *base_key; /* the keys that verified, or NULL */
	const struct key *tlv_key;
	bool tlvs_forged;   /* such a request is not trusted: it may not make or touch a session */
	bool mode_may_vary; /* the flow's next packet could be of an authenticated session */
};

/** Things that a reply did not show, for counters and logs. */
enum reply_note {
	REPLY_TRAIN_LIMITED = 1 << 0,
	REPLY_TRAIN_REPLAYED = 1 << 1,
	REPLY_CONFLICT = 1 << 2,
};

/** How to finish and send a rewritten frame. It may be kept while the rules change. */
struct reply {
	uint16_t l3_offset; /* in the frame */
	uint16_t payload_offset;
	uint16_t length;   /* of the payload */
	uint16_t hmac_tlv; /* its offset in the payload, or 0 */
	uint16_t count;    /* of replies; more than one is a train */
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
	uint32_t packets; /* that its session had received, with its request */
	int64_t wait_ns;
	struct timescale scale; /* T2's, so that no step of the clock comes between T2 and T3 */
	uint64_t pseudo_header_sum;
	uint64_t key_fingerprints[2];
	const struct key *base_key; /* valid with the rules that made or last confirmed it */
	const struct key *tlv_key;
	const struct twamp_test
		*twamp; /* valid only with the very rules that made or confirmed it */
};

/** Parses a frame and tells whether it is for one of the reflector's UDP ports. */
bool reflect_classify(struct request *request, uint8_t *data, size_t length);

enum drop reflect_admit(struct request *request);

/** Whether an address is one host's, and not ours. Needs only a classified request. */
bool reflect_may_reply_to(const struct request *request, const struct ip_addr *addr);

struct session_key reflect_session_key(const struct request *request);

/**
 * Whether an admitted request asks for a reply to an address whose next hop is not in the rules
 * yet. Answering it now would refuse the Return Path.
 */
bool reflect_lacks_next_hop(const struct request *request, struct next_hop *wanted);

/** On DROP_NONE, *start is where the reply's frame begins. */
enum drop reflect_answer(const struct request *request, struct reply *reply, uint8_t **start);

/** The length of the reply's IP packet, which is what a session's bit rate counts. */
static inline size_t
reply_ip_length(const struct reply *reply)
{
	return reply->payload_offset - reply->l3_offset + reply->length;
}

/** Spends from the session's bucket. Returns how long the reply must wait, or -1 for too long. */
static inline int64_t
reflect_pace(struct session *session, const struct policy *policy, size_t ip_length, int64_t now_ns)
{
	int64_t cost = price_cost(policy->price, ip_length);

	return cost == 0 ? 0
			 : bucket_spend(&session->bucket, now_ns, cost, cost * policy->burst,
					policy->max_delay_ns);
}

/** The marks of a reply to a request that has no CoS TLV. */
uint8_t reflect_choose_tos(const struct policy *policy, uint8_t received);

/** The same for one whose first CoS TLV has this value. */
uint8_t reflect_choose_cos_tos(const struct policy *policy, uint8_t received, const uint8_t *value);

/** Fills in a CoS TLV's value for a reply that has these marks, and returns the TLV's flags. */
uint8_t reflect_answer_cos(uint8_t *value, uint8_t received, uint8_t replied);

/** What the Timestamp Information TLV names as the clock's source. */
uint8_t reflect_sync_source(const struct rules *rules, uint16_t error_estimate);

/** Sets of TLV types, with a bit for each. No type above 31 is in either. */
struct tlv_types {
	uint32_t known;
	uint32_t tidied; /* a malformed one has more than its flags rewritten */
};

struct tlv_types reflect_tlv_types(void);

/**
 * Checks a waiting reply against newer rules, and refreshes its keys and its session's policy.
 * False if those rules would not have sent it.
 */
bool reflect_confirm(const struct rules *rules, struct session_ref session, struct reply *reply);

/** Writes what depends on the moment of sending, apart from the UDP checksum. */
void reflect_depart(const struct reply *reply, uint8_t *frame, const struct departure *departure);

void reflect_write_checksum(const struct reply *reply, uint8_t *frame);

/*
 * Longer than any path's round trip, yet so short that random padding falls in it once in thirty
 * million times.
 */
#define LOOP_WINDOW_S 64

/**
 * Whether the seconds of a request's Session-Sender Timestamp field, which a true sender leaves
 * zero or random, are those of a reply that we have just sent.
 */
static inline bool
reflect_is_own_timestamp(uint32_t seconds, uint32_t ntp_now, uint32_t ptp_now)
{
	return seconds != 0 &&
	       (ntp_now - seconds < LOOP_WINDOW_S || ptp_now - seconds < LOOP_WINDOW_S);
}

static inline uint64_t
arrival_timestamp(const struct arrival *arrival, enum timestamp_format format)
{
	return timescale_encode(arrival->scale, format, arrival->received_ns);
}
