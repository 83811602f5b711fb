/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/stream.h"

void
twamp_stream_set_keys(struct twamp_stream *stream, const struct twamp_keys *keys,
		      const uint8_t *in_iv, const uint8_t *out_iv)
{
	stream->keyed = true;
	stream->keys = *keys;
	twamp_cipher_init(&stream->cipher, keys);
	memcpy(stream->in.iv, in_iv, TWAMP_BLOCK_LEN);
	memcpy(stream->out.iv, out_iv, TWAMP_BLOCK_LEN);
}

void
twamp_stream_expect(struct twamp_stream *stream, size_t length)
{
	stream->expected = length;
	stream->gathered = 0;
	stream->decrypted = 0;
}

size_t
twamp_stream_gather(struct twamp_stream *stream, const uint8_t *bytes, size_t length)
{
	size_t taken = MIN(length, twamp_stream_missing(stream));

	memcpy(stream->message.bytes + stream->gathered, bytes, taken);
	stream->gathered += taken;
	if (stream->keyed && twamp_stream_missing(stream) == 0) {
		crypto_aes_decrypt(&stream->cipher.aes, stream->in.iv,
				   stream->message.bytes + stream->decrypted,
				   stream->gathered - stream->decrypted);
		stream->decrypted = stream->gathered;
	}
	return taken;
}

bool
twamp_stream_verify(struct twamp_stream *stream)
{
	const uint8_t *bytes = stream->message.bytes;
	size_t covered = stream->gathered - TWAMP_HMAC_LEN, carried = stream->in.carried_length;

	stream->in.carried_length = 0;
	return !stream->keyed || hmac_sha1_verify(&stream->cipher.hmac, stream->in.carried, carried,
						  bytes, covered, bytes + covered);
}

void
twamp_stream_seal(struct twamp_stream *stream, void *message, size_t length)
{
	struct twamp_direction *out = &stream->out;
	size_t covered = length - TWAMP_HMAC_LEN;
	uint8_t *bytes = message;

	if (!stream->keyed) {
		memset(bytes + covered, 0, TWAMP_HMAC_LEN);
		return;
	}
	hmac_sha1_sign(&stream->cipher.hmac, out->carried, out->carried_length, bytes, covered,
		       bytes + covered);
	out->carried_length = 0;
	crypto_aes_encrypt(&stream->cipher.aes, out->iv, bytes, length);
}

static void
carry(struct twamp_direction *direction, const uint8_t *block)
{
	memcpy(direction->carried, block, TWAMP_BLOCK_LEN);
	direction->carried_length = TWAMP_BLOCK_LEN;
}

void
twamp_stream_seal_start_time(struct twamp_stream *stream, uint8_t *block)
{
	carry(&stream->out, block);
	crypto_aes_encrypt(&stream->cipher.aes, stream->out.iv, block, TWAMP_BLOCK_LEN);
}

void
twamp_stream_open_start_time(struct twamp_stream *stream, uint8_t *block)
{
	crypto_aes_decrypt(&stream->cipher.aes, stream->in.iv, block, TWAMP_BLOCK_LEN);
	carry(&stream->in, block);
}
