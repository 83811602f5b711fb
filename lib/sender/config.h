/* SPDX-License-Identifier: BSD-3-Clause */
/* What a Session-Sender is asked to do. Times are in nanoseconds. */
#pragma once

#include "crypto/hmac.h"
#include "wire/addr.h"
#include "wire/timestamp.h"
#include "wire/tlv.h"

#define SENDER_MAX_PAYLOAD 65507
#define SENDER_MAX_WINDOW (1U << 20)
#define SENDER_MAX_TIME (INT64_C(366) * 86400 * NS_PER_S)
#define SENDER_MAX_SEGMENTS 8

#define TLV_BIT(type) (1U << (type))

enum sender_format {
	SENDER_STAMP,
	SENDER_TWAMP, /* TWAMP-Test: no SSID and no TLVs */
};

/** Whether a TWAMP reply carries the S-DSCP-ECN field of RFC 7750. */
enum sender_tos_field {
	TOS_FIELD_ABSENT,
	TOS_FIELD_POSSIBLE, /* TWAMP Light: believed once it has been seen to work */
	TOS_FIELD_AGREED,
};

/** Cryptography that the caller does in place, for TWAMP's protected modes. */
struct sender_cipher {
	/** Is called with each finished request, and may also write into its padding. */
	void (*seal)(void *context, uint8_t *payload, size_t length);
	/** Is called first with each reply, of any length, and returns false to discard it. */
	bool (*open)(void *context, uint8_t *payload, size_t length);
	void *context;
};

/** The fields of a Reflected Test Packet Control TLV. */
struct sender_train {
	uint16_t count;
	uint16_t length;
	uint32_t interval;
};

/** Values for the TLVs that sender_config.tlvs selects. */
struct sender_tlv_values {
	struct {
		uint8_t id;
		uint8_t code;
		uint8_t retries;
		int64_t timer;
	} access;
	struct ip_addr destination_node;
	struct {
		bool no_reply;
		bool same_link;
		struct ip_addr address; /* unspecified: none */
		uint8_t label_count;
		uint8_t segment_count;
		uint32_t labels[SENDER_MAX_SEGMENTS];
		struct ip_addr segments[SENDER_MAX_SEGMENTS];
	} return_path;
	struct {
		uint16_t sender;
		uint16_t reflector; /* 0: learn it */
	} micro_session;
	struct {
		bool by_mac;
		bool by_prefix;
		uint8_t mac[MAC_LEN];
		uint8_t mac_mask[MAC_LEN];
		struct ip_prefix prefix;
	} group;
};

struct sender_config {
	uint64_t count;   /* 0: no limit */
	int64_t duration; /* 0: no limit */
	int64_t interval;
	int64_t timeout; /* after which a probe is lost */
	bool poisson;
	uint64_t seed;
	uint32_t window; /* probes remembered, a power of two; each takes 64 octets */

	bool ignore_congestion; /* needs a duration */
	bool closing_probes;    /* a few more probes may settle what the run left open */
	bool multicast;
	bool stop_on_zero_ssid;
	bool lean; /* keep only the counters, and leave all other results to an observer */

	enum sender_format format;
	enum timestamp_format timestamp_format;
	uint16_t ssid;
	uint16_t size; /* of the UDP payload; 0: the least that serves */
	uint8_t ttl;
	uint8_t tos;
	uint8_t reply_tos;

	bool authenticated;         /* the 112-octet layout */
	const struct hmac_key *key; /* must outlive the sender; unauthenticated: the HMAC TLV */
	struct sender_cipher cipher;
	enum sender_tos_field tos_field;
	bool reply_dscp_agreed; /* TWAMP-Control has fixed the replies' DSCP at reply_tos */

	uint32_t tlvs; /* TLV_BIT() of each; padding and HMAC follow from size and key */
	struct sender_train train;
	struct sender_tlv_values values;
};
