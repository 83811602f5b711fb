/* SPDX-License-Identifier: BSD-3-Clause */
/* The base test packets: RFC 8762 sections 4.2 and 4.3, with the SSID of RFC 8972 section 3. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define STAMP_UDP_PORT 862

/* TWAMP-Test packets without padding (RFC 5357, sections 4.1.2 and 4.2.1). */
#define TWAMP_REQUEST_LEN 14
#define TWAMP_REPLY_LEN 41

/* Offsets in the UDP payload. A request has the first four fields. */
enum {
	STAMP_SEQUENCE = 0,
	STAMP_TIMESTAMP = 4,
	STAMP_ERROR_ESTIMATE = 12,
	STAMP_SSID = 14,
	STAMP_RECEIVE_TIMESTAMP = 16,
	STAMP_SENDER_SEQUENCE = 24,
	STAMP_SENDER_TIMESTAMP = 28,
	STAMP_SENDER_ERROR_ESTIMATE = 36,
	STAMP_SENDER_TTL = 40,
	STAMP_SENDER_TOS = 41, /* S-DSCP-ECN (RFC 7750) */
	STAMP_BASE_LEN = 44,

	STAMP_AUTH_HMAC = 96,
	STAMP_AUTH_BASE_LEN = 112,
};

/** The offsets of the fields as data, for code that serves both modes. */
struct stamp_layout {
	uint8_t timestamp;
	uint8_t error_estimate;
	uint8_t ssid;
	uint8_t receive_timestamp;
	uint8_t sender_sequence;
	uint8_t sender_timestamp;
	uint8_t sender_error_estimate;
	uint8_t sender_ttl;
	uint8_t sender_tos;
	uint8_t base_length;
};

/** Returns the offsets for the authenticated or the unauthenticated mode. */
static inline const struct stamp_layout *
stamp_layout(bool authenticated)
{
	static const struct stamp_layout open = {
		.timestamp = STAMP_TIMESTAMP,
		.error_estimate = STAMP_ERROR_ESTIMATE,
		.ssid = STAMP_SSID,
		.receive_timestamp = STAMP_RECEIVE_TIMESTAMP,
		.sender_sequence = STAMP_SENDER_SEQUENCE,
		.sender_timestamp = STAMP_SENDER_TIMESTAMP,
		.sender_error_estimate = STAMP_SENDER_ERROR_ESTIMATE,
		.sender_ttl = STAMP_SENDER_TTL,
		.sender_tos = STAMP_SENDER_TOS,
		.base_length = STAMP_BASE_LEN,
	};
	static const struct stamp_layout with_hmac = {
		.timestamp = 16,
		.error_estimate = 24,
		.ssid = 26,
		.receive_timestamp = 32,
		.sender_sequence = 48,
		.sender_timestamp = 64,
		.sender_error_estimate = 72,
		.sender_ttl = 80,
		.sender_tos = 81,
		.base_length = STAMP_AUTH_BASE_LEN,
	};

	return authenticated ? &with_hmac : &open;
}
