/* SPDX-License-Identifier: BSD-3-Clause */
/* How sessions come by their plans, share them and give them up. */
#include <criterion/criterion.h>

#include "support/rig.h"
#include "wire/tlv.h"

#define FOLLOW_UP "80070010 00000000 0000000000000000 00000000"
#define DIRECT "8005000c 00000001 00000000 00000000"

static void
exchange(struct rig *rig, uint16_t port, const struct rig_request *model)
{
	struct rig_request request = *model;

	request.src_port = port;
	rig_send((struct rig_frame[]){rig_build(&request)}, 0);
	rig_run(rig, NS_PER_US);
	/* An assertion that holds is too slow to make for every packet. */
	if (rig_drain() != 1)
		cr_assert_fail("port %u got no reply", port);
}

/* Returns how many of these packets the fast path took. */
static uint64_t
repeat(struct rig *rig, uint16_t port, const char *tlvs, int count)
{
	const struct rig_request request = rig_request(false, 0, tlvs);
	const uint64_t before = rig->worker->counters.events[EVENT_FAST_PATH];

	for (int i = 0; i < count; i++)
		exchange(rig, port, &request);
	return rig->worker->counters.events[EVENT_FAST_PATH] - before;
}

/* Each number gives other TLVs: unknown ones, of its own types. */
static void
send_novelty(struct rig *rig, uint16_t port, uint32_t number)
{
	struct rig_request request = rig_request(false, number, "80200000 80200000 80200000");

	for (size_t i = 0; i < 3; i++)
		request.payload[STAMP_BASE_LEN + TLV_HEADER_LEN * i + 1] += number >> 7 * i & 0x7f;
	exchange(rig, port, &request);
}

static unsigned int
plans_of(const struct rig *rig)
{
	return rig->worker->sessions.plans->active;
}

Test(plans, senders_share_one_whatever_their_padding)
{
	struct rig *rig = rig_create(fast_path_usable(0), "");

	cr_assert_eq(repeat(rig, 1, FOLLOW_UP "80010001 11", 10), 8);
	cr_assert_eq(repeat(rig, 2, FOLLOW_UP "80010003 223344", 10), 8);
	cr_assert_eq(repeat(rig, 1, FOLLOW_UP "80010000", 10), 10);
	cr_assert_eq(plans_of(rig), 1);
	rig_destroy(rig);
}

Test(plans, cos_and_padding_need_none)
{
	struct rig *rig = rig_create(fast_path_usable(0), "");

	cr_assert_eq(repeat(rig, 1, "", 10), 9);
	cr_assert_eq(repeat(rig, 1, "80040004 b8004000", 10), 10);
	cr_assert_eq(repeat(rig, 1, "80040004 b8004000 80010002 1122", 10), 10);
	cr_assert_eq(repeat(rig, 1, "80010002 1122", 10), 10);
	cr_assert_eq(plans_of(rig), 0);
	rig_destroy(rig);
}

Test(plans, a_session_that_changes_its_tlvs_soon_has_a_new_one)
{
	struct rig *rig = rig_create(fast_path_usable(0), "");

	cr_assert_eq(repeat(rig, 1, FOLLOW_UP, 10), 8);
	cr_assert_geq(repeat(rig, 1, DIRECT, 20), 12);
	cr_assert_eq(plans_of(rig), 1);
	rig_destroy(rig);
}

Test(plans, they_end_with_their_sessions_and_with_the_rules)
{
	struct rig *rig = rig_create(fast_path_usable(0), "set session-timeout 1s");

	repeat(rig, 1, FOLLOW_UP, 3);
	repeat(rig, 2, DIRECT, 3);
	rig_configure(rig, "set session-timeout 1s");
	repeat(rig, 1, "", 1);
	cr_assert_eq(plans_of(rig), 1);
	for (int i = 0; i < 20; i++)
		rig_run(rig, 100 * NS_PER_MS);
	cr_assert_eq(plans_of(rig), 0);
	rig_destroy(rig);
}

Test(plans, a_sender_that_never_repeats_holds_one_and_disturbs_none)
{
	struct rig *rig = rig_create(fast_path_usable(0), "");

	repeat(rig, 1, FOLLOW_UP, 2);
	for (uint32_t number = 0; number < 20 * PLAN_NUMBERS; number++)
		send_novelty(rig, 2, number);
	cr_assert_eq(plans_of(rig), 2);
	cr_assert_eq(repeat(rig, 1, FOLLOW_UP, 10), 10);
	cr_assert_eq(repeat(rig, 3, DIRECT, 10), 8);
	rig_destroy(rig);
}

Test(plans, thousands_of_such_senders_leave_half_of_the_table)
{
	struct rig *rig = rig_create(fast_path_usable(0), "");

	repeat(rig, 1, FOLLOW_UP, 2);
	for (uint32_t number = 0; number < 20 * 3000; number++)
		send_novelty(rig, 100 + number % 3000, number);
	cr_assert_eq(plans_of(rig), PLAN_NUMBERS / 2);
	cr_assert_eq(repeat(rig, 1, FOLLOW_UP, 10), 10);
	cr_assert_eq(repeat(rig, 2, DIRECT, 10), 7);
	rig_destroy(rig);
}

Test(plans, a_full_table_sends_new_shapes_to_the_plain_path)
{
	struct rig *rig = rig_create(fast_path_usable(0), "");

	for (uint32_t number = 0; number < 3 * 2000; number++)
		send_novelty(rig, 100 + number / 3, number / 3);
	cr_assert_eq(plans_of(rig), PLAN_NUMBERS - 1);
	cr_assert_eq(repeat(rig, 1, FOLLOW_UP, 10), 0);
	rig_destroy(rig);
}
