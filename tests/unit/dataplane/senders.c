/* SPDX-License-Identifier: BSD-3-Clause */
/* Senders on a worker: the frames of streaks, replies among test packets, and the turns of paths.
 */
#include <criterion/criterion.h>
#include <rte_jhash.h>

#include "dataplane/sender/service.h"
#include "sender/options.h"
#include "support/rig.h"

#define FIRST_PORT 50000
#define FAR_PORT 40000
#define SESSIONS 12
#define GAP_NS (10 * NS_PER_US)
#define AWAY_NS (7 * NS_PER_US)

static struct rig *rig;
static struct sender_run *run;

static struct sender_setup
usual_setup(bool v6, uint32_t vlan)
{
	struct probe_options options = probe_options_default();
	struct sender_setup setup = {.envelope = rig_request(v6, 0, "").envelope,
				     .first_port = FIRST_PORT,
				     .dst_port = FAR_PORT,
				     .sessions = SESSIONS};

	options.interval = SESSIONS * GAP_NS;
	options.timeout = 10 * NS_PER_MS;
	setup.config = probe_options_config(&options, SESSIONS);
	setup.config.tos = setup.config.reply_tos = 0xb9;
	setup.envelope = envelope_reversed(&setup.envelope);
	setup.envelope.tag_count = vlan_write_tags(setup.envelope.tags, vlan);
	return setup;
}

static void
create(const struct sender_setup *setup)
{
	struct cause cause;

	rig = rig_create(fast_path_usable(0), "");

	struct sender_service *service = sender_service_create(rig->worker);
	const struct sender_ports ports = {FIRST_PORT, FIRST_PORT + SESSIONS - 1, service->inbox,
					   0};

	services_add(rig->worker, service);
	cr_assert_eq(table_put(&rig->config->rules.tables[RULES_SENDER_PORTS], &ports, &cause), 0);
	cr_assert_geq(rules_seal(&rig->config->rules), 0);
	run = sender_run_create(setup, service);
}

static void
start(const struct sender_setup *setup)
{
	create(setup);
	/* It was started by the real clock. */
	rig_run(rig, run->started_ns - rig->timebase.steady.base_ns - GAP_NS);
	sender_run_attach(rig->worker, run);
}

static void
stop(void)
{
	sender_run_detach(rig->worker, run);
	sender_run_destroy(run);
	rig_drain();
	rig_destroy(rig);
}

/* RFC 8762, figure 5, from a stateless reflector that takes 1 us and knows no TLV. */
static void
reply_to(struct rig_frame *probe, int64_t timestamp_ns, bool damaged)
{
	struct rig_request reply = {.src_port = FAR_PORT};
	struct frame frame;
	const uint8_t *payload = rig_payload(probe, &reply.length);

	frame_parse(&frame, probe->bytes, probe->length);
	reply.envelope = envelope_reversed(&frame.envelope);
	reply.dst_port = load_be16(frame.l4);
	memcpy(reply.payload, payload, reply.length);
	memcpy(reply.payload + 24, payload, 14);
	store_be64(reply.payload + 16, load_be64(payload + 4) + 4295);
	store_be64(reply.payload + 4, load_be64(payload + 4) + 8590);
	reply.payload[40] = 255;
	reply.length = MAX(reply.length, 41);

	struct rig_frame built = rig_build(&reply);

	built.bytes[built.length - 1] ^= damaged;
	built.timestamp_ns = timestamp_ns;
	rig_send(&built, 0);
}

static struct rig_frame
next_probe(void)
{
	struct rig_frame frame;

	rig_run(rig, GAP_NS - AWAY_NS);
	for (int tries = 0; tries < 1000 && !rig_has_sent(); tries++)
		rig_run(rig, NS_PER_US);
	if (!rig_take(&frame))
		cr_assert_fail("no probe");
	return frame;
}

static struct sender_results *
totals(void)
{
	static struct sender_results all;

	memset(&all, 0, sizeof(all));
	for (size_t session = 0; session < run->sessions; session++)
		sender_results_merge(&all, sender_results(sender_run_engine(run, session)));
	return &all;
}

/* A session's first probe is written by the plain path, and its later ones by a streak. */
static void
expect_like_first(struct sender_setup setup)
{
	static struct rig_frame first[SESSIONS];

	start(&setup);
	cr_assert_not_null(run->template);
	for (uint32_t i = 0; i < 5 * SESSIONS; i++) {
		struct rig_frame probe = next_probe(), *model = &first[i % SESSIONS];
		size_t length;
		uint8_t *payload = rig_payload(&probe, &length);

		reply_to(&probe, 0, false);
		cr_assert_eq(load_be32(payload), i / SESSIONS);
		cr_assert_eq(timestamp_decode(TIMESTAMP_NTP, load_be64(payload + 4), 0,
					      RIG_UTC_OFFSET_NS),
			     RIG_UTC_OFFSET_NS + rig->worker->arrival.now_ns);
		/* The UDP checksum, which rig_payload() has checked, comes just before those two.
		 */
		memset(payload - 2, 0, 14);
		if (i < SESSIONS)
			*model = probe;
		cr_assert_eq(probe.length, model->length);
		cr_assert_arr_eq(probe.bytes, model->bytes, probe.length, "probe %u", i);
		rig_run(rig, AWAY_NS);
	}
	cr_expect_eq(totals()->counters[COUNT_RECEIVED], 5 * SESSIONS);
	stop();
}

Test(senders, a_streak_sends_the_frames_that_the_plain_path_does)
{
	static const uint32_t vlans[] = {0, 5, 5 << 12 | 6};
	static const uint16_t sizes[] = {0, 14, 15, 57, 1400};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(vlans) * ARRAY_SIZE(sizes); i++) {
		struct sender_setup setup = usual_setup(i % 2, vlans[i % 3]);

		setup.config.size = sizes[i % 5];
		if (setup.config.size == 14 || setup.config.size == 15) {
			setup.config.format = SENDER_TWAMP;
			setup.config.tlvs = 0;
		}
		expect_like_first(setup);
	}
}

Test(senders, a_streak_follows_a_new_next_hop)
{
	const struct sender_setup setup = usual_setup(false, 0);

	start(&setup);
	for (int i = 0; i < 3 * SESSIONS; i++)
		next_probe();
	run->envelope.dst_mac[5] = 0x77;
	cr_expect_eq(next_probe().bytes[5], 0x77);
	stop();
}

Test(senders, test_packets_among_the_replies_keep_their_own_receive_timestamps)
{
	const struct sender_setup setup = usual_setup(false, 0);

	start(&setup);
	rig_time(rig, RIG_TIMESTAMPED);
	for (uint32_t i = 0; i < 20 * SESSIONS; i++) {
		struct rig_frame probe = next_probe(), answer;
		const struct rig_request request = rig_request(i % 2, i, "");
		struct rig_frame test_packet = rig_build(&request);
		const int64_t sent_ns = rig->worker->arrival.now_ns;
		size_t length;

		test_packet.timestamp_ns = sent_ns + 5000;
		reply_to(&probe, sent_ns + 2000, true);
		reply_to(&probe, sent_ns + 4000, false);
		rig_send(&test_packet, 0);
		rig_run(rig, AWAY_NS);
		cr_assert(rig_take(&answer));

		const uint64_t t2 = load_be64(rig_payload(&answer, &length) + 16);

		cr_assert_eq(timestamp_decode(TIMESTAMP_NTP, t2, 0, RIG_UTC_OFFSET_NS),
			     RIG_UTC_OFFSET_NS + test_packet.timestamp_ns - rig->time.ingress_ns);
	}
	cr_expect_eq(run->bad_replies, 20 * SESSIONS);
	cr_expect_eq(totals()->rtt.range.count, 20 * SESSIONS);
	cr_expect_eq(totals()->rtt.range.min, totals()->rtt.range.max);
	stop();
}

Test(senders, the_flows_of_paths_have_one_turn_a_round_in_changing_order)
{
	struct sender_setup setup = usual_setup(false, 0);
	bool followed[SESSIONS][SESSIONS] = {0};
	unsigned int pairs = 0;

	setup.rotates = true;
	start(&setup);
	for (int round = 0; round < 60; round++) {
		uint32_t seen = 0;

		for (unsigned int turn = 0, last = 0; turn < SESSIONS; turn++) {
			struct rig_frame probe = next_probe();
			const unsigned int flow = load_be16(probe.bytes + 34) - FIRST_PORT;

			seen |= 1U << flow;
			pairs += turn > 0 && !followed[last][flow];
			followed[last][flow] |= turn > 0;
			last = flow;
		}
		cr_assert_eq(seen, (1U << SESSIONS) - 1, "round %d", round);
	}
	/* If the order only shifted, each flow would always follow the same one. */
	cr_expect_gt(pairs, 10 * SESSIONS);
	stop();
}

/** All that a run sent and found. */
struct story {
	struct finding_sink sink;
	uint64_t frames; /* a sum of their hashes, since sessions that are due together may swap */
	uint64_t intervals;
	uint64_t probes_in_intervals;
	uint64_t replies_in_intervals;
	struct sender_results midway;
	struct sender_results results;
};

static void
note_finding(struct finding_sink *sink, const struct finding *finding)
{
	struct story *story = (struct story *)sink;

	if (finding->kind != FOUND_INTERVAL)
		return;
	story->intervals++;
	story->probes_in_intervals += finding->interval.sent;
	story->replies_in_intervals += finding->interval.received;
}

/* Loses one probe in about a hundred, and lets up to three leave together. */
static void
exchange(struct story *story, int steps)
{
	for (struct rig_frame probe; steps > 0; steps--) {
		rig_run(rig, (1 + steps % 3) * GAP_NS);
		while (rig_take(&probe)) {
			const uint32_t hash = rte_jhash(probe.bytes, probe.length, 0);

			story->frames += hash + probe.timestamp_ns;
			if (hash % 100 != 0)
				reply_to(&probe, rig->worker->arrival.now_ns + GAP_NS, false);
		}
	}
}

static void
tell_story(struct story *story, struct sender_setup setup, enum rig_timing timing, bool streaks)
{
	*story = (struct story){.sink = {note_finding}};
	setup.interval_length = 4 * NS_PER_MS;
	setup.sink = &story->sink;
	setup.owners = story;
	create(&setup);
	rig_time(rig, timing);
	cr_assert_not_null(run->template);
	if (!streaks)
		run->template = NULL;
	run->started_ns = rig->timebase.steady.base_ns + GAP_NS;
	for (uint32_t session = 0; session < run->sessions; session++) {
		const int64_t first_ns = run->started_ns + sender_run_stagger(run, session);

		sender_start_at(sender_run_engine(run, session), first_ns);
		agenda_move(&run->agenda, session, first_ns);
	}
	run->service->pool_first = FIRST_PORT;
	run->service->pool_size = run->pooled ? SESSIONS : 0;
	run->via = run->aim.via = (struct ip_addr){0};
	sender_run_attach(rig->worker, run);
	exchange(story, 500);
	story->midway = *totals();
	exchange(story, 200);

	rig->timebase.utc_offset_ns += 3 * NS_PER_S;
	exchange(story, 500);

	run->aim.target = ip_from_v4((const uint8_t[]){192, 0, 2, 77});
	sender_run_steer(rig->worker, run);
	exchange(story, 500);

	/* Nothing takes the frames, so the transmit queue fills in the middle of a batch. */
	for (int step = 0; step < 1500; step++)
		rig_run(rig, 3 * GAP_NS);
	story->frames += rig_drain();
	exchange(story, 1000);

	sender_run_finish(rig->worker, run);
	for (int step = 0; step < 1000 && run->ended_ns == 0; step++) {
		exchange(story, 1);
		rig_run(rig, NS_PER_MS);
	}
	cr_expect_neq(run->ended_ns, 0);
	story->results = *totals();
	stop();
}

Test(senders, streaks_change_nothing_in_an_eventful_run)
{
	static const enum rig_timing timings[] = {RIG_UNTIMED, RIG_CORRECTED, RIG_SCHEDULED};
	static struct story plain, fast;

	for (size_t i = 0; i < 2 * ARRAY_SIZE(timings); i++) {
		struct sender_setup setup = usual_setup(false, 0);
		const uint64_t *counters = fast.results.counters;

		setup.config.window = 2048;
		/* Half of the runs are pooled, and so have one session. */
		if (i % 2 == 1) {
			setup.first_port = 0;
			setup.sessions = 1;
			setup.config.interval = GAP_NS;
		}
		tell_story(&plain, setup, timings[i / 2], false);
		tell_story(&fast, setup, timings[i / 2], true);
		cr_expect_eq(fast.frames, plain.frames, "run %zu", i);
		cr_expect_arr_eq(&fast, &plain, sizeof(fast), "run %zu", i);
		cr_expect_gt(counters[COUNT_RECEIVED], 5000);
		cr_expect_gt(counters[COUNT_SKIPPED_UNSENT], 300);
		cr_expect_eq(fast.probes_in_intervals, counters[COUNT_SENT]);
		cr_expect_eq(fast.replies_in_intervals, counters[COUNT_RECEIVED]);
	}
}
