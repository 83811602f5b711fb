/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * HMACs truncated to 128 bits: HMAC-SHA-256 for STAMP (RFC 8762 section 4.4, RFC 8972 section 4.8)
 * and HMAC-SHA1 for TWAMP (RFC 4656 section 3.2). Signing and verifying never allocate, lock or
 * make a system call.
 */
#pragma once

#include <openssl/sha.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HMAC_LEN 16
#define HMAC_SHA1_KEY_LEN 32 /* RFC 4656, section 3.1 */

/**
 * A prepared key: the hash states after the inner and the outer pad. It is as secret as the key.
 */
struct hmac_key {
	SHA256_CTX inner;
	SHA256_CTX outer;
};

/** Prepares a key for HMAC-SHA-256 from a secret of any length. */
void hmac_key_init(struct hmac_key *key, const uint8_t *secret, size_t length);

/** Writes HMAC_LEN octets of the HMAC-SHA-256 of the head followed by the tail. */
void hmac_sign(const struct hmac_key *key, const void *head, size_t head_length, const void *tail,
	       size_t tail_length, uint8_t *mac);

/**
 * Signs or verifies the first 96 octets of an authenticated test packet, whose HMAC follows them.
 * Verifying takes constant time, and returns whether the HMAC is right.
 */
void hmac_sign_base(const struct hmac_key *key, uint8_t *payload);
bool hmac_verify_base(const struct hmac_key *key, const uint8_t *payload);

/**
 * Signs or verifies the HMAC TLV whose header is at tlv_offset. The HMAC covers the Sequence Number
 * and the TLVs from base_length up to that header. Verifying takes constant time, and returns
 * whether the HMAC is right.
 */
void hmac_sign_tlvs(const struct hmac_key *key, uint8_t *payload, size_t base_length,
		    size_t tlv_offset);
bool hmac_verify_tlvs(const struct hmac_key *key, const uint8_t *payload, size_t base_length,
		      size_t tlv_offset);

/** The counterpart of struct hmac_key for HMAC-SHA1. */
struct hmac_sha1_key {
	SHA_CTX inner;
	SHA_CTX outer;
};

/** Prepares a key for HMAC-SHA1. */
void hmac_sha1_key_init(struct hmac_sha1_key *key, const uint8_t secret[HMAC_SHA1_KEY_LEN]);

/** Writes HMAC_LEN octets of the HMAC-SHA1 of the head followed by the tail. */
void hmac_sha1_sign(const struct hmac_sha1_key *key, const void *head, size_t head_length,
		    const void *tail, size_t tail_length, uint8_t *mac);

/** Returns whether `mac` is what hmac_sha1_sign() would write, comparing in constant time. */
bool hmac_sha1_verify(const struct hmac_sha1_key *key, const void *head, size_t head_length,
		      const void *tail, size_t tail_length, const uint8_t *mac);
