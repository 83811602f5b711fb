/* SPDX-License-Identifier: BSD-3-Clause */
/* STAMP's HMAC-SHA-256, cut to 128 bits (RFC 8762 section 4.4, RFC 8972 section 4.8). */
#pragma once

#include <openssl/sha.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HMAC_LEN 16

/** The hash states after the two pads: as secret as the key. Using one allocates nothing. */
struct hmac_key {
	SHA256_CTX inner;
	SHA256_CTX outer;
};

void hmac_key_init(struct hmac_key *key, const uint8_t *secret, size_t length);

/** Writes the HMAC_LEN octets that sign the head followed by the tail. */
void hmac_sign(const struct hmac_key *key, const void *head, size_t head_length, const void *tail,
	       size_t tail_length, uint8_t *mac);

/** Signs or checks the first 96 octets of an authenticated test packet. */
void hmac_sign_base(const struct hmac_key *key, uint8_t *payload);
bool hmac_verify_base(const struct hmac_key *key, const uint8_t *payload);

/**
 * Signs or checks an HMAC TLV whose header is at tlv_offset. It covers the Sequence Number and the
 * TLVs from base_length up to itself. Both checks take constant time.
 */
void hmac_sign_tlvs(const struct hmac_key *key, uint8_t *payload, size_t base_length,
		    size_t tlv_offset);
bool hmac_verify_tlvs(const struct hmac_key *key, const uint8_t *payload, size_t base_length,
		      size_t tlv_offset);
