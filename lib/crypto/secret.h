/* SPDX-License-Identifier: BSD-3-Clause */
/* STAMP keys as users give them. No cause ever quotes any part of a key. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/cause.h"

/* Under 128 bits a key is weaker than the HMAC that it makes. */
#define SECRET_MIN_LEN 16
#define SECRET_MAX_LEN 128

struct secret {
	uint8_t bytes[SECRET_MAX_LEN];
	size_t length;
};

/** Reads hex digits. A leading 0x, white space and colons are allowed. */
int secret_parse_hex(const char *text, struct secret *secret, struct cause *cause);

/** Reads a text file of hex digits, in which # starts a comment. */
int secret_read_file(const char *path, struct secret *secret, struct cause *cause);
