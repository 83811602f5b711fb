/* SPDX-License-Identifier: BSD-3-Clause */
/* Buckets, trains and expiry, on simulated time. */
#include "dataplane/scheduler.h"

#include <criterion/criterion.h>

#include "support/rig.h"
#include "wire/tlv.h"

#define SLOT_NS (1 << WHEEL_SLOT_SHIFT)
#define TRAINS                                                                                     \
	"set asymmetric-rate 100Gbit asymmetric-volume 4GB; peer set 192.0.2.0/24 asymmetric on asymmetric-rate 100Gbit asymmetric-volume 4GB"

struct times {
	uint32_t sequence;
	int64_t residence_ns;
};

static void
send_from(uint16_t port, uint32_t sequence, const char *tlvs)
{
	struct rig_request request = rig_request(false, sequence, tlvs);

	request.src_port = port;
	rig_send((struct rig_frame[]){rig_build(&request)}, 0);
}

static bool
take(struct times *times)
{
	struct rig_frame frame;
	size_t length;

	if (!rig_take(&frame))
		return false;

	const uint8_t *payload = rig_payload(&frame, &length);

	times->sequence = load_be32(payload);
	times->residence_ns =
		timestamp_decode(TIMESTAMP_NTP, load_be64(payload + STAMP_TIMESTAMP), 0,
				 RIG_UTC_OFFSET_NS) -
		timestamp_decode(TIMESTAMP_NTP, load_be64(payload + STAMP_RECEIVE_TIMESTAMP), 0,
				 RIG_UTC_OFFSET_NS);
	return true;
}

/* Ten packets at once, into a bucket of three that earns one a millisecond. */
static void
check_bucket(const char *policy)
{
	struct rig *rig = rig_create(fast_path_usable(0), policy);
	uint32_t count = 0;
	struct times reply;

	for (int i = 0; i < 10; i++)
		send_from(1, i, "");
	for (int us = 0; us < 10000; us++) {
		rig_run(rig, us > 0 ? NS_PER_US : 0);
		for (; take(&reply); count++) {
			int64_t due_ns = MAX((int)count - 2, 0) * NS_PER_MS;

			cr_assert_eq(reply.sequence, count);
			cr_assert(reply.residence_ns >= due_ns &&
				  reply.residence_ns <= due_ns + NS_PER_US);
		}
	}
	cr_assert_eq(count, 8);
	cr_assert_eq(rig->worker->counters.dropped[DROP_RATE_LIMITED], 2);
	rig_destroy(rig);
}

Test(scheduling, a_packet_rate_delays_then_drops)
{
	check_bucket("peer set 192.0.2.1 rate 1000pps burst 3 max-delay 5ms");
}

Test(scheduling, a_bit_rate_counts_the_ip_packet)
{
	check_bucket("peer set 192.0.2.1 rate 576kbit burst 3 max-delay 5500us");
}

Test(scheduling, a_debt_survives_other_changes_but_not_a_new_rate)
{
	struct rig *rig = rig_create(NULL, "peer set 192.0.2.1 rate 1pps burst 1 max-delay 0");
	const char *const changes[] = {"peer set 192.0.2.1 rate 1pps burst 1 max-delay 0 dscp 0",
				       "peer set 192.0.2.1 rate 2pps burst 1 max-delay 0"};

	send_from(1, 0, "");
	rig_run(rig, 0);
	cr_assert_eq(rig_drain(), 1);
	for (size_t i = 0; i < 2; i++) {
		rig_configure(rig, changes[i]);
		send_from(1, 1 + i, "");
		rig_run(rig, NS_PER_MS);
		cr_assert_eq(rig_drain(), i);
	}
	rig_destroy(rig);
}

Test(scheduling, a_lifted_limit_lets_no_reply_pass_those_that_wait)
{
	for (unsigned int rank = 0; rank == 0 || fast_path_usable(rank - 1) != NULL; rank++) {
		struct rig *rig =
			rig_create(fast_path_usable(rank),
				   "peer set 192.0.2.1 rate 1000pps burst 1 sequence stateless");
		uint32_t count = 0;
		struct times reply;

		for (uint32_t sequence = 0; sequence < 200; sequence++) {
			if (sequence == 10)
				rig_configure(rig, "peer set 192.0.2.1 sequence stateless");
			send_from(1, sequence, "");
			for (rig_run(rig, 100 * NS_PER_US); take(&reply); count++)
				cr_assert_eq(reply.sequence, count);
		}
		cr_assert(count == 200 && reply.residence_ns == 0);
		rig_destroy(rig);
	}
}

/* The worker is held up while many replies wait, and then finds full bursts at every poll. */
static void
drain_after_stall(const struct fast_path *fast_path, int polls)
{
	struct rig *rig =
		rig_create(fast_path, "peer set 192.0.2.1 rate 1Mpps burst 1000 max-delay 1ms");
	const struct counters *counters = &rig->worker->counters;

	for (uint32_t sequence = 0; sequence < 2000; sequence++) {
		send_from(1, sequence, "");
		rig_run(rig, 0);
	}
	cr_assert_eq(rig->worker->scheduler->waiting, 1000);
	rig->timebase.steady.base_ns += 150 * NS_PER_MS;
	for (int poll = 0; poll < polls; poll++) {
		for (int i = 0; i < MAX_BURST; i++)
			send_from(1, 0, "");
		rig->timebase.steady.base_ns += MAX_BURST * NS_PER_US;
		worker_step(rig->worker);
		rig_drain();
	}
	cr_assert_eq(counters->events[EVENT_REFLECTED], counters->events[EVENT_RECEIVED]);
	rig_destroy(rig);
}

Test(scheduling, a_backlog_drains_under_load_after_a_stall)
{
	drain_after_stall(fast_path_usable(0), 30);
}

Test(scheduling, a_backlog_of_the_plain_path_drains_too)
{
	/* It gains only BURST replies a poll. */
	drain_after_stall(NULL, 45);
}

Test(scheduling, a_flow_without_a_session_is_told_nothing_of_another_flows_reply)
{
	struct rig *rig = rig_create(NULL, "set sessions 1");
	struct rig_frame frame;
	size_t length;

	rig_time(rig, RIG_SCHEDULED);
	for (uint16_t port = 1; port <= 4; port++) {
		send_from(port, 0, "80070010 00000000 0000000000000000 00000000");
		rig_run(rig, NS_PER_MS);
		cr_assert(rig_take(&frame));
		/* RFC 8972, section 4.7: no number, no timestamp, and the method SW Local. */
		cr_assert_arr_eq(rig_payload(&frame, &length) + STAMP_BASE_LEN + TLV_HEADER_LEN,
				 ((uint8_t[16]){[12] = 2}), 16);
	}
	cr_assert_eq(rig->worker->counters.events[EVENT_SESSIONLESS], 3);
	rig_destroy(rig);
}

Test(scheduling, the_longest_train_keeps_its_pace_in_one_mbuf)
{
	struct rig *rig = rig_create(NULL, TRAINS);
	const int64_t interval_ns = 0x2711, step_ns = 700;
	uint32_t count = 0;
	struct times reply;

	send_from(1, 0, "800c0008 0064 ffff 00002711");
	for (rig_run(rig, 0); count < UINT16_MAX; rig_run(rig, step_ns)) {
		for (; take(&reply); count++) {
			int64_t late_ns = reply.residence_ns - count * interval_ns;

			if (reply.sequence != count || late_ns < 0 || late_ns >= step_ns + SLOT_NS)
				cr_assert_fail("reply %u is %ld ns late", count, late_ns);
			if (count == 30000)
				cr_assert_eq(rte_mempool_in_use_count(rig_port()->pool), 1);
		}
	}
	cr_assert(scheduler_is_empty(rig->worker->scheduler));
	rig_destroy(rig);
}

Test(scheduling, a_step_of_the_clock_cannot_come_between_t2_and_t3)
{
	struct rig *rig = rig_create(NULL, TRAINS);
	struct times reply;

	send_from(1, 0, "800c0008 0000 0002 ee6b2800");
	rig_run(rig, 0);
	rig_drain();
	rig->timebase.utc_offset_ns -= 3600 * NS_PER_S;
	rig_run(rig, 4 * NS_PER_S - SLOT_NS);
	cr_assert_not(take(&reply));
	rig_run(rig, SLOT_NS);
	cr_assert(take(&reply) && reply.residence_ns == 4 * NS_PER_S);
	rig_destroy(rig);
}

Test(scheduling, thousands_of_overdue_trains_delay_no_ordinary_reply)
{
	struct rig *rig = rig_create(fast_path_usable(0), "set backlog 6000;" TRAINS);
	struct times reply;

	for (int port = 1; port <= 3001; port++)
		send_from(port, 0, "800c0008 0000 0064 000f4240");
	rig_run(rig, 0);
	cr_assert_eq(rig_drain(), 3001);
	cr_assert_eq(rig->worker->counters.events[EVENT_TRAINS_LIMITED], 1);
	rig->timebase.steady.base_ns += NS_PER_MS + SLOT_NS;
	send_from(5000, 0, "");
	worker_step(rig->worker);
	cr_assert(take(&reply) && reply.residence_ns == 0);
	cr_assert_leq(rig_drain(), BURST);
	rig_destroy(rig);
}

Test(scheduling, a_train_faster_than_the_sessions_rate_is_refused)
{
	struct rig *rig = rig_create(NULL, TRAINS " rate 1000pps burst 2");

	send_from(1, 0, "800c0008 0000 0064 0007a120");
	send_from(2, 0, "800c0008 0000 0064 000f4240");
	rig_run(rig, 0);
	for (int ms = 0; ms < 100; ms++)
		rig_run(rig, NS_PER_MS);
	cr_assert_eq(rig->worker->counters.events[EVENT_TRAINS_LIMITED], 1);
	cr_assert_eq(rig_drain(), 101);
	rig_destroy(rig);
}

Test(scheduling, a_full_transmit_queue_is_a_named_drop)
{
	struct rig *rig = rig_create(fast_path_usable(0), "");

	for (int i = 0; i < 5000; i++) {
		send_from(1, i, "");
		rig_run(rig, 1);
	}
	cr_assert_gt(rig->worker->counters.dropped[DROP_TX_FULL], 0);
	cr_assert_eq(rig_drain() + rig->worker->sessions.extra[0].dropped, 5000);
	rig_destroy(rig);
}

Test(scheduling, only_idle_sessions_expire)
{
	struct rig *rig = rig_create(fast_path_usable(0), "set session-timeout 8s");

	send_from(1, 0, "");
	for (int tenth = 0; tenth <= 200; tenth++) {
		send_from(2, tenth, "");
		rig_run(rig, tenth > 0 ? NS_PER_S / 10 : 0);
		if (tenth < 80 || tenth > 90)
			cr_assert_eq(rig->worker->sessions.active, tenth < 80 ? 2 : 1);
	}
	cr_assert_eq(rig->worker->sessions.hot[1].replies, 201);
	rig_destroy(rig);
}

Test(scheduling, replies_in_fragments_leave_buffers_for_reassembly)
{
	struct rig *rig = rig_create(NULL, "peer set 192.0.2.1 rate 1pps burst 1 max-delay 60s");

	for (uint32_t id = 0; id < 50; id++) {
		const struct rig_frame whole =
			rig_build((struct rig_request[]){rig_request(false, id, "")});
		const size_t headers = ETHERNET_HEADER_LEN + IPV4_HEADER_LEN;
		struct envelope envelope = rig_request(false, id, "").envelope;

		for (size_t offset = 0; offset <= 32; offset += 32) {
			struct rig_frame piece = {.length = offset == 0 ? headers + 32
									: whole.length - 32};

			envelope.ident =
				id << 16 | (offset == 0 ? IPV4_MORE_FRAGMENTS : offset / 8);
			memcpy(piece.bytes + headers, whole.bytes + headers + offset,
			       piece.length - headers);
			frame_write_headers(&envelope, NULL, piece.bytes + headers,
					    piece.length - headers);
			rig_send(&piece, 0);
		}
		rig_run(rig, 1);
	}
	cr_assert_eq(rig->worker->scheduler->waiting, REASSEMBLY_SLOTS / 2);
	cr_assert_eq(rig->worker->counters.dropped[DROP_BACKLOG_FULL],
		     50 - 1 - REASSEMBLY_SLOTS / 2);
	rig_destroy(rig);
}
