/* SPDX-License-Identifier: BSD-3-Clause */
#include "twins.h"

#include <stdlib.h>

#include "support/random.h"

#define EPOCH (INT64_C(1800000000) * NS_PER_S)
#define NIC_EPOCH NS_PER_S

struct twins twins;

#define PICK(...)                                                                                  \
	((const int64_t[]){__VA_ARGS__})[random_below(                                             \
		&twins.dice, sizeof((const int64_t[]){__VA_ARGS__}) / sizeof(int64_t))]

#define INSIST(condition)                                                                          \
	do {                                                                                       \
		if (!(condition))                                                                  \
			cr_assert_fail("seed %lu, at %ld: %s", twins.seed, twins.now, #condition); \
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
	const int64_t all[] = {finding->kind,
			       finding->at,
			       v->start,
			       v->measured,
			       v->down,
			       v->sent,
			       v->received,
			       v->late,
			       v->reordered,
			       v->duplicates,
			       v->undecided,
			       v->bursts,
			       v->clock_error,
			       v->synchronised,
			       v->longest_burst,
			       v->down_at,
			       finding->kind == FOUND_EDGE ? finding->edge : 0,
			       finding->placement.from,
			       finding->placement.others[FORWARD],
			       finding->placement.others[REVERSE]};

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
	return EPOCH + twins.now + twins.step;
}

static struct sender_config
choose_config(void)
{
	struct sender_config config = {
		.interval = PICK(NS_PER_US, 20 * NS_PER_US, 10 * NS_PER_MS),
		.poisson = PICK(0, 0, 0, 1),
		.seed = twins.seed,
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

void
twin_reschedule(struct twin *twin)
{
	twin->next_event = sender_next_event(twin->sender);
	if (twin == &twins.fast)
		streak_begin(twins.streak, SENDER_NEVER);
}

static void
start_numbering_at(struct sender *sender, uint32_t sequence)
{
	sender->next_sequence = sender->oldest = sender->accounted = sequence;
	sender->highest_answered = sequence - 1;
	sender->congestion.next_round = sequence;
}

static void
start(int64_t length, uint32_t first)
{
	twins.now = twins.step = 0;
	twins.meddle = NULL;
	wild_path_start(&twins.path, twins.seed, twins.config.interval);
	for (struct twin *twin = &twins.plain; twin <= &twins.fast; twin++) {
		*twin = (struct twin){{put}, .sender = sender_create(&twins.config, 0)};
		start_numbering_at(twin->sender, first);
		if (length > 0)
			twin->monitor = monitor_init(calloc(1, monitor_size(&twins.config, length)),
						     twin->sender, length, &twin->sink, twin);
	}
	INSIST(streak_suits(&twins.config));
	twins.streak = streak_init(aligned_alloc(CACHE_LINE, streak_size()), twins.fast.sender);
	ON_BOTH(sender_set_clock(twin->sender, &(struct clock_quality){true, true, 37, 1000}));
}

void
twins_start_wild(uint64_t seed)
{
	twins.seed = twins.dice = seed;
	twins.config = choose_config();
	twins.nic_times = PICK(0, 0, 1);
	twins.punctual = false;

	/* The short intervals keep their samples, and the long ones a histogram. */
	const int64_t length = PICK(0, 100, 100, 1000, 1000) * twins.config.interval;

	start(length, PICK(0, 0, UINT32_MAX - 1000));
}

void
twins_start_calm(const struct sender_config *config, int64_t length)
{
	twins.config = *config;
	twins.nic_times = false;
	twins.punctual = true;
	start(length, 0);
	wild_path_calm(&twins.path);
}

/* Returns the length of the probe that is due, or 0. */
static size_t
write_plainly(struct twin *twin, uint8_t *payload, struct sender_probe *probe)
{
	const bool due = sender_poll(twin->sender, twins.now, probe);

	return due ? sender_write(twin->sender, twins.now, utc_now(), probe, payload) : 0;
}

static size_t
write_fast(uint8_t *payload, int64_t departed, int64_t hardware)
{
	struct streak_probe quick;
	struct sender_probe probe;
	size_t length;

	if (twins.now < twins.fast.next_event) {
		INSIST(!streak_send(twins.streak, twins.now, utc_now(), &quick));
		return 0;
	}
	if (streak_send(twins.streak, twins.now, utc_now(), &quick)) {
		length = streak_template(twins.streak, payload);
		store_be32(payload, quick.sequence);
		store_be64(payload + 4, quick.timestamp);
		store_be32(payload + 12, quick.estimate_and_ssid);
		streak_departed(twins.streak, quick.sequence, departed, hardware);
		twins.fast.next_event = quick.next_event;
		twins.probes_in_streaks++;
		return length;
	}
	streak_end(twins.streak);
	length = write_plainly(&twins.fast, payload, &probe);
	if (length > 0)
		sender_departed(twins.fast.sender, probe.sequence, departed, hardware);
	twin_reschedule(&twins.fast);
	return length;
}

static void
send_due(void)
{
	do {
		const int64_t departed = utc_now() + 50;
		const bool timed = twins.nic_times != wild_path_mishap(&twins.path);
		const int64_t hardware = timed ? NIC_EPOCH + twins.now + 80 : 0;
		uint8_t expected[WILD_OCTETS], found[WILD_OCTETS];
		struct sender_probe probe;
		const size_t length = write_plainly(&twins.plain, expected, &probe);

		INSIST(write_fast(found, departed, hardware) == length);
		INSIST(memcmp(found, expected, length) == 0);
		if (length > 0)
			sender_departed(twins.plain.sender, probe.sequence, departed, hardware);
		twin_reschedule(&twins.plain);
		if (length > 0 && wild_path_mishap(&twins.path))
			ON_BOTH(sender_unsend(twin->sender));
		else if (length > 0)
			wild_path_send(&twins.path, twins.now, utc_now(), expected, length,
				       probe.tos, twins.config.format == SENDER_STAMP);
		twins.probes += length > 0;
	} while (twins.plain.next_event <= twins.now);
}

static void
receive_due(void)
{
	for (struct wild_reply *wild; (wild = wild_path_take(&twins.path, twins.now)) != NULL;) {
		if (twins.meddle != NULL)
			twins.meddle(wild);

		struct sender_arrival arrival = wild->arrival;
		struct sender_reply reply;

		arrival.payload = wild->bytes;
		arrival.utc = utc_now() + (wild_path_mishap(&twins.path) ? 20 * NS_PER_MS : 0);
		arrival.hardware = twins.nic_times ? NIC_EPOCH + twins.now - 20 : 0;
		sender_receive(twins.plain.sender, twins.now, &arrival, &reply);
		twin_reschedule(&twins.plain);
		twins.replies++;
		if (streak_receive(twins.streak, twins.now, &arrival)) {
			twins.replies_in_streaks++;
			continue;
		}
		streak_end(twins.streak);
		sender_receive(twins.fast.sender, twins.now, &arrival, &reply);
		twin_reschedule(&twins.fast);
	}
}

/* Senders start zeroed, so even their padding is the same. */
static bool
are_same(const void *a, const void *b, size_t size)
{
	return memcmp(a, b, size) == 0;
}

#define SAME(member) INSIST(are_same(&plain->member, &fast->member, sizeof(plain->member)))

void
twins_compare(void)
{
	const struct sender *plain = twins.plain.sender, *fast = twins.fast.sender;

	ON_BOTH(if (twin->monitor != NULL) monitor_tick(twin->monitor, utc_now()));
	SAME(results->counters);
	SAME(results->notes);
	SAME(results[0]);
	SAME(previous);
	SAME(congestion.rtt);
	SAME(congestion.next_round);
	SAME(numbering.highest);
	SAME(numbering.highest_t3);
	SAME(numbering.run);
	SAME(loss.answers);
	SAME(loss.lowest);
	SAME(loss.count);
	SAME(loss.closed);
	for (unsigned int at = 0; at < plain->loss.count; at++)
		SAME(loss.gaps[at].last_probe);
	SAME(loss.highest);
	SAME(loss.latest_probe);
	SAME(loss.ahead_count);
	SAME(loss.after_break);
	SAME(numbering.first_t3);
	SAME(stepped);
	SAME(proof.asked);
	SAME(proof.method);
	SAME(congestion.share);
	SAME(zero_tos_fields);
	SAME(oldest);
	SAME(accounted);
	INSIST(twins.plain.findings == twins.fast.findings);
	INSIST(twins.plain.digest == twins.fast.digest);
}

static void
disturb(void)
{
	const struct clock_quality clock = {PICK(0, 1), true, PICK(0, 37), PICK(1000, NS_PER_MS)};

	switch (random_below(&twins.dice, 6)) {
	case 0:
		twins.step += PICK(NS_PER_MS, -NS_PER_MS, 3 * NS_PER_S);
		ON_BOTH(sender_note_step(twin->sender));
		break;
	case 1:
		ON_BOTH(sender_set_clock(twin->sender, &clock));
		break;
	case 2:
		twins.now += PICK(30, 300) * twins.config.interval + PICK(0, 2 * NS_PER_MS);
		break;
	case 3:
		/* The target has a new address, and a pooled run then has a new SSID. */
		twins.config.ssid += twins.config.ssid != 0;
		ON_BOTH(sender_new_session(twin->sender, &twins.config));
		break;
	case 4:
		if (random_below(&twins.dice, 8) == 0)
			ON_BOTH(twins.seed % 2 ? sender_finish(twin->sender)
					       : sender_stop(twin->sender));
		break;
	default:
		twins_compare();
	}
}

void
twins_run_until(int64_t end)
{
	while (!sender_done(twins.plain.sender) && twins.now < end) {
		const int64_t arrival =
			twins.path.heap.count > 0 ? twins.path.timers[0].due_ns : INT64_MAX;

		twins.now = MAX(twins.now, MIN(MIN(twins.plain.next_event, arrival), end));
		if (!twins.punctual)
			twins.now += PICK(0, 10, twins.config.interval / 4);
		receive_due();
		send_due();
		if (wild_path_mishap(&twins.path))
			disturb();
	}
}

void
twins_finish(void)
{
	twins_run_until(SENDER_NEVER);
	ON_BOTH(if (twin->monitor != NULL) monitor_flush(twin->monitor));
	twins_compare();
	for (struct twin *twin = &twins.plain; twin <= &twins.fast; twin++) {
		sender_destroy(twin->sender);
		free(twin->monitor);
	}
	free(twins.streak);
}
