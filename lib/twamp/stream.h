/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One end of a control connection's byte stream. It assembles incoming messages, and encrypts and
 * authenticates both directions (RFC 4656, section 3.4).
 */
#pragma once

#include "twamp/message.h"

struct twamp_direction {
	uint8_t iv[TWAMP_BLOCK_LEN];
	uint8_t carried[TWAMP_BLOCK_LEN]; /* clear text that the next HMAC covers too */
	size_t carried_length;
};

/** A zeroed stream is in clear text. */
struct twamp_stream {
	bool keyed;
	struct twamp_keys keys;
	struct twamp_cipher cipher;
	struct twamp_direction in;
	struct twamp_direction out;
	size_t expected; /* the length of the message being gathered, as far as it is known */
	size_t gathered;
	size_t decrypted;
	union twamp_message message;
};

/** Turns on encryption and authentication for all later messages. */
void twamp_stream_set_keys(struct twamp_stream *stream, const struct twamp_keys *keys,
			   const uint8_t *in_iv, const uint8_t *out_iv);

/** Starts to gather a message. Raise `expected` if its first block shows that it is longer. */
void twamp_stream_expect(struct twamp_stream *stream, size_t length);

/** Returns the number of expected octets that have not arrived. */
static inline size_t
twamp_stream_missing(const struct twamp_stream *stream)
{
	return stream->expected - stream->gathered;
}

/**
 * Takes at most the missing octets, and decrypts once none is missing. Returns the octets taken.
 */
size_t twamp_stream_gather(struct twamp_stream *stream, const uint8_t *bytes, size_t length);

/** Returns whether the HMAC at the end of the gathered message is right, or true in clear text. */
bool twamp_stream_verify(struct twamp_stream *stream);

/**
 * Signs and encrypts in place a message that ends with an HMAC field. In clear text it only zeroes
 * that field.
 */
void twamp_stream_seal(struct twamp_stream *stream, void *message, size_t length);

/**
 * These encrypt or decrypt the last block of Server-Start. That block has no HMAC of its own, so
 * they keep its clear text for the next message's HMAC to cover (RFC 5357, section 3.2).
 */
void twamp_stream_seal_start_time(struct twamp_stream *stream, uint8_t *block);
void twamp_stream_open_start_time(struct twamp_stream *stream, uint8_t *block);
