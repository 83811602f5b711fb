/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "support/capture.h"
#include "support/hex.h"
#include "support/random.h"
#include "wire/checksum.h"
#include "wire/timestamp.h"
#include "wire/tos.h"

Test(checksum, the_example_of_rfc_1071)
{
	uint8_t bytes[9], sum[2];

	store16(sum,
		checksum_fold(checksum_bytes(0, bytes, from_hex(bytes, "0001 f203 f4f5 f6f7"))));
	assert_hex(sum, "ddf2");
	store16(sum,
		checksum_fold(checksum_bytes(0, bytes, from_hex(bytes, "0001 f203 f4f5 f6f7 23"))));
	assert_hex(sum, "00f3");
	cr_assert_eq(checksum_finish_udp(UINT64_MAX), 0xffff);
}

Test(timestamp, known_values_and_the_2036_era)
{
	const int64_t rollover_ns = INT64_C(2085978496) * NS_PER_S;

	cr_assert_eq(timestamp_encode(TIMESTAMP_NTP, NS_PER_S / 2, 37), 0x83aa7e8080000000);
	cr_assert_eq(timestamp_encode(TIMESTAMP_PTP, NS_PER_S + 5, 37), UINT64_C(38) << 32 | 5);
	cr_assert_eq(timestamp_encode(TIMESTAMP_NTP, rollover_ns + NS_PER_S, 37), UINT64_C(1)
											  << 32);
	cr_assert_eq(timestamp_decode(TIMESTAMP_NTP, UINT64_C(1) << 32, 37, rollover_ns - NS_PER_S),
		     rollover_ns + NS_PER_S);
	cr_assert_eq(timestamp_decode(TIMESTAMP_NTP, UINT64_MAX << 32, 37, rollover_ns + NS_PER_S),
		     rollover_ns - NS_PER_S);
}

Test(timestamp, every_nanosecond_survives_both_formats)
{
	uint64_t seed = 5905;

	for (int i = 0; i < 200000; i++) {
		int64_t ns = random_below(&seed, INT64_C(5000000000) * NS_PER_S);

		if (timestamp_decode(i % 2, timestamp_encode(i % 2, ns, 37), 37,
				     ns + 86400 * NS_PER_S) != ns)
			cr_assert_fail("%ld", ns);
	}
}

Test(error_estimate, is_never_too_small_and_never_has_multiplier_0)
{
	cr_assert_eq(error_estimate_encode(true, 0), 0x8001);
	cr_assert_eq(error_estimate_encode(false, 16 * NS_PER_S), 29 << 8 | 128);
	for (int64_t ns = 1; ns < 100 * NS_PER_S; ns += ns / 7 + 1) {
		int64_t claimed = error_estimate_ns(error_estimate_encode(false, ns));

		cr_assert(claimed >= ns && claimed <= ns + ns / 100 + 1, "%ld", ns);
	}
}

static bool
contains(const char *prefix_text, const char *address_text)
{
	struct ip_prefix prefix;
	struct ip_addr addr;
	struct cause cause;

	cr_assert(prefix_parse(prefix_text, &prefix, &cause) == 0 &&
		  ip_parse(address_text, &addr, &cause) == 0);
	return prefix_contains(&prefix, &addr);
}

Test(prefix, families_stay_apart_and_bounds_are_exact)
{
	cr_assert(contains("0.0.0.0/0", "255.1.2.3") && contains("::/0", "ff02::1"));
	cr_assert(!contains("::/0", "192.0.2.1") && !contains("0.0.0.0/0", "::1"));
	cr_assert(contains("192.0.2.0/25", "192.0.2.127") &&
		  !contains("192.0.2.0/25", "192.0.2.128"));
	cr_assert(contains("2001:db8::/65", "2001:db8::7fff:0:0:0") &&
		  !contains("2001:db8::/65", "2001:db8::8000:0:0:0"));
	cr_assert(contains("192.0.2.1", "192.0.2.1") && !contains("192.0.2.1", "192.0.2.0"));
}

Test(tos, names_follow_the_registry)
{
	struct cause cause;
	uint8_t value;

	for (int class = 1; class <= 4; class ++)
		for (int drop = 1; drop <= 3; drop++)
			cr_assert(dscp_parse((char[]){'A', 'f', '0' + class, '0' + drop, '\0'},
					     &value, &cause) == 0 &&
				  value == 8 * class + 2 * drop);
	for (int class = 0; class <= 7; class ++)
		cr_assert(dscp_parse((char[]){'c', 's', '0' + class, '\0'}, &value, &cause) == 0 &&
			  value == 8 * class);
	cr_assert(dscp_parse("NQB", &value, &cause) == 0 && value == 45);
	cr_assert(ecn_parse("ECT0", &value, &cause) == 0 && value == 2);
	cr_assert(ecn_parse("2", &value, &cause) < 0 && dscp_parse("64", &value, &cause) < 0);
}

Test(frame, captured_headers_are_rebuilt_octet_for_octet)
{
	static const char *const names[] = {"stampsuite-cos-v4.pcap",
					    "stampsuite-open-hmactlv-v6.pcap"};
	static struct capture capture;
	static uint8_t rebuilt[2048];

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		for (capture_open(&capture, names[i]); capture_next(&capture);) {
			const struct frame *frame = &capture.frame;
			uint8_t *udp = memcpy(rebuilt + 100, frame->l4, frame->l4_length);

			cr_assert(capture.status == FRAME_OK && frame_ip_checksum_ok(frame) &&
				  frame_udp_ok(frame, false));
			udp_write_checksum(udp, &frame->envelope.src, &frame->envelope.dst);
			cr_assert_arr_eq(
				frame_write_headers(&frame->envelope, NULL, udp, frame->l4_length),
				capture.data, capture.length);
		}
	}
}

Test(frame, eight_extension_headers_are_the_limit)
{
	uint8_t bytes[200] = {0};
	struct frame frame;

	for (int count = 8; count <= 9; count++) {
		from_hex(bytes + 12, "86dd 60000000 0060 3c 40 20");
		for (int i = 0; i < count; i++)
			bytes[54 + 8 * i] = i + 1 < count ? IPPROTO_DSTOPTS : IPPROTO_UDP;
		cr_assert_eq(frame_parse(&frame, bytes, sizeof(bytes)),
			     count == 8 ? FRAME_OK : FRAME_MALFORMED);
	}
}
