/* SPDX-License-Identifier: BSD-3-Clause */
/* A user's shared secret and the key that comes from it. No cause ever quotes any part of either.
 */
#pragma once

#include "base/cause.h"
#include "twamp/cipher.h"

#define TWAMP_KEY_ID_LEN 80
#define TWAMP_SALT_LEN 16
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

/** Checks that a user's name fits a KeyID. */
int twamp_user_name_check(const char *name, struct cause *cause);

/** Takes the text exactly as it is. It must be printable ASCII (RFC 5357, section 3.1). */
int twamp_passphrase_parse(const char *text, struct twamp_passphrase *passphrase,
			   struct cause *cause);

/** Reads a file of one line. Blank lines and white space around the passphrase do not count. */
int twamp_passphrase_read_file(const char *path, struct twamp_passphrase *passphrase,
			       struct cause *cause);

/** Writes TWAMP_AES_KEY_LEN octets. Any thread may call it. Returns 0 or -ENOMEM. */
int twamp_derive_key(const struct twamp_derivation *derivation, uint8_t *key);
