/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/passphrase.h"

#include <errno.h>
#include <string.h>

#include "base/textfile.h"
#include "crypto/primitives.h"

/* This is far more than a passphrase needs, and guards against a large file named by mistake. */
#define MAX_FILE_BYTES 16000

#define WHITE_SPACE " \t\n"

int
twamp_user_name_check(const char *name, struct cause *cause)
{
	size_t length = strlen(name);

	if (length == 0 || length > TWAMP_KEY_ID_LEN)
		return cause_set(cause, EINVAL, "the user's name has %zu octets; it needs 1 to %d",
				 length, TWAMP_KEY_ID_LEN);
	return 0;
}

int
twamp_passphrase_parse(const char *text, struct twamp_passphrase *passphrase, struct cause *cause)
{
	size_t length = strlen(text);

	for (size_t i = 0; i < length; i++) {
		if (text[i] == '\n')
			return cause_set(cause, EINVAL, "the passphrase must be a single line");
		if (text[i] < ' ' || text[i] > '~')
			return cause_set(
				cause, EINVAL,
				"character %zu of the passphrase is not printable ASCII, which TWAMP requires",
				i + 1);
	}
	if (length == 0 || length > TWAMP_PASSPHRASE_MAX_LEN)
		return cause_set(cause, EINVAL,
				 "the passphrase has %zu characters; it needs 1 to %d", length,
				 TWAMP_PASSPHRASE_MAX_LEN);
	*passphrase = (struct twamp_passphrase){0};
	memcpy(passphrase->text, text, length + 1);
	return 0;
}

int
twamp_passphrase_read_file(const char *path, struct twamp_passphrase *passphrase,
			   struct cause *cause)
{
	char *text = textfile_read(path, MAX_FILE_BYTES, cause);

	if (text == NULL)
		return -EINVAL;

	char *start = text + strspn(text, WHITE_SPACE), *end = start + strlen(start);

	while (end > start && strchr(WHITE_SPACE, end[-1]) != NULL)
		*--end = '\0';

	int rc = twamp_passphrase_parse(start, passphrase, cause);

	textfile_free(text);
	if (rc < 0)
		cause_prepend(cause, "%s: ", path);
	return rc;
}

int
twamp_derive_key(const struct twamp_derivation *derivation, uint8_t *key)
{
	return crypto_pbkdf2_sha1(derivation->passphrase.text, derivation->salt, TWAMP_SALT_LEN,
				  derivation->count, key, TWAMP_AES_KEY_LEN);
}
