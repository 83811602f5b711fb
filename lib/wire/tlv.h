/* SPDX-License-Identifier: BSD-3-Clause */
/* STAMP TLVs (RFC 8972, section 4): code points, value layouts and a bounded walk. */
#pragma once

#include "wire/bytes.h"

#define TLV_HEADER_LEN 4

enum tlv_flag {
	TLV_U = 0x80, /* unrecognised */
	TLV_M = 0x40, /* malformed */
	TLV_I = 0x20, /* integrity check failed */
	TLV_C = 0x10, /* the request was not met */
};

enum tlv_type {
	TLV_RESERVED = 0,
	TLV_EXTRA_PADDING = 1,
	TLV_LOCATION = 2,
	TLV_TIMESTAMP_INFO = 3,
	TLV_COS = 4,
	TLV_DIRECT_MEASUREMENT = 5,
	TLV_ACCESS_REPORT = 6,
	TLV_FOLLOW_UP = 7,
	TLV_HMAC = 8,
	TLV_DESTINATION_NODE = 9,
	TLV_RETURN_PATH = 10,
	TLV_MICRO_SESSION = 11,
	TLV_REFLECTED_CONTROL = 12,
};

/* Sub-TLVs of Location and of Reflected Test Packet Control share one registry. */
enum sub_tlv_type {
	SUB_TLV_SOURCE_MAC = 1,
	SUB_TLV_SOURCE_EUI48 = 2,
	SUB_TLV_SOURCE_EUI64 = 3,
	SUB_TLV_DESTINATION_IP = 4,
	SUB_TLV_DESTINATION_IPV4 = 5,
	SUB_TLV_DESTINATION_IPV6 = 6,
	SUB_TLV_SOURCE_IP = 7,
	SUB_TLV_SOURCE_IPV4 = 8,
	SUB_TLV_SOURCE_IPV6 = 9,
	SUB_TLV_L2_ADDRESS_GROUP = 10,
	SUB_TLV_L3_ADDRESS_GROUP = 11,
};

/* RFC 9503, section 4.1. */
enum return_path_type {
	RETURN_PATH_CONTROL_CODE = 1,
	RETURN_PATH_ADDRESS = 2,
	RETURN_PATH_LABEL_STACK = 3,
	RETURN_PATH_SEGMENT_LIST = 4,
};

/* This is the Control Code's only flag. If it is clear, no reply is requested. */
#define RETURN_PATH_REPLY_REQUESTED 0x1

/* Lengths of values, or of their fixed part where sub-TLVs may follow. */
enum {
	TLV_LOCATION_LEN = 4,
	TLV_TIMESTAMP_INFO_LEN = 4,
	TLV_COS_LEN = 4,
	TLV_DIRECT_MEASUREMENT_LEN = 12,
	TLV_ACCESS_REPORT_LEN = 4,
	TLV_FOLLOW_UP_LEN = 16,
	TLV_HMAC_LEN = 16,
	TLV_MICRO_SESSION_LEN = 4,
	TLV_REFLECTED_CONTROL_LEN = 8,
};

/* RFC 8972, section 5.4. */
enum sync_source {
	SYNC_SOURCE_NTP = 1,
	SYNC_SOURCE_PTP = 2,
	SYNC_SOURCE_SSU_BITS = 3,
	SYNC_SOURCE_GNSS = 4,
	SYNC_SOURCE_FREE_RUNNING = 5,
};

/* RFC 8972, section 5.5. */
enum timestamp_method {
	TIMESTAMP_HW_ASSIST = 1,
	TIMESTAMP_SW_LOCAL = 2,
	TIMESTAMP_CONTROL_PLANE = 3,
};

/** A TLV or sub-TLV, in place in its packet. */
struct tlv {
	uint8_t *header; /* header[0] holds the flags */
	uint8_t *value;
	uint8_t type;
	uint16_t length; /* of the value, as far as the packet holds it */
};

struct tlv_walk {
	uint8_t *next;
	uint8_t *end;
};

enum tlv_step {
	TLV_END, /* nothing left, or type 0, which is how zero padding reads */
	TLV_FOUND,
	TLV_TRUNCATED, /* the header or the value runs past the end; header[0] exists */
};

/** Starts a walk over `length` octets of TLVs. */
static inline struct tlv_walk
tlv_walk_start(uint8_t *first, size_t length)
{
	return (struct tlv_walk){first, first + length};
}

/** Reads the next TLV. The walk advances only if the result is TLV_FOUND. */
static inline enum tlv_step
tlv_next(struct tlv_walk *walk, struct tlv *tlv)
{
	uint8_t *at = walk->next;
	size_t left = walk->end - at;

	if (left == 0 || at[left > 1] == TLV_RESERVED)
		return TLV_END;
	*tlv = (struct tlv){
		.header = at, .value = walk->end, .type = left > 1 ? at[1] : TLV_RESERVED};
	if (left < TLV_HEADER_LEN)
		return TLV_TRUNCATED;
	tlv->value = at + TLV_HEADER_LEN;
	tlv->length = load_be16(at + 2);
	if (tlv->length > left - TLV_HEADER_LEN) {
		tlv->length = left - TLV_HEADER_LEN;
		return TLV_TRUNCATED;
	}
	walk->next = tlv->value + tlv->length;
	return TLV_FOUND;
}

/** Writes a header and returns where the value goes. */
static inline uint8_t *
tlv_put_header(uint8_t *at, uint8_t flags, uint8_t type, uint16_t length)
{
	at[0] = flags;
	at[1] = type;
	store_be16(at + 2, length);
	return at + TLV_HEADER_LEN;
}
