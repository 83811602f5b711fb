/* SPDX-License-Identifier: BSD-3-Clause */
#include "site.h"

#include <stdlib.h>

#define TICK (SECOND / 2)

/* RFC 8762, figure 5. */
#define RECEIVE_TIMESTAMP 16
#define SENDER_TTL 40

struct site site;

void
expect_near(int64_t found, int64_t expected, int64_t margin, const char *what, int line)
{
	if (found < expected - margin || found > expected + margin)
		cr_expect_fail("line %d, seed %lu: %s is %ld, not %ld", line,
			       site.path ? site.path->seed : 0, what, found, expected);
}

static void
take_late(struct history_interval *interval)
{
	interval->received++;
	interval->late++;
	interval->undecided -= interval->undecided > 0;
	for (int way = 0; way < DIRECTIONS; way++)
		interval->directions[way].lost -= interval->directions[way].lost > 0;
}

static void
put(struct finding_sink *sink, const struct finding *finding)
{
	(void)sink;
	if (finding->owner != &site || MAX(site.interval_count, site.edge_count) == MOST_FINDINGS)
		cr_assert_fail("a finding has no place");
	for (size_t i = 0; i < site.interval_count; i++) {
		struct history_interval *interval = &site.intervals[i];

		if (finding->kind == FOUND_PLACEMENT && interval->start >= finding->placement.from)
			history_place(interval, &finding->placement);
		if (finding->kind == FOUND_LATE && finding->at / LENGTH == interval->start / LENGTH)
			take_late(interval);
	}
	site.placements += finding->kind == FOUND_PLACEMENT;
	if (finding->kind == FOUND_EDGE)
		site.edges[site.edge_count++] =
			(struct history_event){finding->at - EPOCH, finding->edge, ""};
	if (finding->kind == FOUND_INTERVAL) {
		site.changes[site.interval_count] = finding->changes;
		site.intervals[site.interval_count++] = finding->interval;
	}
}

static void
note_departure(struct path *path, struct fate *fate)
{
	const int64_t offset = path->clock_offset - path->sender_offset;

	fate->utc = EPOCH + path->now + path->sender_offset;
	fate->lost[FORWARD] |= site.dark[FORWARD];
	fate->lost[REVERSE] = !fate->lost[FORWARD] && (fate->lost[REVERSE] || site.dark[REVERSE]);
	fate->delay[FORWARD] = path->delay[FORWARD] + fate->held[FORWARD] + offset;
	fate->delay[REVERSE] = path->delay[REVERSE] + fate->held[REVERSE] - offset;
	fate->delay[DIRECTIONS] = fate->delay[FORWARD] + fate->delay[REVERSE];
	if (fate->restarts)
		path->reflected = 0;
}

static void
meddle(struct path *path, enum direction way, uint64_t index, struct packet *packet)
{
	if (way == FORWARD && index == MOST_PROBES)
		cr_assert_fail("too many probes");
	site.sent += way == FORWARD;

	struct fate *fate = &site.fates[site.sent - 1];

	if (way == FORWARD)
		note_departure(path, fate);
	packet->copies = fate->lost[way] ? 0 : 1 + (way == REVERSE && fate->doubled);
	packet->arrives_at += fate->held[way];
	packet->tos = fate->bleached[way] ? packet->tos & ~ECN_CE : packet->tos;
	packet->tos |= fate->congested[way] ? ECN_CE : 0;
	if (way == FORWARD)
		return;
	packet->bytes[SENDER_TTL] -= fate->more_hops;
	/* The path numbers its replies in the order of sending, not of arrival. */
	if (!path->stateless)
		store_be32(packet->bytes, load_be32(packet->bytes) + fate->moved);
	if (fate->untimed)
		store_be64(packet->bytes + RECEIVE_TIMESTAMP, 0);
}

struct sender_config
site_config(int64_t interval)
{
	struct sender_config config = probes(0, interval);

	config.lean = true;
	config.timeout = 2 * SECOND;
	config.tos = config.reply_tos = tos_make(46, 1);
	config.seed = 1;
	for (config.window = 16; config.window * interval < 4 * config.timeout;)
		config.window *= 2;
	return config;
}

void
site_start_with(struct sender_config config)
{
	static struct finding_sink sink = {put};

	free(site.monitor);
	memset(&site, 0, sizeof(site));
	site.path = path_start(&config);
	site.path->meddle = meddle;
	site.monitor = monitor_init(calloc(1, monitor_size(&config, LENGTH)), site.path->sender,
				    LENGTH, &sink, &site);
}

void
site_start(int64_t interval)
{
	site_start_with(site_config(interval));
}

static int64_t
utc_now(void)
{
	return EPOCH + site.now + site.path->sender_offset;
}

void
site_run(int64_t until)
{
	while (site.now < until) {
		site.now = MIN(site.now + TICK, until);
		path_run(site.path, site.now - 1);
		site.path->now = site.now - 1;
		monitor_tick(site.monitor, utc_now());
	}
}

void
site_go_dark(enum direction way, int64_t from, int64_t until)
{
	site_run(from);
	site.dark[way] = true;
	site_run(until);
	site.dark[way] = false;
}

void
site_pause(int64_t until)
{
	sender_defer(site.path->sender, until);
	site_run(until);
}

void
site_unreachable(int64_t until)
{
	sender_defer(site.path->sender, until);
	while (site.now < until) {
		monitor_unreachable(site.monitor, utc_now());
		site_run(site.now + SECOND);
	}
}

void
site_finish(int64_t until)
{
	site_run(until);
	site_pause(until + LENGTH);
	monitor_flush(site.monitor);
}

void
site_lose(enum direction way, size_t first, size_t count)
{
	for (size_t i = first; i < first + count; i++)
		site.fates[i].lost[way] = true;
}

void
site_swap(size_t probe)
{
	site.fates[probe].held[FORWARD] = sender_configuration(site.path->sender)->interval * 3 / 2;
	site.fates[probe].moved = 1;
	site.fates[probe + 1].moved = -1;
}

static bool
is_lost(const struct fate *fate)
{
	return fate->lost[FORWARD] || fate->lost[REVERSE];
}

static int
compare(const void *a, const void *b)
{
	return (*(const int64_t *)a > *(const int64_t *)b) -
	       (*(const int64_t *)a < *(const int64_t *)b);
}

static struct history_delay
true_delay(int64_t start, int series)
{
	static int64_t values[MOST_PROBES];
	struct history_delay delay = {0};
	int64_t sum = 0, pairs = 0;

	for (const struct fate *fate = site.fates; fate < site.fates + site.sent; fate++) {
		if (fate->utc / LENGTH != start / LENGTH || is_lost(fate))
			continue;
		values[delay.samples++] = fate->delay[series];
		sum += fate->delay[series] - values[0];
		/* RFC 5481, section 4.1: a pair with a lost packet has no IPDV. */
		if (fate == site.fates || is_lost(fate - 1))
			continue;

		const int64_t ipdv = llabs(fate->delay[series] - fate[-1].delay[series]);

		delay.ipdv_max = MAX(delay.ipdv_max, ipdv);
		delay.ipdv_mean += ipdv;
		pairs++;
	}
	if (delay.samples == 0)
		return delay;
	delay.mean = values[0] + sum / delay.samples;
	delay.ipdv_mean /= MAX(pairs, 1);
	qsort(values, delay.samples, sizeof(values[0]), compare);
	delay.min = values[0];
	delay.p50 = values[(delay.samples * 50 - 1) / 100];
	delay.p90 = values[(delay.samples * 90 - 1) / 100];
	delay.p99 = values[(delay.samples * 99 - 1) / 100];
	delay.max = values[delay.samples - 1];
	return delay;
}

struct history_interval
site_truth(int64_t start)
{
	struct history_interval truth = {.rtt = true_delay(start, DIRECTIONS)};
	uint32_t burst = 0;

	for (const struct fate *fate = site.fates; fate < site.fates + site.sent; fate++) {
		burst = is_lost(fate) ? burst + 1 : 0;
		if (fate->utc / LENGTH != start / LENGTH)
			continue;
		truth.sent++;
		truth.received += burst == 0;
		truth.duplicates += burst == 0 && fate->doubled;
		truth.bursts += burst == 1;
		truth.longest_burst = MAX(truth.longest_burst, burst);
		for (int way = 0; way < DIRECTIONS; way++)
			truth.directions[way].lost += fate->lost[way];
	}
	for (int way = 0; way < DIRECTIONS; way++)
		truth.directions[way].delay = true_delay(start, way);
	return truth;
}
