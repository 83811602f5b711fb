/* SPDX-License-Identifier: BSD-3-Clause */
/* Two senders meet the same path. The one with streaks must send and find what the other does. */
#include <criterion/criterion.h>
#include <stdlib.h>

#include "monitor/monitor.h"
#include "sender/state.h"
#include "sender/streak.h"
#include "support/random.h"
#include "wild_path.h"

#define EPOCH (INT64_C(1800000000) * NS_PER_S)
#define NIC_EPOCH NS_PER_S

struct twin {
	struct finding_sink sink;
	struct sender *sender;
	struct monitor *monitor;
	int64_t next_event;
	uint64_t findings;
	uint64_t digest; /* of the findings */
};

static struct {
	uint64_t seed;
	uint64_t dice;
	struct sender_config config;
	struct twin plain, fast;
	struct streak *streak;
	struct wild_path path;
	int64_t now;
	int64_t step; /* of our clock */
	bool nic_times;
	uint64_t probes, probes_in_streaks, replies, replies_in_streaks;
} run;

#define PICK(...)                                                                                  \
	((const int64_t[]){__VA_ARGS__})[random_below(                                             \
		&run.dice, sizeof((const int64_t[]){__VA_ARGS__}) / sizeof(int64_t))]

#define INSIST(condition)                                                                          \
	do {                                                                                       \
		if (!(condition))                                                                  \
			cr_assert_fail("seed %lu, at %ld: %s", run.seed, run.now, #condition);     \
	} while (0)

static void
digest(struct twin *twin, int64_t value)
{
	twin->digest = (twin->digest ^ value) * UINT64_C(0x100000001b3) + (twin->digest >> 32);
}

static void
digest_delay(struct twin *twin, const struct history_delay *d)
{
	const int64_t all[] = {d->samples, d->min, d->mean,      d->p50,     d->p90,
			       d->p99,     d->max, d->ipdv_mean, d->ipdv_max};

	for (size_t i = 0; i < ARRAY_SIZE(all); i++)
		digest(twin, all[i]);
}

static void
put(struct finding_sink *sink, const struct finding *finding)
{
	struct twin *twin = (struct twin *)sink;
	const struct history_interval *v = &finding->interval;
	const int64_t all[] = {finding->kind,  finding->at,    v->start,     v->measured,
			       v->down,        v->sent,        v->received,  v->late,
			       v->reordered,   v->duplicates,  v->undecided, v->bursts,
			       v->clock_error, v->synchronised};

	twin->findings++;
	for (size_t i = 0; i < ARRAY_SIZE(all); i++)
		digest(twin, all[i]);
	digest_delay(twin, &v->rtt);
	for (int way = 0; way < DIRECTIONS; way++) {
		const struct history_direction *d = &v->directions[way];
		const int64_t more[] = {d->lost,
					d->bursts,
					d->reordered,
					d->ce_marks,
					d->hops,
					d->verdicts[0],
					d->verdicts[1],
					d->altered[0],
					d->altered[1],
					finding->changes.hops_since[way],
					finding->changes.altered_at[way][0],
					finding->changes.altered_at[way][1]};

		digest_delay(twin, &d->delay);
		for (size_t i = 0; i < ARRAY_SIZE(more); i++)
			digest(twin, more[i]);
	}
}

static int64_t
utc_now(void)
{
	return EPOCH + run.now + run.step;
}

static struct sender_config
choose_config(void)
{
	struct sender_config config = {
		.interval = PICK(NS_PER_US, 20 * NS_PER_US, 10 * NS_PER_MS),
		.poisson = PICK(0, 0, 0, 1),
		.seed = run.seed,
		.window = PICK(16, 256, 1024),
		.ignore_congestion = PICK(0, 1),
		.closing_probes = PICK(0, 1, 1),
		.format = PICK(SENDER_STAMP, SENDER_STAMP, SENDER_TWAMP),
		.timestamp_format = PICK(TIMESTAMP_NTP, TIMESTAMP_PTP),
		.size = PICK(0, 0, 44, 53, 56, 100),
		.ttl = 255,
		.tos = PICK(0, 0xb9),
	};

	config.timeout = PICK(10, 200, 5000) * config.interval;
	config.count = PICK(0, 2500);
	config.duration = config.count == 0 ? 3000 * config.interval : 0;
	config.reply_tos = config.tos;
	if (config.format == SENDER_TWAMP) {
		config.tos_field = TOS_FIELD_POSSIBLE;
	} else {
		config.ssid = PICK(0, 7);
		config.tlvs = PICK(0, TLV_BIT(TLV_COS), TLV_BIT(TLV_COS));
	}
	return config;
}

/* This is what a front does around any use of a sender that has a streak. */
#define ON_BOTH(statement)                                                                         \
	do {                                                                                       \
		streak_end(run.streak);                                                            \
		for (struct twin *twin = &run.plain; twin <= &run.fast; twin++) {                  \
			statement;                                                                 \
			reschedule(twin);                                                          \
		}                                                                                  \
	} while (0)

static void
reschedule(struct twin *twin)
{
	twin->next_event = sender_next_event(twin->sender);
	if (twin == &run.fast)
		streak_begin(run.streak, SENDER_NEVER);
}

static void
start(uint64_t seed)
{
	run.seed = run.dice = seed;
	run.now = run.step = 0;
	run.config = choose_config();
	run.nic_times = PICK(0, 0, 1);
	wild_path_start(&run.path, seed, run.config.interval);

	/* The short intervals keep their samples, and the long ones a histogram. */
	const int64_t length = PICK(100, 1000) * run.config.interval;

	for (struct twin *twin = &run.plain; twin <= &run.fast; twin++) {
		*twin = (struct twin){{put}, .sender = sender_create(&run.config, 0)};
		twin->monitor = monitor_init(calloc(1, monitor_size(&run.config, length)),
					     twin->sender, length, &twin->sink, twin);
	}
	INSIST(streak_suits(&run.config));
	run.streak = streak_init(aligned_alloc(CACHE_LINE, streak_size()), run.fast.sender);
	ON_BOTH(sender_set_clock(twin->sender, &(struct clock_quality){true, true, 37, 1000}));
}

/* Returns the length of the probe that is due, or 0. */
static size_t
write_plainly(struct twin *twin, uint8_t *payload, struct sender_probe *probe)
{
	const bool due = sender_poll(twin->sender, run.now, probe);

	return due ? sender_write(twin->sender, run.now, utc_now(), probe, payload) : 0;
}

static size_t
write_fast(uint8_t *payload, int64_t departed, int64_t hardware)
{
	struct streak_probe quick;
	struct sender_probe probe;
	size_t length;

	if (run.now < run.fast.next_event)
		return 0;
	if (streak_send(run.streak, run.now, utc_now(), &quick)) {
		length = streak_template(run.streak, payload);
		store_be32(payload, quick.sequence);
		store_be64(payload + 4, quick.timestamp);
		store_be32(payload + 12, quick.estimate_and_ssid);
		streak_departed(run.streak, quick.sequence, departed, hardware);
		run.fast.next_event = quick.next_event;
		run.probes_in_streaks++;
		return length;
	}
	streak_end(run.streak);
	length = write_plainly(&run.fast, payload, &probe);
	if (length > 0)
		sender_departed(run.fast.sender, probe.sequence, departed, hardware);
	reschedule(&run.fast);
	return length;
}

static void
send_due(void)
{
	do {
		const int64_t departed = utc_now() + 50;
		const bool timed = run.nic_times != wild_path_mishap(&run.path);
		const int64_t hardware = timed ? NIC_EPOCH + run.now + 80 : 0;
		uint8_t expected[WILD_OCTETS], found[WILD_OCTETS];
		struct sender_probe probe;
		const size_t length = write_plainly(&run.plain, expected, &probe);

		INSIST(write_fast(found, departed, hardware) == length);
		INSIST(memcmp(found, expected, length) == 0);
		if (length > 0)
			sender_departed(run.plain.sender, probe.sequence, departed, hardware);
		reschedule(&run.plain);
		if (length > 0 && wild_path_mishap(&run.path))
			ON_BOTH(sender_unsend(twin->sender));
		else if (length > 0)
			wild_path_send(&run.path, run.now, utc_now(), expected, length, probe.tos,
				       run.config.format == SENDER_STAMP);
		run.probes += length > 0;
	} while (run.plain.next_event <= run.now);
}

static void
receive_due(void)
{
	for (struct wild_reply *wild; (wild = wild_path_take(&run.path, run.now)) != NULL;) {
		struct sender_arrival arrival = wild->arrival;
		struct sender_reply reply;

		arrival.payload = wild->bytes;
		arrival.utc = utc_now() + (wild_path_mishap(&run.path) ? 20 * NS_PER_MS : 0);
		arrival.hardware = run.nic_times ? NIC_EPOCH + run.now - 20 : 0;
		sender_receive(run.plain.sender, run.now, &arrival, &reply);
		reschedule(&run.plain);
		run.replies++;
		if (streak_receive(run.streak, run.now, &arrival)) {
			run.replies_in_streaks++;
			continue;
		}
		streak_end(run.streak);
		sender_receive(run.fast.sender, run.now, &arrival, &reply);
		reschedule(&run.fast);
	}
}

#define SAME(member) INSIST(memcmp(&plain->member, &fast->member, sizeof(plain->member)) == 0)

static void
compare(void)
{
	const struct sender *plain = run.plain.sender, *fast = run.fast.sender;

	ON_BOTH(monitor_tick(twin->monitor, utc_now()));
	SAME(results->counters);
	SAME(results->notes);
	SAME(results[0]);
	SAME(previous.offset);
	SAME(previous.t3);
	SAME(congestion.rtt);
	SAME(congestion.next_round);
	SAME(numbering.highest);
	SAME(numbering.highest_t3);
	SAME(numbering.run);
	SAME(loss.answers);
	SAME(loss.lowest);
	SAME(loss.count);
	SAME(loss.closed);
	SAME(zero_tos_fields);
	SAME(oldest);
	SAME(accounted);
	INSIST(run.plain.findings == run.fast.findings);
	INSIST(run.plain.digest == run.fast.digest);
}

static void
disturb(void)
{
	const struct clock_quality clock = {PICK(0, 1), true, PICK(0, 37), PICK(1000, NS_PER_MS)};

	switch (random_below(&run.dice, 4)) {
	case 0:
		run.step += PICK(NS_PER_MS, -NS_PER_MS, 3 * NS_PER_S);
		ON_BOTH(sender_note_step(twin->sender));
		break;
	case 1:
		ON_BOTH(sender_set_clock(twin->sender, &clock));
		break;
	case 2:
		run.now += PICK(30, 300) * run.config.interval + PICK(0, 2 * NS_PER_MS);
		break;
	default:
		compare();
	}
}

static void
run_twins(uint64_t seed)
{
	start(seed);
	while (!sender_done(run.plain.sender)) {
		const int64_t arrival =
			run.path.heap.count > 0 ? run.path.timers[0].due_ns : INT64_MAX;

		run.now = MAX(run.now, MIN(run.plain.next_event, arrival)) +
			  PICK(0, 10, run.config.interval / 4);
		receive_due();
		send_due();
		if (wild_path_mishap(&run.path))
			disturb();
	}
	ON_BOTH(monitor_flush(twin->monitor));
	compare();
	for (struct twin *twin = &run.plain; twin <= &run.fast; twin++) {
		sender_destroy(twin->sender);
		free(twin->monitor);
	}
	free(run.streak);
}

/* STREAK_SEEDS asks for a longer search. */
Test(streaks, change_no_probe_result_or_finding)
{
	const uint64_t seeds = strtoull(getenv("STREAK_SEEDS") ?: "500", NULL, 10);

	for (uint64_t seed = 1; seed <= seeds; seed++)
		run_twins(seed);
	/* Both ways must have had their share of the work. */
	cr_expect(run.probes_in_streaks > run.probes / 2 && run.probes_in_streaks < run.probes,
		  "%lu of %lu probes", run.probes_in_streaks, run.probes);
	cr_expect(run.replies_in_streaks > run.replies / 4 && run.replies_in_streaks < run.replies,
		  "%lu of %lu replies", run.replies_in_streaks, run.replies);
}
