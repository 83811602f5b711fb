/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <stdlib.h>

#include "support/hex.h"
#include "support/random.h"
#include "twamp/test_packet.h"
#include "wire/bytes.h"

static const struct twamp_arrival arrival = {0x2222222222222222, 0x3f, 0xb9};
static const struct twamp_departure departure = {9, 0x3333333333333333, 0x8001};

static struct twamp_test
make_test(uint32_t modes, uint16_t reflect_length)
{
	struct twamp_test test = {.modes = modes, .reflect_length = reflect_length};

	twamp_test_set_keys(&test, &(struct twamp_keys){{1}, {2}}, (uint8_t[TWAMP_SID_LEN]){3});
	return test;
}

Test(packets, a_bare_request_gets_the_dscp_ecn_field_and_a_ptp_z_bit)
{
	struct twamp_test test =
		make_test(TWAMP_MODE_OPEN | TWAMP_MODE_DSCP_ECN | TWAMP_MODE_PTP, 0);
	uint8_t packet[44];

	memset(packet, 0xee, sizeof(packet));
	cr_assert_eq(twamp_reply_build(&test, packet,
				       from_hex(packet, "00000005 1111111111111111 3fff"),
				       &arrival),
		     44);
	twamp_reply_finish(&test, packet, &departure);
	assert_hex(packet, "00000009 3333333333333333 c001 0000 2222222222222222"
			   "00000005 1111111111111111 3fff 0000 3f b9 0000");
}

/* The offsets are those of the figures in RFC 5357, RFC 6038 and RFC 7750. */
static const struct shape {
	uint32_t modes;
	size_t least, request_padding, reply_padding, tos_at;
} shapes[] = {
	{TWAMP_MODE_OPEN, 14, 14, 41, 0},
	{TWAMP_MODE_MIXED | TWAMP_MODE_DSCP_ECN, 14, 14, 44, 41},
	{TWAMP_MODE_OPEN | TWAMP_MODE_SYMMETRICAL, 14, 41, 41, 0},
	{TWAMP_MODE_OPEN | TWAMP_MODE_SYMMETRICAL | TWAMP_MODE_DSCP_ECN, 14, 42, 44, 41},
	{TWAMP_MODE_AUTHENTICATED, 48, 48, 112, 0},
	{TWAMP_MODE_AUTHENTICATED | TWAMP_MODE_SYMMETRICAL | TWAMP_MODE_DSCP_ECN, 48, 112, 112, 81},
	{TWAMP_MODE_ENCRYPTED | TWAMP_MODE_DSCP_ECN, 48, 48, 112, 81},
	{TWAMP_MODE_ENCRYPTED | TWAMP_MODE_SYMMETRICAL, 48, 112, 112, 0},
};

static void
reflect(const struct shape *shape, size_t length, uint16_t to_reflect, uint64_t *seed)
{
	struct twamp_test test = make_test(shape->modes | TWAMP_MODE_REFLECT_OCTETS, to_reflect);
	size_t padding = length - MIN(length, shape->request_padding);
	size_t expected =
		MAX(length, shape->reply_padding + (padding >= to_reflect ? to_reflect : 0));
	uint8_t request[300], *packet = malloc(expected); /* exact, for the sanitizer */

	random_fill(seed, request, sizeof(request));
	twamp_request_build(&test, request, sizeof(request), &(struct twamp_departure){77, 88, 99});
	memcpy(packet, request, length);
	cr_assert_eq(twamp_request_open(&test, packet, length),
		     length < shape->least ? TWAMP_TEST_TOO_SHORT : TWAMP_TEST_OK);
	if (length >= shape->least) {
		cr_assert_eq(twamp_reply_build(&test, packet, length, &arrival), expected);
		cr_assert_leq(expected, length + TWAMP_REPLY_MAX_GROWTH);
		twamp_reply_finish(&test, packet, &departure);
		cr_assert_eq(twamp_reply_open(&test, packet, expected), TWAMP_TEST_OK);
		cr_assert_eq(load_be32(packet + twamp_test_layout(&test)->sender_sequence), 77);
		cr_assert(shape->tos_at == 0 || packet[shape->tos_at] == arrival.tos);
		cr_assert_eq(memcmp(packet + shape->reply_padding, request + shape->request_padding,
				    expected - shape->reply_padding),
			     0);
	}
	free(packet);
}

Test(packets, padding_is_reflected_at_every_length_in_every_shape)
{
	uint64_t seed = 1;

	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
		for (size_t length = 0; length <= 200; length++) {
			reflect(&shapes[i], length, 0, &seed);
			reflect(&shapes[i], length, 20, &seed);
		}
	}
}

Test(packets, the_hmac_covers_what_the_mode_says)
{
	for (uint32_t mode = TWAMP_MODE_AUTHENTICATED; mode <= TWAMP_MODE_ENCRYPTED; mode *= 2) {
		struct twamp_test test = make_test(mode, 0);

		for (size_t at = 0; at < 120; at++) {
			bool all = mode == TWAMP_MODE_ENCRYPTED || at < 16;
			uint8_t request[120] = {0}, reply[120] = {0};

			twamp_request_build(&test, request, sizeof(request), &departure);
			twamp_reply_finish(&test, reply, &departure);
			request[at] ^= 1;
			reply[at] ^= 1;
			cr_assert_eq(twamp_request_open(&test, request, 120) == TWAMP_TEST_BAD_HMAC,
				     at < 48 && (all || at >= 32));
			cr_assert_eq(twamp_reply_open(&test, reply, 120) == TWAMP_TEST_BAD_HMAC,
				     at < 112 && (all || at >= 96));
		}
	}
}
