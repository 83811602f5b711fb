/* SPDX-License-Identifier: BSD-3-Clause */
/* Reading STAMP keys from text. Error messages never quote any part of a key. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/cause.h"

/*
 * A key of less than 128 bits would be weaker than the HMAC. The maximum is generous, as HMAC
 * hashes any key of more than 64 octets down to 32.
 */
#define SECRET_MIN_LEN 16
#define SECRET_MAX_LEN 128

struct secret {
	uint8_t bytes[SECRET_MAX_LEN];
	size_t length;
};

/**
 * Reads a key in hex. A leading 0x, white space and colons are allowed. Returns 0, or -EINVAL and a
 * cause.
 */
int secret_parse_hex(const char *text, struct secret *secret, struct cause *cause);

/**
 * Reads a key in hex from a file, in which # starts a comment. Returns 0, or -EINVAL and a cause.
 */
int secret_read_file(const char *path, struct secret *secret, struct cause *cause);
