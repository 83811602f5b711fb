/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * TWAMP-Test packets of a negotiated session, in place in the UDP payload. Nothing here allocates,
 * locks, calls the kernel or writes to the session, so any number of workers may share one.
 *
 * Session-Reflector: twamp_request_open(), make room for twamp_reply_length(), twamp_reply_build(),
 * and, when the reply leaves, twamp_reply_finish().
 * Session-Sender: twamp_request_build(), then twamp_reply_open().
 *
 * An opened packet has its fields where twamp_test_layout() says. Timestamps are wire values in
 * host order (wire/timestamp.h).
 */
#pragma once

#include "twamp/cipher.h"
#include "twamp/modes.h"
#include "wire/stamp.h"
#include "wire/timestamp.h"

#define TWAMP_SID_LEN 16
#define TWAMP_SEALED_REQUEST_LEN 48

/* A reply is at most this much longer than its request (RFC 5357, erratum 5046). */
#define TWAMP_REPLY_MAX_GROWTH (STAMP_AUTH_BASE_LEN - TWAMP_SEALED_REQUEST_LEN)

/**
 * The parameters and keys of a test session. It holds no pointers, so it may be copied. Wipe each
 * copy after use.
 */
struct twamp_test {
	uint32_t modes;
	uint16_t reflect_length; /* RFC 6038: the padding that a reply must return */
	uint16_t server_octets;  /* RFC 6038: unless zero, a request's padding starts with them */
	uint8_t dscp;            /* of every reply; ECN is Not-ECT (RFC 7750, section 2.2.1) */
	struct twamp_cipher cipher; /* in authenticated and encrypted modes */
};

enum twamp_test_status {
	TWAMP_TEST_OK,
	TWAMP_TEST_TOO_SHORT,
	TWAMP_TEST_BAD_HMAC, /* the payload is left garbled */
};

/** How a request arrived at the reflector. */
struct twamp_arrival {
	uint64_t timestamp; /* T2, in twamp_test_format() */
	uint8_t ttl;
	uint8_t tos;
};

/** The fields that are written just before a packet is sent. */
struct twamp_departure {
	uint32_t sequence;
	uint64_t timestamp;
	uint16_t error_estimate;
};

/** Returns whether the session's packets are authenticated or encrypted. */
static inline bool
twamp_test_is_sealed(const struct twamp_test *test)
{
	return test->modes & TWAMP_MODES_SEALED;
}

/** Returns the offsets of the fields in the session's mode. */
static inline const struct stamp_layout *
twamp_test_layout(const struct twamp_test *test)
{
	return stamp_layout(twamp_test_is_sealed(test));
}

/** Returns the format of the reflector's timestamps (RFC 8186, section 2.2). */
static inline enum timestamp_format
twamp_test_format(const struct twamp_test *test)
{
	return test->modes & TWAMP_MODE_PTP ? TIMESTAMP_PTP : TIMESTAMP_NTP;
}

/** Derives the session's keys from those of its control connection (RFC 5357, section 4.2.1). */
void twamp_test_set_keys(struct twamp_test *test, const struct twamp_keys *control,
			 const uint8_t *sid);

/** Returns the offset of a request's padding. The request is longer by the Padding Length. */
size_t twamp_request_header_length(uint32_t modes);

/** Returns the offset of a reply's padding. */
size_t twamp_reply_header_length(uint32_t modes);

/** Checks a request's length and, if the mode requires it, decrypts and verifies it in place. */
enum twamp_test_status twamp_request_open(const struct twamp_test *test, uint8_t *payload,
					  size_t length);

/**
 * Returns a reply's length: the request's, unless the reply's fields and reflected octets need
 * more.
 */
size_t twamp_reply_length(const struct twamp_test *test, size_t request_length);

/**
 * Rewrites an opened request as its reply, except for the fields that twamp_reply_finish() writes.
 * Returns twamp_reply_length().
 */
size_t twamp_reply_build(const struct twamp_test *test, uint8_t *payload, size_t request_length,
			 const struct twamp_arrival *arrival);

/**
 * Writes the sequence number, T3 and the Error Estimate with the session's Z bit. Then it signs and
 * encrypts the reply if the mode requires it.
 */
void twamp_reply_finish(const struct twamp_test *test, uint8_t *payload,
			const struct twamp_departure *departure);

/**
 * Writes a request of at least twamp_request_header_length() octets, and signs and encrypts it if
 * the mode requires it. The caller fills in the padding, except for any Server octets.
 */
void twamp_request_build(const struct twamp_test *test, uint8_t *payload, size_t length,
			 const struct twamp_departure *departure);

/**
 * Checks a reply's length and, if the mode requires it, decrypts and verifies it in place. An
 * unauthenticated reply may end before Sender TTL, as those of some reflectors do.
 */
enum twamp_test_status twamp_reply_open(const struct twamp_test *test, uint8_t *payload,
					size_t length);
