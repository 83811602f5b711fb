/* SPDX-License-Identifier: BSD-3-Clause */
/* The messages are laid out by hand from RFC 792, RFC 1191 and RFC 4443. */
#include "wire/too_big.h"

#include <criterion/criterion.h>

/* clang-format off */
static const uint8_t fragmentation_needed[] = {
	3, 4, 0, 0, 0, 0, 0x05, 0x78,
	0x45, 0, 0x05, 0xa2, 0, 0, 0x40, 0, 254, 17, 0, 0, 192, 0, 2, 2, 198, 51, 100, 1,
	0x03, 0x5e, 0x9c, 0x40, 0x05, 0x8e, 0, 0,
};

static const uint8_t packet_too_big[] = {
	2, 0, 0, 0, 0, 0, 0x05, 0x78,
	0x60, 0, 0, 0, 0x05, 0x8e, 17, 254,
	0x20, 0x01, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2,
	0x20, 0x01, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1,
	0x03, 0x5e, 0x9c, 0x40, 0x05, 0x8e, 0, 0,
};
/* clang-format on */

static struct too_big found;

/* Reads a message in which one 16-bit field has been changed. */
static bool
read_with(bool v6, size_t at, uint16_t value)
{
	uint8_t message[sizeof(packet_too_big)];
	const size_t length = v6 ? sizeof(packet_too_big) : sizeof(fragmentation_needed);

	memcpy(message, v6 ? packet_too_big : fragmentation_needed, length);
	store_be16(message + at, value);
	return too_big_read(&found, message, length, v6);
}

Test(too_big, gives_the_mtu_and_the_packet)
{
	cr_assert(read_with(false, 6, 1400));
	cr_expect(found.mtu == 1400 && found.src_port == 862);
	cr_expect_str_eq(ip_format(&found.src).text, "192.0.2.2");
	cr_expect_str_eq(ip_format(&found.dst).text, "198.51.100.1");
	cr_assert(read_with(true, 6, 1280));
	cr_expect(found.mtu == 1280 && found.src_port == 862);
	cr_expect_str_eq(ip_format(&found.dst).text, "2001:db8::1");
}

Test(too_big, believes_no_absurd_mtu)
{
	cr_expect(read_with(false, 6, 0) && found.mtu == 552);
	cr_expect(read_with(false, 6, 68) && found.mtu == 552);
	cr_expect_not(read_with(false, 6, 1442), "the packet would have fitted");
	cr_expect_not(read_with(true, 6, 1279));
	cr_expect_not(read_with(true, 6, 1462));
}

Test(too_big, ignores_other_and_truncated_messages)
{
	cr_expect_not(read_with(false, 0, 0x0303), "port unreachable");
	cr_expect_not(read_with(false, 16, 0xfe06), "about TCP");
	cr_expect_not(read_with(false, 8, 0x4f00), "a header longer than the message");
	cr_expect_not(read_with(true, 14, 0x06fe), "about TCP");
	for (size_t length = 0; length < sizeof(fragmentation_needed); length++)
		cr_expect_not(too_big_read(&found, fragmentation_needed, length, false));
	for (size_t length = 0; length < sizeof(packet_too_big); length++)
		cr_expect_not(too_big_read(&found, packet_too_big, length, true));
}
