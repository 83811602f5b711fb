/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/request.h"

#include "sender/tlvs.h"

/* RFC 5357, section 4.1.2. */
#define TWAMP_PROTECTED_REQUEST_LEN 48

size_t
sender_request_least_length(const struct sender_config *config, uint32_t tlvs)
{
	if (config->format == SENDER_TWAMP)
		return config->authenticated ? TWAMP_PROTECTED_REQUEST_LEN : TWAMP_REQUEST_LEN;
	return stamp_layout(config->authenticated)->base_length + sender_tlvs_length(config, tlvs);
}

size_t
sender_request_write(const struct sender *sender, const struct slot *slot, uint8_t *payload)
{
	const struct sender_config *config = &sender->config;
	const struct stamp_layout *layout = sender->layout;
	size_t length = layout->base_length;

	if (config->format == SENDER_TWAMP) {
		length = MAX(config->size, sender_request_least_length(config, 0));
		memset(payload, 0, length);
	} else {
		memset(payload, 0, length);
		store_be16(payload + layout->ssid, config->ssid);
	}
	store_be32(payload + STAMP_SEQUENCE, slot->record.sequence);
	store_be64(payload + layout->timestamp, slot->timestamp);
	store_be16(payload + layout->error_estimate, sender->error_estimate);
	if (config->format == SENDER_STAMP)
		length = sender_tlvs_write(sender, slot, payload);
	if (config->authenticated && config->key != NULL)
		hmac_sign_base(config->key, payload);
	if (config->cipher.seal != NULL)
		config->cipher.seal(config->cipher.context, payload, length);
	return length;
}
