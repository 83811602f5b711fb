/* SPDX-License-Identifier: BSD-3-Clause */
#include "network.h"

#include <criterion/criterion.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/random.h"

#define MAX_EVENTS 65536
#define LONGEST_RUN (600 * NS_PER_S)
#define LONGEST_BURST (50 * NS_PER_MS)

/* The reflector's clock is not synchronised with the sender's. */
#define CLOCK_OFFSET (3 * NS_PER_S)

struct event {
	enum {
		REQUEST_ARRIVES,
		REPLY_LEAVES,
		REPLY_ARRIVES,
		ICMP_ARRIVES
	} kind;
	struct datagram packet;
	struct hop_report report;
	struct sender_train rest;
};

/* The queue is a binary heap of times. The events themselves stay where they are. */
struct entry {
	int64_t at;
	uint32_t order;
	uint32_t event;
};

static struct {
	struct event events[MAX_EVENTS];
	struct entry heap[MAX_EVENTS];
	uint32_t count;
	uint32_t used;
	uint32_t order;
	uint32_t reflected;
	int64_t last_train;
	int64_t elapsed;
	json_t *result;
} run;

bool
network_chance(struct network *network, double chance)
{
	return chance > 0 && (double)(random_next(&network->seed) >> 11) * 0x1p-53 < chance;
}

int64_t
network_below(struct network *network, int64_t bound)
{
	return bound > 0 ? (int64_t)random_below(&network->seed, bound) : 0;
}

double
network_between(struct network *network, double low, double high)
{
	return low * pow(high / low, (double)network_below(network, 1000001) / 1e6);
}

struct rhythm
rhythm_choose(struct network *network, double least_share)
{
	struct rhythm rhythm = {.kind = AT_RANDOM + network_below(network, RHYTHMS - AT_RANDOM)};

	rhythm.share = network_between(network, least_share, 0.9);
	rhythm.count = network_below(network, NS_PER_S);
	/* Round periods are the ones that keep step with probes and with ICMP rate limits. */
	rhythm.period =
		(int64_t[]){20, 100, 250, 1000, 2000}[network_below(network, 5)] * NS_PER_MS;
	if (rhythm.kind == EVERY_NTH)
		rhythm.period = MAX(llround(1 / rhythm.share), 2);
	return rhythm;
}

bool
rhythm_strikes(struct rhythm *rhythm, struct network *network)
{
	if (rhythm->kind == EVERY_NTH)
		return rhythm->count++ % rhythm->period == 0;
	if (rhythm->kind == BY_THE_CLOCK)
		return (double)((network->now + rhythm->count) % rhythm->period) <
		       rhythm->share * (double)rhythm->period;
	return rhythm->kind == ALWAYS || network_chance(network, rhythm->share);
}

struct network *
network_start(uint64_t seed, int64_t interval)
{
	static struct network network;

	network = (struct network){.seed = seed,
				   .config = probes(0, interval),
				   .limits = {30, 1472, NETWORK_HEADERS, 1000 * MEGABIT}};
	network.config.window = 4096;
	network.config.closing_probes = false;
	network.config.seed = random_next(&network.seed);
	network.ways[FORWARD].delay = network.ways[REVERSE].delay =
		llround(network_between(&network, 0.1, 100) * NS_PER_MS);
	return &network;
}

void
network_impair(struct network *network, double most_loss)
{
	for (struct impairment *way = network->ways; way < network->ways + DIRECTIONS; way++) {
		if (network_chance(network, 0.7))
			way->jitter = llround(network_between(network, 0.5, 40) * NS_PER_MS);
		way->reorders = network_chance(network, 0.5);
		if (network_chance(network, 0.6))
			way->loss = network_between(network, most_loss / 30, most_loss);
		way->duplication = network_chance(network, 0.2) ? 0.01 : 0;
		way->bursts = network_chance(network, 0.25) ? 0.5 : 0;
		if (network_chance(network, 0.15)) {
			way->outage_from = network_below(network, 4 * NS_PER_S);
			way->outage_until = way->outage_from + network_below(network, NS_PER_S);
		}
	}
}

static bool
is_earlier(struct entry a, struct entry b)
{
	return a.at < b.at || (a.at == b.at && a.order < b.order);
}

static void
schedule(const struct event *event)
{
	uint32_t at = run.count++;

	if (at == MAX_EVENTS)
		cr_assert_fail("too many packets are in flight");

	/* The entries past the end of the heap remember which events are free. */
	struct entry entry = {event->packet.at, run.order++,
			      at < run.used ? run.heap[at].event : at};

	run.used = MAX(run.used, run.count);
	run.events[entry.event] = *event;
	for (; at > 0 && is_earlier(entry, run.heap[(at - 1) / 2]); at = (at - 1) / 2)
		run.heap[at] = run.heap[(at - 1) / 2];
	run.heap[at] = entry;
}

static struct event
take_event(void)
{
	struct entry first = run.heap[0], last = run.heap[--run.count];
	uint32_t at = 0;

	for (uint32_t child = 1; child < run.count; at = child, child = 2 * child + 1) {
		child += child + 1 < run.count && is_earlier(run.heap[child + 1], run.heap[child]);
		if (is_earlier(last, run.heap[child]))
			break;
		run.heap[at] = run.heap[child];
	}
	run.heap[at] = last;
	run.heap[run.count] = first;
	return run.events[first.event];
}

static bool
is_lost(struct network *network, struct impairment *way)
{
	int64_t now = network->now;

	while (way->bursts > 0 && now >= way->burst_until) {
		way->burst_from =
			way->burst_until + network_below(network, llround(2e9 / way->bursts));
		way->burst_until = way->burst_from + network_below(network, LONGEST_BURST);
	}
	return (way->bursts > 0 && now >= way->burst_from) ||
	       (now >= way->outage_from && now < way->outage_until) ||
	       network_chance(network, way->loss);
}

static void
travel(struct network *network, enum direction direction, const struct datagram *packet)
{
	struct impairment *way = &network->ways[direction];
	struct event event = {direction == FORWARD ? REQUEST_ARRIVES : REPLY_ARRIVES,
			      .packet = *packet};

	if (is_lost(network, way) ||
	    (network->forward != NULL && !network->forward(network, direction, &event.packet)))
		return;
	event.packet.at += way->delay + network_below(network, way->jitter);
	if (!way->reorders)
		way->last_arrival = event.packet.at = MAX(event.packet.at, way->last_arrival);
	schedule(&event);
	if (network_chance(network, way->duplication))
		schedule(&event);
}

void
network_report(struct network *network, const struct hop_report *report, int64_t delay)
{
	struct impairment *way = &network->ways[REVERSE];
	struct event event = {ICMP_ARRIVES, .report = *report};

	if (is_lost(network, way))
		return;
	event.packet.at = network->now + delay + network_below(network, way->jitter);
	schedule(&event);
	if (network_chance(network, way->duplication))
		schedule(&event);
}

/* The Reflected Test Packet Control TLV. A replayed request gets one reply, with the U flag. */
static struct sender_train
answer_control(const struct network *network, struct datagram *packet, uint8_t *tlv)
{
	const typeof(network->reflector) *limits = &network->reflector;
	struct sender_train train = {load_be16(tlv + 6), load_be16(tlv + 4), load_be32(tlv + 8)};
	bool too_long = limits->max_reply != 0 && train.length > limits->max_reply;
	bool too_fast =
		limits->rate_limit > 0 && 8e9 * train.length / train.interval > limits->rate_limit;
	bool too_much = limits->volume_limit > 0 &&
			(double)train.length * train.count > limits->volume_limit;

	if (limits->no_trains || load_be32(packet->bytes) <= run.last_train) {
		tlv[0] = 0x80;
		return (struct sender_train){.count = 1};
	}
	run.last_train = load_be32(packet->bytes);
	packet->length = too_long ? limits->max_reply : train.length;
	tlv[0] = too_long || too_fast || too_much ? 0x10 : 0;
	train.count = tlv[0] == 0 ? train.count : 1;
	train.interval = MAX(train.interval, limits->least_gap);
	return train;
}

static void
reflect(struct network *network, struct event event)
{
	struct datagram *packet = &event.packet;
	const uint8_t *end = packet->bytes + packet->length;

	event.rest.count = 1;
	for (uint8_t *tlv = packet->bytes + 44; tlv < end; tlv += 4 + load_be16(tlv + 2)) {
		if (tlv[1] == TLV_COS && !network->reflector.no_cos) {
			tlv[0] = 0;
			store_be32(tlv + 4, load_be32(tlv + 4) | packet->tos << 18 | 3 << 12);
			packet->tos = (tlv[4] & 0xfc) | tlv[6] >> 6;
		} else if (tlv[1] == TLV_REFLECTED_CONTROL) {
			event.rest = answer_control(network, packet, tlv);
		}
	}
	reflect_base(packet->bytes, 0, EPOCH + CLOCK_OFFSET + network->now);
	packet->bytes[40] = packet->ttl;
	packet->at += RESIDENCE;
	event.kind = REPLY_LEAVES;
	schedule(&event);
}

static void
send_reply(struct network *network, struct event event)
{
	uint8_t *bytes = event.packet.bytes;

	store_be32(bytes, run.reflected++);
	store_be64(bytes + 4, network->reflector.no_timestamps
				      ? 0
				      : timestamp_encode(TIMESTAMP_NTP,
							 EPOCH + CLOCK_OFFSET + network->now, 0));
	travel(network, REVERSE, &event.packet);
	event.packet.at += event.rest.interval;
	if (--event.rest.count > 0)
		schedule(&event);
}

struct session {
	struct network *network;
	struct sender *sender;
	const struct diagnosis *diagnosis;
	void *state;
};

static void
deliver(const struct session *session, const struct datagram *packet)
{
	static uint8_t payload[1500];
	struct network *network = session->network;
	struct sender_arrival arrival = {payload, packet->length, EPOCH + network->now,
					 .tos = packet->tos, .ttl = 250};
	struct sender_reply reply;

	memcpy(payload, packet->bytes, sizeof(packet->bytes));
	if (network->accept != NULL && !network->accept(network, packet))
		session->diagnosis->overflow(session->state);
	else if (sender_receive(session->sender, network->now, &arrival, &reply) &&
		 !reply.duplicate)
		session->diagnosis->reply(session->state, network->now, &reply);
}

static void
handle(const struct session *session, struct event event)
{
	if (event.kind == REQUEST_ARRIVES)
		reflect(session->network, event);
	else if (event.kind == REPLY_LEAVES)
		send_reply(session->network, event);
	else if (event.kind == REPLY_ARRIVES)
		deliver(session, &event.packet);
	else
		session->diagnosis->hop(session->state, &event.report);
}

/* Returns false once the run is over. */
static bool
send_due(const struct session *session)
{
	int64_t now = session->network->now;
	struct sender_probe probe;

	while (sender_poll(session->sender, now, &probe)) {
		enum plan plan = session->diagnosis->plan(session->state, now, &probe);
		struct datagram request = {now, .tos = probe.tos, .ttl = probe.ttl};

		if (plan != PLAN_SEND) {
			sender_defer(session->sender, now + NS_PER_MS);
			return plan == PLAN_WAIT;
		}
		request.length =
			sender_write(session->sender, now, EPOCH + now, &probe, request.bytes);
		travel(session->network, FORWARD, &request);
	}
	return !sender_done(session->sender);
}

const json_t *
network_run(struct network *network, const struct diagnosis *diagnosis)
{
	struct session session = {network, sender_create(&network->config, 0), diagnosis,
				  calloc(1, diagnosis->size)};

	cr_assert_leq(sender_config_max_length(&network->config), sizeof(run.events->packet.bytes));
	run.count = run.used = run.order = run.reflected = 0;
	run.last_train = -1;
	diagnosis->start(session.state, &network->config, &network->limits);
	sender_on_loss(session.sender, diagnosis->lost, session.state);
	while (send_due(&session)) {
		int64_t next = sender_next_event(session.sender);

		network->now = run.count > 0 ? MIN(next, run.heap[0].at) : next;
		if (network->now > LONGEST_RUN)
			cr_assert_fail("the diagnosis does not end");
		while (run.count > 0 && run.heap[0].at <= network->now)
			handle(&session, take_event());
	}
	run.elapsed = network->now;
	network->results = *sender_results(session.sender);
	if (diagnosis->amend != NULL)
		diagnosis->amend(session.state, &network->results);
	network->concluded = diagnosis->concluded(session.state);
	json_decref(run.result);
	run.result = diagnosis->json(session.state);
	sender_destroy(session.sender);
	free(session.state);
	return run.result;
}

void
trial_run(const struct trial *trial)
{
	const char *many = getenv("STAMP_PATHS"), *one = getenv("STAMP_SEED");
	unsigned int paths = one != NULL ? 1 : many != NULL ? strtoul(many, NULL, 10) : 0;
	unsigned int first = one != NULL ? strtoul(one, NULL, 10) : 0;
	unsigned int counts[OUTCOMES] = {0}, example[OUTCOMES] = {0};
	double seconds = 0;
	char text[256];

	paths = paths ?: trial->quick_paths;
	for (unsigned int seed = first; seed < first + paths; seed++) {
		enum outcome outcome = trial->run(seed);

		counts[outcome]++;
		example[outcome] = seed;
		seconds += (double)run.elapsed / NS_PER_S;
	}
	snprintf(
		text, sizeof(text),
		"%s: %u paths, %u false (seed %u), %u missed (seed %u), %u inconclusive (seed %u), "
		"mean %.1f s",
		trial->name, paths, counts[FALSE_FINDING], example[FALSE_FINDING], counts[MISSED],
		example[MISSED], counts[INCONCLUSIVE], example[INCONCLUSIVE], seconds / paths);
	if (one != NULL)
		json_dumpf(run.result, stderr, 0);
	if (one != NULL || many != NULL)
		fprintf(stderr, "\n%s\n", text);
	/* One path in a few must not fail a trial for which a small rate is allowed. */
	cr_expect_leq(counts[FALSE_FINDING], ceil(trial->most_false * paths), "%s", text);
	cr_expect_leq(counts[MISSED] + counts[INCONCLUSIVE], ceil(trial->most_unfound * paths),
		      "%s", text);
}
