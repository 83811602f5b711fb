/* SPDX-License-Identifier: BSD-3-Clause */
#include "crypto/secret.h"

#include <ctype.h>
#include <errno.h>
#include <openssl/crypto.h>
#include <string.h>
#include <strings.h>

#include "base/textfile.h"

/* This leaves ample room for comments, and stops us from reading a large file named by mistake. */
#define MAX_FILE_BYTES 16000

/* A key that was copied from a web page or a document may contain these. */
#define NO_BREAK_SPACE "\xc2\xa0"

int
secret_parse_hex(const char *text, struct secret *secret, struct cause *cause)
{
	size_t digits = 0;

	*secret = (struct secret){0};
	for (; *text != '\0'; text++) {
		int nibble = OPENSSL_hexchar2int(*text);

		if ((digits == 0 && strncasecmp(text, "0x", 2) == 0) ||
		    strncmp(text, NO_BREAK_SPACE, 2) == 0) {
			text++;
		} else if (nibble >= 0) {
			if (digits / 2 < SECRET_MAX_LEN)
				secret->bytes[digits / 2] |= nibble << (digits % 2 == 0 ? 4 : 0);
			digits++;
		} else if (!isspace((unsigned char)*text) && *text != ':') {
			return cause_set(
				cause, EINVAL,
				"the key has a character that is not a hex digit, after digit %zu",
				digits);
		}
	}
	if (digits % 2 != 0 || digits / 2 < SECRET_MIN_LEN || digits / 2 > SECRET_MAX_LEN)
		return cause_set(
			cause, EINVAL,
			"the key has %zu hex digits; it needs an even number from %d to %d", digits,
			SECRET_MIN_LEN * 2, SECRET_MAX_LEN * 2);
	secret->length = digits / 2;
	return 0;
}

int
secret_read_file(const char *path, struct secret *secret, struct cause *cause)
{
	char *text = textfile_read(path, MAX_FILE_BYTES, cause);

	if (text == NULL)
		return -EINVAL;
	for (char *comment = strchr(text, '#'); comment != NULL; comment = strchr(comment, '#'))
		memset(comment, ' ', strcspn(comment, "\n"));

	int rc = secret_parse_hex(text, secret, cause);

	textfile_free(text);
	if (rc < 0)
		cause_prepend(cause, "%s: ", path);
	return rc;
}
