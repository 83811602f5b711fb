/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A user's passphrase and the key derived from it. Error messages never quote any part of either.
 */
#pragma once

#include "base/cause.h"
#include "twamp/cipher.h"

#define TWAMP_KEY_ID_LEN 80
#define TWAMP_SALT_LEN 16

/* The RFCs set no limit. Ours lets a passphrase be copied as a structure of fixed size. */
#define TWAMP_PASSPHRASE_MAX_LEN 255

struct twamp_passphrase {
	char text[TWAMP_PASSPHRASE_MAX_LEN + 1];
};

/** The input of a key derivation, which is slow by design (RFC 4656, section 3.1). */
struct twamp_derivation {
	struct twamp_passphrase passphrase;
	uint8_t salt[TWAMP_SALT_LEN];
	uint32_t count;
};

/** Checks that a user's name fits a KeyID. Returns 0, or -EINVAL and a cause. */
int twamp_user_name_check(const char *name, struct cause *cause);

/**
 * Copies a passphrase without trimming it. It must be printable ASCII (RFC 5357, section 3.1).
 * Returns 0, or -EINVAL and a cause.
 */
int twamp_passphrase_parse(const char *text, struct twamp_passphrase *passphrase,
			   struct cause *cause);

/**
 * Reads a passphrase from a file of one line, ignoring blank lines and white space around it.
 * Returns 0, or -EINVAL and a cause.
 */
int twamp_passphrase_read_file(const char *path, struct twamp_passphrase *passphrase,
			       struct cause *cause);

/** Derives a key of TWAMP_AES_KEY_LEN octets. It is thread-safe. Returns 0 or -ENOMEM. */
int twamp_derive_key(const struct twamp_derivation *derivation, uint8_t *key);
