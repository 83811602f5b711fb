/* SPDX-License-Identifier: BSD-3-Clause */
/* RFC 9260 sections 3, 5 and 8.4. */
#include "script.h"
#include "support/hex.h"

#define INIT "01000014 11111111 00100000 0002 0002 00000064"

static void
start(void)
{
	start_responder(2, false);
}

TestSuite(handshake, .init = start, .fini = stop_responder);

Test(handshake, every_flipped_bit_fails_the_checksum)
{
	uint8_t bytes[64];
	size_t length = make_packet(bytes, INIT);

	for (size_t bit = 0; bit < 8 * length; bit++) {
		bytes[bit / 8] ^= 1 << bit % 8;
		cr_assert_eq(inject_bytes(0, bytes, length), SCTP_BAD_CHECKSUM);
		bytes[bit / 8] ^= 1 << bit % 8;
	}
	cr_assert_eq(inject_bytes(0, bytes, length), SCTP_ACCEPTED);
}

Test(handshake, malformed_packets_get_no_answer)
{
	static const char *const cases[] = {
		"",
		"0100",
		"01000003",
		"01000018 11111111",
		"01000008 11111111",
		(INIT " 0b000004"),
		"03000010 00000000 00000000 0001 0000",
		"00030008 00000001",
		"07000004",
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		cr_assert_eq(inject(0, "%s", cases[i]), SCTP_MALFORMED, "%s", cases[i]);
		expect_nothing();
	}
	script.tag = 1;
	cr_assert_eq(inject(0, INIT), SCTP_BAD_TAG);
	script.tag = 0;
	script.path.local = ip_from_v4((uint8_t[]){224, 0, 0, 1});
	cr_assert_eq(inject(0, INIT), SCTP_BAD_ADDRESS);
	expect_nothing();
}

Test(handshake, illegal_init)
{
	cr_assert_eq(inject(0, "01000014 00000000 00100000 0002 0002 00000064"), SCTP_BAD_INIT);
	expect_nothing();
	inject(0, "01000014 11111111 00100000 0000 0002 00000064");
	cr_assert_eq(load_be32(expect("06000008 00070004")->bytes + 4), PEER_TAG);
	inject(0, "01000014 11111111 000005db 0002 0002 00000064");
	expect("06000008 00070004");
	inject(0, "0100001a 11111111 00100000 0002 0002 00000064 000b0006 61000000");
	expect("06000008 00050004");
}

Test(handshake, unknown_parameters)
{
	/* Skip; skip and report; stop and report, which hides the last two. */
	fetch_cookie(PEER_TAG, "8123 0004 c123 0005 aa000000 4123 0004 c124 0004 " ECN_SUPPORT);
	const struct sent_packet *ack = &script.sent[0];

	assert_hex(ack->bytes + ack->length - 20,
		   "0008 0009 c123 0005 aa000000 0008 0008 4123 0004");
	cr_assert_eq(load_be16(ack->bytes + 14), ack->length - 12);
	inject(0, "%s", script.cookie);
	inject_data(ECN_CE, 100);
	cr_assert_eq(counted(SCTP_CE_IGNORED), 1);
}

Test(handshake, cookie_cannot_be_altered_or_moved)
{
	fetch_cookie(PEER_TAG, "");
	for (char *digit = script.cookie + 8; *digit != '\0'; digit++) {
		char was = *digit;

		*digit = was == '0' ? '1' : '0';
		cr_assert_eq(inject(0, "%s", script.cookie), SCTP_BAD_COOKIE);
		*digit = was;
	}
	come_from(2);
	cr_assert_eq(inject(0, "%s", script.cookie), SCTP_BAD_COOKIE);
	come_from(1);
	script.port++;
	cr_assert_eq(inject(0, "%s", script.cookie), SCTP_BAD_COOKIE);
	script.port--;
	script.tag++;
	cr_assert_eq(inject(0, "%s", script.cookie), SCTP_BAD_TAG);
	cr_assert_eq(sctp_responder_active(script.responder), 0);
}

Test(handshake, stale_cookie)
{
	fetch_cookie(PEER_TAG, "");
	pass_time(SCTP_COOKIE_LIFE_NS + 256 * NS_PER_US);
	cr_assert_eq(inject(0, "%s", script.cookie), SCTP_STALE_COOKIE);
	expect("0900000c 00030008 00000100");
}

Test(handshake, cookie_with_data_and_again)
{
	fetch_cookie(PEER_TAG, "");
	inject(0, "%s 00030011 00000064 0000 0000 00000000 61000000", script.cookie);
	expect("0b000004");
	expect("03000010 00000064 00020000 0000 0000");
	script.now_ns += 2 * SCTP_COOKIE_LIFE_NS;
	inject(0, "%s", script.cookie);
	expect("0b000004");
	cr_assert_eq(counted(SCTP_OPENED), 1);
}

Test(handshake, restart)
{
	associate("");
	uint32_t old_tag = script.tag;

	fetch_cookie(0x22222222, "");
	uint32_t new_tag = script.tag;

	script.tag = old_tag;
	inject_data(0, 100);
	script.tag = new_tag;
	inject(0, "%s", script.cookie);
	cr_assert_eq(load_be32(expect("0b000004")->bytes + 4), 0x22222222);
	cr_assert_eq(counted(SCTP_RESTARTED), 1);
	cr_assert_eq(sctp_responder_active(script.responder), 1);
	script.tag = old_tag;
	cr_assert_eq(inject(0, "06000004"), SCTP_BAD_TAG);
	script.tag = 0;
	inject(0, "0100001c 33333333 00100000 0002 0002 00000064 00050008 c0000202");
	expect("06000008 000b0004");
}

Test(handshake, older_cookie_replaces_nothing)
{
	char older[sizeof(script.cookie)];

	fetch_cookie(0x22222222, "");
	uint32_t older_tag = script.tag;

	memcpy(older, script.cookie, sizeof(older));
	associate("");
	script.tag = older_tag;
	cr_assert_eq(inject(0, "%s", older), SCTP_UNEXPECTED);
	expect_nothing();
}

Test(handshake, out_of_the_blue)
{
	static const char *const unanswered[] = {"06000004", "0e000004", "0b000004",
						 "0900000c 00030008 00000001"};

	script.tag = 0x1234;
	cr_assert_eq(inject(0, "07000008 00000001"), SCTP_OUT_OF_THE_BLUE);
	cr_assert_eq(load_be32(expect("06010004")->bytes + 4), 0x1234);
	inject(0, "08000004");
	expect("0e010004");
	for (size_t i = 0; i < ARRAY_SIZE(unanswered); i++) {
		inject(0, "%s", unanswered[i]);
		expect_nothing();
	}
	start_responder(1, true);
	script.tag = 0x1234;
	inject(0, "0400000c 00010008 01020304");
	expect_nothing();
}

Test(handshake, client_repeats_and_recovers_from_a_stale_cookie)
{
	start_client(1);
	pass_time(NS_PER_S);
	cr_assert_eq(next_packet()->bytes[12], 1);
	pass_time(2 * NS_PER_S - 1);
	expect_nothing();
	inject(0,
	       "02000024 11111111 00100000 0002 0002 00000064 00070005 aa000000 c1230008 01020304");
	expect("0a000005 aa000000 09000010 0008000c c1230008 01020304");
	pass_time(NS_PER_S);
	cr_assert_eq(next_packet()->bytes[12], 10);
	inject(0, "0900000c 00030008 00000001");
	pass_time(2 * NS_PER_S);
	cr_assert_eq(next_packet()->bytes[12], 1);
}

Test(handshake, client_checks_tags_ports_and_the_cookie)
{
	start_client(1);
	script.tag++;
	cr_assert_eq(inject(0, "06000004"), SCTP_BAD_TAG);
	script.tag--;
	script.port++;
	cr_assert_eq(inject(0, "08000004"), SCTP_OUT_OF_THE_BLUE);
	expect_nothing();
	script.port--;
	cr_assert_eq(inject(0, "02000014 11111111 00100000 0002 0002 00000064"), SCTP_BAD_INIT);
	expect("06000008 000d0004");
}
