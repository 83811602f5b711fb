/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * AES-128-CBC on the x86 AES instructions. libcrypto uses those only behind an EVP context; its
 * plain functions are several times slower, and that time lies between T3 and the wire.
 */
#pragma once

#include "twamp/cipher.h"

/** Returns false, and then nothing else here may be called, if the processor lacks them. */
bool aes_x86_init(struct twamp_round_keys *rounds, const uint8_t *key);

void aes_x86_encrypt(const struct twamp_round_keys *rounds, uint8_t *iv, uint8_t *blocks,
		     size_t length);
void aes_x86_decrypt(const struct twamp_round_keys *rounds, uint8_t *iv, uint8_t *blocks,
		     size_t length);
