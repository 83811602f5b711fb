/* SPDX-License-Identifier: BSD-3-Clause */
#include "crypto/primitives.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <string.h>

bool
crypto_equal(const void *a, const void *b, size_t length)
{
	return CRYPTO_memcmp(a, b, length) == 0;
}

void
crypto_sha256(const void *bytes, size_t length, uint8_t digest[CRYPTO_SHA256_LEN])
{
	SHA256(bytes, length, digest);
}

int
crypto_pbkdf2_sha1(const char *passphrase, const uint8_t *salt, size_t salt_length, uint32_t count,
		   uint8_t *key, size_t key_length)
{
	if (!PKCS5_PBKDF2_HMAC_SHA1(passphrase, strlen(passphrase), salt, salt_length, count,
				    key_length, key))
		return -ENOMEM;
	return 0;
}

int
crypto_random(void *bytes, size_t length)
{
	return RAND_priv_bytes(bytes, length) == 1 ? 0 : -EIO;
}
