/* SPDX-License-Identifier: BSD-3-Clause */
/* Streaks on wild paths, and then in the cases that are too rare for chance to find. */
#include <stdlib.h>

#include "sender/window.h"
#include "twins.h"

#define GAP (10 * NS_PER_MS)
#define LENGTH (1000 * GAP)
#define ESTIMATE_PTP 0xc001

/* Enough for a loss to pass out of loss.c's horizon, and a bucket's count out of its low half. */
#define LONG_RUN 80000

/* STREAK_SEEDS asks for a longer search. */
Test(streaks, change_no_probe_result_or_finding)
{
	const uint64_t seeds = strtoull(getenv("STREAK_SEEDS") ?: "300", NULL, 10);

	for (uint64_t seed = 1; seed <= seeds; seed++) {
		twins_start_wild(seed);
		twins_finish();
	}
	/* Both ways must have had their share of the work. */
	cr_expect(twins.probes_in_streaks > twins.probes / 2 &&
			  twins.probes_in_streaks < twins.probes,
		  "%lu of %lu probes", twins.probes_in_streaks, twins.probes);
	cr_expect(twins.replies_in_streaks > twins.replies / 4 &&
			  twins.replies_in_streaks < twins.replies,
		  "%lu of %lu replies", twins.replies_in_streaks, twins.replies);
}

static struct sender_config
usual_config(void)
{
	return (struct sender_config){.interval = GAP,
				      .timeout = 500 * GAP,
				      .duration = 900 * GAP,
				      .window = 1024,
				      .closing_probes = true,
				      .format = SENDER_STAMP,
				      .ttl = 255};
}

static void
start_usual(void)
{
	const struct sender_config config = usual_config();

	twins_start_calm(&config, LENGTH);
}

/* A monitor ends batches for reasons of its own, which would hide the window's. */
static void
start_without_monitors(void)
{
	const struct sender_config config = usual_config();

	twins_start_calm(&config, 0);
}

/* Stops between two probes, when no reply is on its way. */
static void
go_on(int64_t probes)
{
	twins_run_until((twins.now / GAP + probes) * GAP + GAP / 2);
}

static void
go_on_and_finish(void)
{
	go_on(50);
	twins_compare();
	twins_finish();
}

/* The probes behind the next one wait for it, and are then settled in batches. */
static void
hold_next_reply(void)
{
	twins.path.hold = 400 * GAP;
	go_on(5);
}

Test(streaks, change_nothing_long_after_a_loss)
{
	struct sender_config config = usual_config();

	config.duration = LONG_RUN * GAP;
	/* The delays fall in one bucket, and then in many. */
	for (int64_t jitter = 1; jitter <= 1000; jitter *= 1000) {
		twins_start_calm(&config, 2 * config.duration);
		twins.path.jitter = jitter;
		go_on(100);
		twins.path.dark = 2;
		go_on(LONG_RUN / 2);
		twins_compare();
		cr_expect_eq(twins.fast.sender->loss.count, 1);
		go_on(LONG_RUN / 2);
		twins_compare();
		cr_expect_eq(twins.fast.sender->loss.count, 0);
		twins_finish();
	}
	cr_expect_gt(twins.replies_in_streaks, twins.replies * 9 / 10);
}

Test(streaks, stop_sending_when_the_front_asks)
{
	struct streak_probe probe;

	start_usual();
	streak_end(twins.streak);
	streak_begin(twins.streak, GAP / 2);
	cr_assert(streak_send(twins.streak, 0, 1, &probe));
	cr_expect_eq(probe.next_event, GAP / 2);
	cr_expect_not(streak_send(twins.streak, GAP, 1 + GAP, &probe));
}

Test(streaks, take_no_reply_that_lacks_the_echoed_fields)
{
	start_usual();
	twins.path.stateless = true;
	twins.path.cut_to = STAMP_SENDER_TIMESTAMP + 4;
	go_on_and_finish();
	cr_expect_eq(twins.replies_in_streaks, 0);
}

Test(streaks, take_no_reply_to_a_probe_that_was_taken_back)
{
	start_usual();
	go_on(50);
	twins_run_until((twins.now / GAP + 1) * GAP);
	ON_BOTH(sender_unsend(twin->sender));
	go_on_and_finish();
}

/* Replies that are cut short do not show that the probe had a further TLV. */
Test(streaks, leave_the_probe_that_asks_for_proof_to_the_plain_path)
{
	start_usual();
	twins.path.stateless = true;
	twins.path.cut_to = STAMP_BASE_LEN;
	go_on(50);
	ON_BOTH(twin->sender->proof =
			((struct proof){.asked = true, .probe = twin->sender->next_sequence}));
	go_on_and_finish();
}

Test(streaks, heed_ce_that_was_too_soon_after_the_last)
{
	struct sender_config config = usual_config();

	config.tos = config.reply_tos = ECN_ECT1;
	twins_start_calm(&config, LENGTH);
	go_on(50);
	ON_BOTH(twin->sender->congestion.reduced_at = twins.now + 3 * GAP);
	twins.path.tos_change[REVERSE] = ECN_CE ^ ECN_ECT1;
	go_on_and_finish();
}

static void
flip_z_bit(struct wild_reply *reply)
{
	reply->bytes[STAMP_ERROR_ESTIMATE] ^= 0x40;
}

/* Each clock moves by too little to be a jump, but enough to change how it is read. */
Test(streaks, notice_a_clock_that_creeps_over_a_limit)
{
	static const int64_t limits[] = {-36 * NS_PER_S, -SENDER_MAX_TIME};

	for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
		start_usual();
		twins.meddle = i == 1 ? flip_z_bit : NULL;
		twins.path.estimate = ESTIMATE_PTP;
		twins.path.clock_offset = limits[i] + 200 * NS_PER_US;
		go_on(50);
		twins.path.clock_offset -= 400 * NS_PER_US;
		go_on_and_finish();
	}
}

Test(streaks, notice_ptp_timestamps_that_change_from_utc_to_tai)
{
	start_usual();
	twins.path.estimate = ESTIMATE_PTP;
	twins.path.tai_offset = 0;
	go_on(50);
	twins.path.tai_offset = 37;
	go_on_and_finish();
}

static void
borrow_a_second(struct wild_reply *reply)
{
	uint8_t *t3 = reply->bytes + STAMP_TIMESTAMP;

	store_be64(t3, load_be64(t3) - (UINT64_C(1) << 32) + NS_PER_S);
}

Test(streaks, notice_ptp_timestamps_with_too_many_nanoseconds)
{
	start_usual();
	twins.path.estimate = ESTIMATE_PTP;
	go_on(50);
	twins.meddle = borrow_a_second;
	go_on_and_finish();
}

static void
erase_t2(struct wild_reply *reply)
{
	store_be64(reply->bytes + STAMP_RECEIVE_TIMESTAMP, 0);
}

Test(streaks, copy_no_reply_without_times)
{
	start_usual();
	go_on(50);
	twins.meddle = erase_t2;
	twins.path.number--;
	go_on(1);
	twins.meddle = NULL;
	go_on_and_finish();
}

static uint8_t far_octet;

static void
put_cos_last(struct wild_reply *reply)
{
	uint8_t *tlvs = reply->bytes + STAMP_BASE_LEN;

	tlv_put_header(tlv_put_header(tlvs, 0, TLV_EXTRA_PADDING, 4) + 4, 0, TLV_COS, 4);
	reply->bytes[56] = far_octet;
}

static void
split_padding(struct wild_reply *reply)
{
	uint8_t *first = reply->bytes + STAMP_BASE_LEN;

	tlv_put_header(tlv_put_header(first, 0, TLV_EXTRA_PADDING, 8) + 8, far_octet,
		       TLV_EXTRA_PADDING, 0);
}

Test(streaks, notice_a_change_in_a_tlv_far_into_the_reply)
{
	for (int i = 0; i < 2; i++) {
		struct sender_config config = usual_config();

		config.tlvs = TLV_BIT(TLV_COS);
		config.size = 60;
		twins_start_calm(&config, LENGTH);
		twins.meddle = i == 0 ? put_cos_last : split_padding;
		far_octet = 0;
		go_on(50);
		far_octet = TLV_I;
		go_on_and_finish();
	}
}

Test(streaks, notice_numbers_and_a_clock_that_go_back_together)
{
	start_usual();
	go_on(50);
	twins.path.number -= 20;
	twins.path.clock_offset -= 5 * GAP;
	go_on_and_finish();
}

static void
copy_under_far_number(struct wild_reply *reply)
{
	struct wild_reply copy = *reply;

	store_be32(copy.bytes, load_be32(copy.bytes) + 1000);
	wild_path_launch(&twins.path, &copy, twins.now + 1);
	twins.meddle = NULL;
}

Test(streaks, settle_no_batch_across_a_new_run_of_numbers)
{
	start_without_monitors();
	go_on(50);
	hold_next_reply();
	twins.meddle = copy_under_far_number;
	go_on(450);
	go_on_and_finish();
}

Test(streaks, settle_no_batch_after_numbers_that_went_back)
{
	struct sender_config config = usual_config();

	config.duration = 2 * LENGTH;
	twins_start_calm(&config, LENGTH);
	go_on(300);
	twins.path.number -= 100;
	go_on(60);
	twins.path.number -= 100;
	/* The disorder is 140, so this loss is placed 284 answers later, just within its interval.
	 */
	go_on(340);
	twins.path.dark = 1;
	go_on_and_finish();
}

Test(streaks, settle_no_batch_after_an_unused_sequence_number)
{
	start_without_monitors();
	go_on(50);
	hold_next_reply();
	ON_BOTH(sender_window_skip(twin->sender));
	go_on(450);
	go_on_and_finish();
}

Test(streaks, settle_no_batch_across_jumps_of_the_clock)
{
	start_usual();
	go_on(50);
	hold_next_reply();
	for (int jump = 0; jump < 4; jump++) {
		twins.path.clock_offset += NS_PER_S;
		go_on(1);
	}
	go_on(450);
	go_on_and_finish();
}

Test(streaks, settle_no_batch_across_a_pause)
{
	start_usual();
	go_on(50);
	hold_next_reply();
	ON_BOTH(sender_defer(twin->sender, twins.now + 3 * NS_PER_S));
	go_on(450);
	go_on_and_finish();
}
