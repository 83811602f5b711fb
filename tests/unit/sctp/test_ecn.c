/* SPDX-License-Identifier: BSD-3-Clause */
/* draft-stewart-tsvwg-sctpecn-07, rule by rule. */
#include "script.h"
#include "support/hex.h"

#define SACK "03000010 %08x 00020000 0000 0000"
#define ECHO "0c00000c %08x %08x "
#define SECOND_ADDRESS " 00050008 c0000202"

static struct sctp_assoc *const assoc = &script.client.assoc;
static struct sctp_destination *const first = &script.client.assoc.destinations[0];

TestSuite(ecn, .fini = stop_responder);

/* Puts TSNs 1 to 12 in flight within a window of 20000. */
static void
fill_wide_window(const char *parameters)
{
	open_client(1, parameters);
	first->cwnd = 20000;
	for (int i = 0; i < 3; i++)
		client_send(4, ECN_ECT0);
}

Test(ecn, init_has_the_parameter)
{
	start_client(7);
	expect("01000018 %08x 00020000 0001 0400 00000007 8000 0004", script.tag);
}

Test(ecn, init_ack_has_the_parameter_unasked)
{
	start_responder(1, false);
	fetch_cookie(PEER_TAG, "");
	assert_hex(script.sent[0].bytes + 32, "8000 0004");
}

Test(ecn, parameter_is_in_no_other_chunk)
{
	start_client(1);
	inject(0, "02000020 11111111 00100000 0002 0002 00000064 00070008 c00c1e55 " ECN_SUPPORT);
	expect("0a000008 c00c1e55");
	expect_nothing();
	start_responder(1, false);
	fetch_cookie(PEER_TAG, ECN_SUPPORT);
	inject(0, "%s", script.cookie);
	expect("0b000004");
	expect_nothing();
}

Test(ecn, parameter_of_another_length_is_no_offer)
{
	open_client(1, "8000 0008 00000000");
	client_send(1, ECN_ECT0);
	expect_data(ECN_NOT_ECT, 1);
}

Test(ecn, nothing_without_negotiation)
{
	fill_wide_window("");
	expect_data(ECN_NOT_ECT, 9);
	inject_data(ECN_CE, 100);
	expect(SACK, 100);
	cr_assert_eq(counted(SCTP_CE_IGNORED), 1);
	inject(0, ECHO, 1, 1);
	expect_nothing();
	cr_assert_eq(first->cwnd, 20000);
}

Test(ecn, new_data_is_ect)
{
	open_client(1, ECN_SUPPORT);
	client_send(1, ECN_ECT0);
	expect_data(ECN_ECT0, 1);
	client_send(1, ECN_ECT1);
	expect_data(ECN_ECT1, 2);
}

Test(ecn, echo_precedes_every_sack_until_cwr)
{
	start_responder(1, false);
	associate(ECN_SUPPORT);
	inject_data(ECN_CE, 100);
	expect(ECHO SACK, 100, 1, 100);
	inject_data(ECN_ECT0, 101);
	expect(ECHO SACK, 100, 1, 101);
	inject_data(ECN_CE, 102);
	expect(ECHO SACK, 102, 2, 102);
	inject(0, "0d000008 %08x", 101);
	inject_data(ECN_ECT0, 103);
	expect(ECHO SACK, 102, 2, 103);
	inject(0, "0d000008 %08x", 102);
	inject_data(ECN_ECT0, 104);
	expect(SACK, 104);
	inject_data(ECN_CE, 105);
	expect(ECHO SACK, 105, 1, 105);
}

Test(ecn, echo_names_the_lowest_tsn_and_counts_packets)
{
	start_responder(1, false);
	associate(ECN_SUPPORT);
	inject(ECN_CE, "00030011 00000065 0000 0000 00000000 61000000 "
		       "00030011 00000064 0000 0000 00000000 61000000");
	expect(ECHO SACK, 100, 1, 101);
}

Test(ecn, echo_rides_with_data)
{
	open_client(1, ECN_SUPPORT);
	inject_data(ECN_CE, 100);
	client_send(1, ECN_ECT0);
	const struct sent_packet *packet = next_packet();

	assert_hex(packet->bytes + 12,
		   "0c00000c 00000064 00000001 03000010 00000064 00020000 00000000 00");
	cr_assert_eq(packet->tos, ECN_ECT0);
}

Test(ecn, echo_count_wraps)
{
	open_client(1, ECN_SUPPORT);
	inject_data(ECN_CE, 100);
	assoc->ecn.echo.count = UINT32_MAX;
	inject_data(ECN_CE, 101);
	expect(ECHO SACK, 101, 0, 101);
}

Test(ecn, pure_sack_is_not_ect)
{
	open_client(1, ECN_SUPPORT);
	client_send(1, ECN_ECT0);
	inject_data(ECN_ECT0, 100);
	cr_assert_eq(expect(SACK, 100)->tos, ECN_NOT_ECT);
}

Test(ecn, ce_outside_the_window_is_ignored)
{
	start_responder(1, false);
	associate(ECN_SUPPORT);
	inject_data(ECN_CE, 99);
	expect("03000014 00000063 00020000 0000 0001 00000063");
	inject_data(ECN_CE, 100 + SCTP_RECEIVE_TSNS);
	expect(SACK, 99);
	inject(ECN_CE, "0400000c 00010008 01020304");
	inject_data(ECN_ECT0, 100);
	expect(SACK, 100);
	cr_assert_eq(counted(SCTP_CE_IGNORED), 3);
}

Test(ecn, cwr_source_is_checked_unless_overridden)
{
	start_responder(1, false);
	associate(ECN_SUPPORT SECOND_ADDRESS);
	inject_data(ECN_CE, 100);
	come_from(2);
	inject(0, "0d000008 00000064");
	come_from(1);
	inject_data(ECN_ECT0, 101);
	expect(ECHO SACK, 100, 1, 101);
	come_from(2);
	inject(0, "0d010008 00000064");
	come_from(1);
	inject_data(ECN_ECT0, 102);
	expect(SACK, 102);
}

Test(ecn, other_lengths_are_malformed)
{
	open_client(1, ECN_SUPPORT);
	cr_assert_eq(inject(0, "0c000004"), SCTP_MALFORMED);
	cr_assert_eq(inject(0, "0c000010 00000001 00000001 00000000"), SCTP_MALFORMED);
	cr_assert_eq(inject(0, "0d00000c 00000001 00000000"), SCTP_MALFORMED);
}

Test(ecn, one_reduction_a_round_trip)
{
	fill_wide_window(ECN_SUPPORT);
	inject_sack("0cff000c 00000001 00000001", 1);
	expect("0d000008 00000001");
	cr_assert(first->cwnd == 10000 && first->ssthresh == 10000);
	inject_sack("0c00000c 0000000c 00000003", 12);
	expect("0d000008 0000000c");
	cr_assert_eq(first->cwnd, 10000);
	client_send(1, ECN_ECT0);
	inject_sack("0c00000c 0000000d 00000001", 13);
	expect("0d000008 0000000d");
	cr_assert_eq(first->cwnd, 5000);
	cr_assert_eq(assoc->stats.window_reductions, 2);
}

Test(ecn, mark_and_loss_share_one_reduction)
{
	fill_wide_window(ECN_SUPPORT);
	inject_sack("0c00000c 00000001 00000001", 1);
	for (int end = 2; end <= 4; end++)
		inject(0, "03000014 00000001 00100000 0001 0000 0002 %04x", end);
	expect_data(ECN_NOT_ECT, 2);
	cr_assert_eq(first->ssthresh, 10000);
}

Test(ecn, echo_never_raises_the_window)
{
	open_client(1, ECN_SUPPORT);
	client_send(20, ECN_ECT0);
	pass_time(0);
	inject_sack("0c00000c 00000001 00000001", 2);
	cr_assert_eq(first->cwnd, 4404);
}

Test(ecn, reduction_is_for_the_marked_destination)
{
	fill_wide_window(ECN_SUPPORT SECOND_ADDRESS);
	assoc->destinations[1].cwnd = 20000;
	come_from(2);
	inject_sack("0c00000c 00000001 00000001", 1);
	cr_assert_eq(first->cwnd, 10000);
	cr_assert_eq(assoc->destinations[1].cwnd, 20000);
}

Test(ecn, unknown_tsn_overrides)
{
	fill_wide_window(ECN_SUPPORT);
	inject_sack("", 2);
	inject_sack("0c00000c 00000001 00000001", 2);
	expect("0d010008 00000001");
	cr_assert_eq(first->cwnd, 20000);
	inject_sack("0c00000c 0000000d 00000001", 2);
	expect_nothing();
	cr_assert_eq(counted(SCTP_ECN_CHUNK_IGNORED), 1);
}

Test(ecn, newer_cwr_replaces_a_queued_one)
{
	fill_wide_window(ECN_SUPPORT);
	inject(0, ECHO ECHO, 1, 1, 2, 2);
	expect("0d000008 00000002");
	expect_nothing();
}

Test(ecn, short_echo_counts_one)
{
	fill_wide_window(ECN_SUPPORT);
	inject_sack("0c000008 00000001", 1);
	expect("0d000008 00000001");
	inject_sack("0c000008 00000001", 2);
	inject_sack("0c000008 00000003", 3);
	cr_assert_eq(assoc->stats.marks_echoed, 2);
	cr_assert_eq(first->cwnd, 10000);
}

Test(ecn, running_count)
{
	static const struct {
		const char *echo;
		uint32_t cumulative;
		uint64_t total;
	} steps[] = {
		{"0c00000c 00000001 00000001", 1, 1},
		{"0c00000c 00000001 00000001", 2, 1}, /* repeated */
		{"0c00000c 00000004 00000003", 4, 3},
		{"0c00000c 00000003 00000002", 3, 3}, /* overtaken */
		{"0c00000c 00000005 00000001", 5, 4}, /* a CWR has restarted the count */
		{"", 6, 4},
		{"0c00000c 00000005 00000001", 5, 4}, /* late */
		{"0c00000c 00000008 00000002", 8, 6},
	};

	fill_wide_window(ECN_SUPPORT);
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		inject_sack(steps[i].echo, steps[i].cumulative);
		cr_assert_eq(assoc->stats.marks_echoed, steps[i].total, "step %zu", i);
	}
}

Test(ecn, retransmission_is_not_ect)
{
	open_client(1, ECN_SUPPORT);
	client_send(1, ECN_ECT0);
	pass_time(SCTP_RTO_MIN_NS + 1);
	expect_data(ECN_NOT_ECT, 1);
}

Test(ecn, window_probe_is_ect_once)
{
	open_client(1, ECN_SUPPORT);
	inject(0, "03000010 00000000 00000000 0000 0000");
	client_send(3, ECN_ECT0);
	expect_data(ECN_ECT0, 1);
	expect_nothing();
	for (int i = 0; i < 2 * SCTP_MAX_RETRANSMITS; i++) {
		inject(0, "03000010 00000000 00000000 0000 0000");
		pass_time(SCTP_RTO_MAX_NS);
		expect_data(ECN_NOT_ECT, 1);
	}
	cr_assert_eq(first->cwnd, 4404);
	inject_sack("", 1);
	expect_data(ECN_ECT0, 2);
	expect_data(ECN_ECT0, 3);
}

Test(ecn, loop_across_tsn_wrap)
{
	open_client(0xfffffffe, ECN_SUPPORT);
	first->cwnd = 20000;
	client_send(4, ECN_ECT0);
	inject_sack("0c00000c ffffffff 00000001", 0xffffffff);
	expect("0d000008 ffffffff");
	inject_sack("0c00000c 00000001 00000002", 1);
	expect("0d000008 00000001");
	cr_assert_eq(first->cwnd, 10000);
	client_send(1, ECN_ECT0);
	inject_sack("0c00000c 00000002 00000001", 2);
	cr_assert_eq(first->cwnd, 5000);
	cr_assert_eq(assoc->stats.marks_echoed, 3);
}

Test(ecn, first_mark_just_past_tsn_wrap)
{
	open_client(0xffffffff, ECN_SUPPORT);
	first->cwnd = 20000;
	client_send(2, ECN_ECT0);
	inject_sack("0c00000c 00000000 00000001", 0);
	expect("0d000008 00000000");
	cr_assert_eq(first->cwnd, 10000);
}
