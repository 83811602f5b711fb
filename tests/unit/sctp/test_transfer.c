/* SPDX-License-Identifier: BSD-3-Clause */
/* RFC 9260 sections 6 to 9. */
#include <errno.h>

#include "script.h"

#define LAZY_DATA "00030011 %08x 0000 0000 00000000 61000000"

static struct sctp_assoc *const assoc = &script.client.assoc;
static struct sctp_destination *const first = &script.client.assoc.destinations[0];

static void
start(void)
{
	open_client(1, ECN_SUPPORT);
}

TestSuite(transfer, .init = start, .fini = stop_responder);

Test(transfer, sack_is_delayed_for_one_packet)
{
	inject(0, LAZY_DATA, 100);
	expect("03000010 00000064 00020000 0000 0000");
	inject(0, LAZY_DATA, 101);
	expect_nothing();
	inject(0, LAZY_DATA, 102);
	expect("03000010 00000066 00020000 0000 0000");
	inject(0, LAZY_DATA, 103);
	pass_time(200 * NS_PER_MS - 1);
	expect_nothing();
	pass_time(1);
	expect("03000010 00000067 00020000 0000 0000");
}

Test(transfer, gaps_and_duplicates_across_tsn_wrap)
{
	start_client(1);
	inject(0, "0200001c 11111111 00100000 0002 0002 fffffffe 00070008 c00c1e55");
	inject(0, "0b000004");
	inject(0, LAZY_DATA, 0xffffffff);
	inject(0, LAZY_DATA, 0);
	inject(0, LAZY_DATA, 2);
	inject(0, LAZY_DATA, 0);
	expect("0300001c fffffffd 00020000 0002 0001 0002 0003 0005 0005 00000000");
	inject(0, LAZY_DATA, 0xfffffffe);
	expect("03000014 00000000 00020000 0001 0000 0002 0002");
	inject(0, LAZY_DATA, 1);
	expect("03000010 00000002 00020000 0000 0000");
}

Test(transfer, the_whole_receive_window_is_usable)
{
	for (uint32_t tsn = 99 + SCTP_RECEIVE_TSNS; tsn > 100; tsn -= 2)
		inject_data(0, tsn);
	for (uint32_t tsn = 98 + SCTP_RECEIVE_TSNS; tsn >= 100; tsn -= 2)
		inject_data(0, tsn);
	expect("03000010 %08x 00020000 0000 0000", 99 + SCTP_RECEIVE_TSNS);
}

Test(transfer, bad_stream_and_empty_data)
{
	inject(0, "00030011 00000064 0002 0000 00000000 61000000");
	expect("0900000c 00010008 0002 0000");
	expect("03000010 00000064 00020000 0000 0000");
	cr_assert_eq(inject(0, "00030010 00000065 0000 0000 00000000"), SCTP_VIOLATION);
	expect("0600000c 00090008 00000065");
}

Test(transfer, unknown_chunks)
{
	inject(0, "3f000004 " LAZY_DATA, 100);
	expect_nothing();
	inject(0, "7f000005 aa000000 " LAZY_DATA, 100);
	expect("0900000d 00060009 7f000005 aa000000");
	expect_nothing();
	inject(0, "bf000004 ff000004 " LAZY_DATA, 100);
	expect("0900000c 00060008 ff000004");
	expect("03000010 00000064 00020000 0000 0000");
}

Test(transfer, slow_start_and_congestion_avoidance)
{
	client_send(SCTP_SEND_SLOTS, ECN_ECT0);
	cr_assert_eq(script.sent_count, 4);
	cr_assert_eq(sctp_assoc_queue(assoc, (struct sctp_message){.length = 1}), -ENOBUFS);
	pass_time(0);
	expect_data(ECN_ECT0, 5);
	expect_nothing();
	inject_sack("", 2);
	cr_assert_eq(first->cwnd, 4404 + 1220);
	first->ssthresh = 4880;
	inject_sack("", 4);
	inject_sack("", 6);
	cr_assert_eq(first->cwnd, 4404 + 1220);
	inject_sack("", 8);
	cr_assert_eq(first->cwnd, 4404 + 2 * 1220);
}

Test(transfer, fast_retransmit_on_the_third_miss)
{
	first->cwnd = 20000;
	client_send(4, ECN_ECT0);
	client_send(4, ECN_ECT0);
	for (int end = 2; end <= 8; end++) {
		inject(0, "03000014 00000000 00100000 0001 0000 0002 %04x", end);
		if (end == 4)
			expect_data(ECN_NOT_ECT, 1);
		expect_nothing();
	}
	cr_assert_eq(first->cwnd, 10000);
}

Test(transfer, timeout_backs_off_and_gives_up)
{
	client_send(3, ECN_ECT0);
	for (int i = 0; i < SCTP_MAX_RETRANSMITS; i++) {
		int64_t wait_ns = sctp_client_deadline(&script.client) - script.now_ns;

		cr_assert_eq(wait_ns, MIN((SCTP_RTO_MIN_NS + 1) << i, SCTP_RTO_MAX_NS));
		pass_time(wait_ns);
		expect_data(ECN_NOT_ECT, 1);
		expect_nothing();
	}
	pass_time(SCTP_RTO_MAX_NS);
	cr_assert_eq(counted(SCTP_TIMED_OUT), 1);
}

Test(transfer, one_packet_after_a_timeout)
{
	for (int i = 0; i < 3; i++)
		sctp_assoc_queue(assoc, (struct sctp_message){.length = 10});
	pass_time(0);
	pass_time(NS_PER_S);
	expect_data(ECN_NOT_ECT, 1);
	expect_nothing();
	inject_sack("", 1);
	expect_data(ECN_NOT_ECT, 2);
	expect_data(ECN_NOT_ECT, 3);
}

Test(transfer, reneged_data_is_sent_again)
{
	client_send(2, ECN_ECT0);
	inject(0, "03000014 00000000 00100000 0001 0000 0002 0002");
	inject_sack("", 1);
	pass_time(NS_PER_S);
	expect_data(ECN_NOT_ECT, 2);
}

Test(transfer, ack_of_unsent_data_aborts)
{
	cr_assert_eq(inject(0, "03000010 00000001 00100000 0000 0000"), SCTP_VIOLATION);
	expect("06000008 000d0004");
}

Test(transfer, heartbeat_is_answered)
{
	inject(0, "0400000d 00010009 0102030405 000000");
	expect("0500000d 00010009 0102030405 000000");
}

Test(transfer, second_address_is_used_once_confirmed)
{
	open_client(1, "00050008 c0000202");
	come_from(2);
	inject_sack("", 0);
	const struct sent_packet heartbeat = *next_packet();

	cr_assert(heartbeat.bytes[12] == 4 && heartbeat.path.route[0] == 2);
	inject(0, "05000010 0001000c 0000000000000000");
	client_send(1, 0);
	pass_time(NS_PER_S);
	cr_assert_eq(expect_data(0, 1)->path.route[0], 1);
	inject(0, "05000010 0001000c %08x%08x", load_be32(heartbeat.bytes + 20),
	       load_be32(heartbeat.bytes + 24));
	pass_time(NS_PER_S);
	cr_assert_eq(expect_data(0, 1)->path.route[0], 2);
}

Test(transfer, shutdown_waits_for_data)
{
	client_send(1, ECN_ECT0);
	sctp_assoc_shutdown(assoc);
	pass_time(0);
	expect_nothing();
	inject_sack("", 1);
	expect("07000008 00000063");
	inject(0, LAZY_DATA, 100);
	expect("03000010 00000064 00020000 0000 0000");
	expect("07000008 00000064");
	pass_time(NS_PER_S);
	expect("07000008 00000064");
	inject(0, "08000004");
	expect("0e000004");
	cr_assert_eq(counted(SCTP_SHUT_DOWN), 1);
}

Test(transfer, shutdown_by_the_peer)
{
	client_send(1, ECN_ECT0);
	cr_assert_eq(inject(0, "0e000004"), SCTP_UNEXPECTED);
	inject(0, "07000008 00000000");
	expect_nothing();
	inject(0, "07000008 00000001");
	expect("08000004");
	pass_time(NS_PER_S);
	expect("08000004");
	inject(0, "0e000004");
	cr_assert_eq(counted(SCTP_SHUT_DOWN), 1);
}

Test(transfer, abort_needs_the_right_tag)
{
	cr_assert_eq(inject(0, "06010004"), SCTP_BAD_TAG);
	script.tag = PEER_TAG;
	cr_assert_eq(inject(0, "06000004"), SCTP_BAD_TAG);
	cr_assert_eq(inject(0, "06010004"), SCTP_ACCEPTED);
	expect_nothing();
	cr_assert_eq(counted(SCTP_PEER_ABORTED), 1);
}
