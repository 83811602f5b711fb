/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "crypto/aes.h"
#include "crypto/hmac.h"
#include "crypto/secret.h"
#include "support/hex.h"
#include "support/random.h"
#include "wire/tlv.h"

/* With a base length of 4, the HMAC TLV's text is the whole of what comes before it. */
static void
check_vector(uint8_t key_octet, size_t key_length, const char *text, const char *expected)
{
	uint8_t secret[131], message[100];
	size_t length = strlen(text);
	struct hmac_key key;

	hmac_key_init(&key, memset(secret, key_octet, sizeof(secret)), key_length);
	memcpy(message, text, length + 1);
	hmac_sign_tlvs(&key, message, 4, length);
	assert_hex(message + length + TLV_HEADER_LEN, expected);
	cr_assert(hmac_verify_tlvs(&key, message, 4, length));
	message[length + TLV_HEADER_LEN + HMAC_LEN - 1] ^= 1;
	cr_assert_not(hmac_verify_tlvs(&key, message, 4, length));
}

Test(hmac, rfc_4231_cases_1_and_6)
{
	check_vector(0x0b, 20, "Hi There", "b0344c61d8db38535ca8afceaf0bf12b");
	check_vector(0xaa, 131, "Test Using Larger Than Block-Size Key - Hash Key First",
		     "60e431591ee0b67f0d8a26aacbf5b77f");
}

Test(secret, lengths_at_the_limits_and_past_them)
{
	static const struct {
		size_t digits;
		bool valid;
	} cases[] = {{30, false}, {32, true}, {33, false}, {256, true}, {258, false}};
	struct secret secret;
	struct cause cause;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char text[300] = "";

		memset(text, 'e', cases[i].digits);
		cr_assert_eq(secret_parse_hex(text, &secret, &cause) == 0, cases[i].valid);
		cr_assert(cases[i].valid || strstr(cause.text, "eee") == NULL);
	}
	cr_assert_eq(
		secret_parse_hex(" 0x00:11:22:33 44556677\n8899AAbbccddeeFF\n", &secret, &cause),
		0);
	assert_hex(secret.bytes, "00112233445566778899aabbccddeeff");
}

Test(aes, the_instructions_agree_with_libcrypto)
{
	uint64_t seed = 2;

	for (int i = 0; i < 1000; i++) {
		size_t length = random_below(&seed, 8) * CRYPTO_AES_BLOCK_LEN;
		uint8_t ours[8 * CRYPTO_AES_BLOCK_LEN]; /* the IV, then the blocks */
		uint8_t theirs[sizeof(ours)];
		struct crypto_aes fast, plain;
		uint8_t key[CRYPTO_AES_KEY_LEN];

		random_fill(&seed, key, sizeof(key));
		random_fill(&seed, ours, sizeof(ours));
		memcpy(theirs, ours, sizeof(ours));
		crypto_aes_init(&fast, key);
		if (!fast.has_rounds)
			cr_skip_test("this build or processor has no AES instructions");
		plain = fast;
		plain.has_rounds = false;
		(i % 2 ? crypto_aes_encrypt
		       : crypto_aes_decrypt)(&fast, ours, ours + CRYPTO_AES_BLOCK_LEN, length);
		(i % 2 ? crypto_aes_encrypt
		       : crypto_aes_decrypt)(&plain, theirs, theirs + CRYPTO_AES_BLOCK_LEN, length);
		cr_assert_arr_eq(ours, theirs, sizeof(ours));
	}
}
