/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/test_packet.h"

#include "wire/bytes.h"

#define REQUEST_HMAC (TWAMP_SEALED_REQUEST_LEN - TWAMP_HMAC_LEN)

/* Some reflectors end their replies before Sender TTL, which a sender can do without. */
#define SHORTEST_USEFUL_REPLY (STAMP_SENDER_ERROR_ESTIMATE + sizeof(uint16_t))

void
twamp_test_set_keys(struct twamp_test *test, const struct twamp_keys *control, const uint8_t *sid)
{
	struct twamp_keys keys = *control;

	crypto_aes_encrypt_once(sid, keys.aes, sizeof(keys.aes));
	crypto_aes_encrypt_once(sid, keys.hmac, sizeof(keys.hmac));
	twamp_cipher_init(&test->cipher, &keys);
	explicit_bzero(&keys, sizeof(keys));
}

size_t
twamp_request_header_length(uint32_t modes)
{
	if (!(modes & TWAMP_MODE_SYMMETRICAL))
		return modes & TWAMP_MODES_SEALED ? TWAMP_SEALED_REQUEST_LEN : TWAMP_REQUEST_LEN;
	if (modes & TWAMP_MODES_SEALED)
		return STAMP_AUTH_BASE_LEN;
	/* RFC 7750, figure 4: 28 octets must be zero, where RFC 6038 has 27. */
	return modes & TWAMP_MODE_DSCP_ECN ? TWAMP_REPLY_LEN + 1 : TWAMP_REPLY_LEN;
}

size_t
twamp_reply_header_length(uint32_t modes)
{
	if (modes & TWAMP_MODES_SEALED)
		return STAMP_AUTH_BASE_LEN;
	return modes & TWAMP_MODE_DSCP_ECN ? STAMP_BASE_LEN : TWAMP_REPLY_LEN;
}

/*
 * Return how many octets are signed and encrypted (RFC 5357, section 4.2.1). Authenticated mode
 * protects the first block with ECB, which for one block equals CBC with an IV of zero.
 */
static size_t
protected_length(const struct twamp_test *test, size_t hmac_offset)
{
	return test->modes & TWAMP_MODE_ENCRYPTED ? hmac_offset : TWAMP_BLOCK_LEN;
}

static void
seal(const struct twamp_test *test, uint8_t *payload, size_t hmac_offset)
{
	size_t length = protected_length(test, hmac_offset);
	uint8_t iv[TWAMP_BLOCK_LEN] = {0};

	hmac_sha1_sign(&test->cipher.hmac, payload, length, payload, 0, payload + hmac_offset);
	crypto_aes_encrypt(&test->cipher.aes, iv, payload, length);
}

static enum twamp_test_status
unseal(const struct twamp_test *test, uint8_t *payload, size_t payload_length, size_t hmac_offset)
{
	size_t length = protected_length(test, hmac_offset);
	uint8_t iv[TWAMP_BLOCK_LEN] = {0};

	if (payload_length < hmac_offset + TWAMP_HMAC_LEN)
		return TWAMP_TEST_TOO_SHORT;
	crypto_aes_decrypt(&test->cipher.aes, iv, payload, length);
	if (!hmac_sha1_verify(&test->cipher.hmac, payload, length, payload, 0,
			      payload + hmac_offset))
		return TWAMP_TEST_BAD_HMAC;
	return TWAMP_TEST_OK;
}

enum twamp_test_status
twamp_request_open(const struct twamp_test *test, uint8_t *payload, size_t length)
{
	if (twamp_test_is_sealed(test))
		return unseal(test, payload, length, REQUEST_HMAC);
	return length < TWAMP_REQUEST_LEN ? TWAMP_TEST_TOO_SHORT : TWAMP_TEST_OK;
}

enum twamp_test_status
twamp_reply_open(const struct twamp_test *test, uint8_t *payload, size_t length)
{
	if (twamp_test_is_sealed(test))
		return unseal(test, payload, length, STAMP_AUTH_HMAC);
	return length < SHORTEST_USEFUL_REPLY ? TWAMP_TEST_TOO_SHORT : TWAMP_TEST_OK;
}

size_t
twamp_reply_length(const struct twamp_test *test, size_t request_length)
{
	size_t header = twamp_request_header_length(test->modes);
	size_t padding = request_length > header ? request_length - header : 0;
	/* A request that lacks some of the octets to reflect has no claim to a longer reply. */
	size_t least = twamp_reply_header_length(test->modes) +
		       (padding >= test->reflect_length ? test->reflect_length : 0);

	return MAX(request_length, least);
}

size_t
twamp_reply_build(const struct twamp_test *test, uint8_t *payload, size_t request_length,
		  const struct twamp_arrival *arrival)
{
	const struct stamp_layout *layout = twamp_test_layout(test);
	size_t length = twamp_reply_length(test, request_length);
	size_t from = twamp_request_header_length(test->modes);
	size_t to = twamp_reply_header_length(test->modes);
	uint32_t sequence = load32(payload + STAMP_SEQUENCE);
	uint64_t timestamp = load64(payload + layout->timestamp);
	uint16_t error_estimate = load16(payload + layout->error_estimate);

	/* Move the padding behind the longer header, dropping its end (RFC 5357, 4.2.1). */
	if (from != to && length > to)
		memmove(payload + to, payload + from, length - to);
	memset(payload, 0, to);
	store_be64(payload + layout->receive_timestamp, arrival->timestamp);
	store32(payload + layout->sender_sequence, sequence);
	store64(payload + layout->sender_timestamp, timestamp);
	store16(payload + layout->sender_error_estimate, error_estimate);
	payload[layout->sender_ttl] = arrival->ttl;
	if (test->modes & TWAMP_MODE_DSCP_ECN)
		payload[layout->sender_tos] = arrival->tos;
	return length;
}

static void
write_departure(const struct twamp_test *test, uint8_t *payload,
		const struct twamp_departure *departure, size_t hmac_offset)
{
	const struct stamp_layout *layout = twamp_test_layout(test);

	store_be32(payload + STAMP_SEQUENCE, departure->sequence);
	store_be64(payload + layout->timestamp, departure->timestamp);
	store_be16(payload + layout->error_estimate, departure->error_estimate);
	if (twamp_test_is_sealed(test))
		seal(test, payload, hmac_offset);
}

void
twamp_reply_finish(const struct twamp_test *test, uint8_t *payload,
		   const struct twamp_departure *departure)
{
	struct twamp_departure ours = *departure;

	ours.error_estimate =
		error_estimate_with_format(ours.error_estimate, twamp_test_format(test));
	write_departure(test, payload, &ours, STAMP_AUTH_HMAC);
}

void
twamp_request_build(const struct twamp_test *test, uint8_t *payload, size_t length,
		    const struct twamp_departure *departure)
{
	size_t header = twamp_request_header_length(test->modes);

	memset(payload, 0, header);
	/* RFC 6038, section 5.1.2. */
	if (test->server_octets != 0 && length >= header + sizeof(test->server_octets))
		store_be16(payload + header, test->server_octets);
	write_departure(test, payload, departure, REQUEST_HMAC);
}
