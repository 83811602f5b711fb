/* SPDX-License-Identifier: BSD-3-Clause */
/* The remaining functions that the protocols need from libcrypto. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CRYPTO_SHA256_LEN 32

/** Returns whether two buffers are equal, in a time that does not depend on their contents. */
bool crypto_equal(const void *a, const void *b, size_t length);

/* The functions below may allocate, lock or make system calls, so workers must not call them. */

/** Writes the SHA-256 digest of the bytes. */
void crypto_sha256(const void *bytes, size_t length, uint8_t digest[CRYPTO_SHA256_LEN]);

/** Derives a key by PBKDF2 with HMAC-SHA1 (RFC 2898) in `count` rounds. Returns 0 or -ENOMEM. */
int crypto_pbkdf2_sha1(const char *passphrase, const uint8_t *salt, size_t salt_length,
		       uint32_t count, uint8_t *key, size_t key_length);

/** Fills a buffer with random octets that are fit for secret keys. Returns 0 or -EIO. */
int crypto_random(void *bytes, size_t length);
