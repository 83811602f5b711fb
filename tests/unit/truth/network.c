/* SPDX-License-Identifier: BSD-3-Clause */
#include "network.h"

#include <criterion/criterion.h>

#include "base/heap.h"
#include "dataplane/scheduler.h"
#include "support/random.h"
#include "support/rig.h"

#define MOST_IN_FLIGHT 2048
#define MOST_OCTETS 160
#define FIRST_PORT 30000
#define OLD_PORT 29999
#define ECHOED_SEQUENCE 24 /* RFC 8762, figure 5 */

/* A train's replies are this far apart, and the worker is stepped at least as often for them. */
#define TICK NS_PER_MS

/* An NTP timestamp is rounded, and a delay is made of up to four. */
#define ROUNDING_NS 4

struct packet {
	enum direction direction;
	uint32_t probe;
	uint32_t reply; /* its place among all the replies made */
	uint8_t tos;
	uint8_t sent_tos[DIRECTIONS];
	uint8_t arrived_tos;
	int64_t left_at;
	int64_t left_error; /* how far the clock that timed its departure was ahead */
	int64_t forward_delay;
	int64_t forward_error;
	size_t length;
	uint8_t payload[MOST_OCTETS];
};

static struct {
	const struct scenario *scenario;
	struct truth *truth;
	struct rig *rig;
	struct sender *sender;
	uint64_t dice;
	int64_t now;
	int64_t rig_zero; /* the worker's steady time when this run began */
	int64_t sender_error;
	int64_t reflector_error;
	uint16_t port;
	uint32_t highest_arrived;
	uint32_t replies_made;
	bool in_burst[DIRECTIONS];
	int64_t last_arrival[DIRECTIONS];
	bool upset_done[3];
	bool delivered[MOST_REPLIES];
	struct packet requests[MOST_PROBES]; /* each as it last reached the reflector */
	struct packet in_flight[MOST_IN_FLIGHT];
	bool flying[MOST_IN_FLIGHT];
	struct heap heap;
	struct heap_timer timers[MOST_IN_FLIGHT];
	uint32_t positions[MOST_IN_FLIGHT];
} net;

static bool
chance(unsigned int thousandths)
{
	return random_below(&net.dice, 1000) < thousandths;
}

static int64_t
sender_utc(void)
{
	return RIG_UTC_OFFSET_NS + net.rig_zero + net.now + net.sender_error;
}

static void
launch(const struct packet *packet, int64_t arrives_at)
{
	uint32_t id = 0;

	while (net.flying[id])
		if (++id == MOST_IN_FLIGHT)
			cr_assert_fail("too many packets in flight");
	net.flying[id] = true;
	net.in_flight[id] = *packet;
	heap_add(&net.heap, id, arrives_at);
}

static void
travel(struct packet packet)
{
	const struct link *link = &net.scenario->links[packet.direction];
	bool *in_burst = &net.in_burst[packet.direction];

	*in_burst = chance(*in_burst ? 750 : link->burst_start);
	if (*in_burst || chance(link->loss) ||
	    (net.now >= link->outage_from && net.now < link->outage_to))
		return;
	packet.left_at = net.now;
	packet.sent_tos[packet.direction] = packet.tos;
	if (chance(link->rewriting))
		packet.tos ^= (packet.tos ^ link->rewrite_to[chance(500)]) & link->rewrite_mask;
	if (tos_ecn(packet.tos) != ECN_NOT_ECT && chance(link->marking))
		packet.tos |= ECN_CE;
	for (int copies = 1 + chance(link->doubling); copies > 0; copies--) {
		int64_t at =
			net.now + link->delay + (int64_t)random_below(&net.dice, link->jitter + 1);

		if (link->keeps_order)
			at = net.last_arrival[packet.direction] =
				MAX(at, net.last_arrival[packet.direction] + NS_PER_US);
		if (chance(link->straggling))
			at += (int64_t)random_below(&net.dice, link->straggle);
		launch(&packet, at);
	}
}

static void
collect_replies(void)
{
	struct rig_frame frame;

	while (rig_take(&frame)) {
		size_t length;
		const uint8_t *payload = rig_payload(&frame, &length);
		struct packet reply = net.requests[load_be32(payload + ECHOED_SEQUENCE)];
		struct true_probe *probe = &net.truth->probes[reply.probe];

		if (probe->numbered++ == 0) {
			probe->run = net.truth->runs;
			probe->number = load_be32(payload);
		}
		reply.direction = REVERSE;
		reply.reply = net.replies_made++;
		reply.tos = frame.bytes[ETHERNET_HEADER_LEN + 1];
		reply.left_error = net.reflector_error;
		reply.length = length;
		memcpy(reply.payload, payload, MIN(length, MOST_OCTETS));
		travel(reply);
	}
}

static void
give_to_reflector(const struct packet *packet, uint16_t port)
{
	struct rig_request request = rig_request(false, 0, "");

	request.src_port = port;
	request.envelope.tos = packet->tos;
	request.length = packet->length;
	memcpy(request.payload, packet->payload, packet->length);

	const struct rig_frame frame = rig_build(&request);

	rig_send(&frame, 0);
	rig_run(net.rig, 0);
}

static void
reach_reflector(const struct packet *packet)
{
	struct truth *truth = net.truth;
	const uint64_t *created = &net.rig->worker->counters.events[EVENT_SESSIONS_CREATED],
		       before = *created;
	struct packet *kept = &net.requests[packet->probe];

	*kept = *packet;
	kept->arrived_tos = packet->tos;
	kept->forward_delay = net.now - packet->left_at;
	kept->forward_error = net.reflector_error - packet->left_error;
	truth->probes[packet->probe].arrivals++;
	for (uint32_t i = packet->probe + 1; i <= net.highest_arrived; i++)
		if (truth->probes[i].arrivals > 0)
			truth->probes[i].out_of_place = truth->probes[packet->probe].out_of_place =
				true;
	net.highest_arrived = MAX(net.highest_arrived, packet->probe);
	give_to_reflector(packet, net.port);
	truth->runs += *created != before && net.replies_made > 0;
	collect_replies();
}

static void
note_marks(enum direction direction, uint8_t sent, uint8_t arrived)
{
	struct truth *truth = net.truth;

	for (int field = 0; field < MARK_FIELDS; field++) {
		const uint8_t before = mark_of(field, sent), after = mark_of(field, arrived);
		const bool congested =
			field == MARK_ECN && before != ECN_NOT_ECT && after == ECN_CE;
		const enum verdict verdict = before == after || congested ? VERDICT_PRESERVED
					     : after == 0                 ? VERDICT_BLEACHED
									  : VERDICT_REMARKED;

		truth->marks[direction][field][verdict]++;
		truth->changed_to[direction][change_index(field, after)] +=
			verdict != VERDICT_PRESERVED;
		truth->ce_marks[direction] += field == MARK_ECN && after == ECN_CE;
	}
}

/* Compares a reply's own figures with what the path did to it, and keeps the true ones. */
static void
note_reply(const struct packet *packet, const struct sender_reply *reply)
{
	struct truth *truth = net.truth;
	const int64_t back = net.now - packet->left_at;
	const int64_t delays[DIRECTIONS] = {packet->forward_delay + packet->forward_error,
					    back + net.sender_error - packet->left_error};
	/* The request that a train answers is not known if the probe came twice. */
	const bool certain =
		reply->probe.train.count <= 1 || truth->probes[packet->probe].arrivals == 1;
	const int64_t rtt = certain ? packet->forward_delay + back : reply->rtt;

	if (reply->has_rtt) {
		truth->rtts[truth->rtt_count++] = rtt;
		truth->wrong_delays += llabs(reply->rtt - rtt) > ROUNDING_NS;
	}
	for (int direction = reply->position > 0; direction < DIRECTIONS; direction++) {
		note_marks(direction, packet->sent_tos[direction],
			   direction == FORWARD ? packet->arrived_tos : packet->tos);
		if (reply->has_one_way)
			truth->delays[direction][truth->delay_counts[direction]++] =
				certain ? delays[direction] : reply->delay[direction];
	}
}

static void
reach_sender(struct packet *packet)
{
	struct true_probe *probe = &net.truth->probes[packet->probe];
	const struct sender_arrival arrival = {.payload = packet->payload,
					       .length = packet->length,
					       .utc = sender_utc(),
					       .tos = packet->tos,
					       .ttl = 250};
	struct sender_reply reply;

	if (!net.delivered[packet->reply] && probe->delivered++ == 0)
		probe->answered_at = net.now;
	net.delivered[packet->reply] = true;
	net.truth->datagrams += probe->measuring;
	if (sender_receive(net.sender, net.now, &arrival, &reply) && !reply.duplicate)
		note_reply(packet, &reply);
}

static void
send_due(void)
{
	struct sender_probe probe;

	while (sender_poll(net.sender, net.now, &probe)) {
		const uint64_t *sent = &sender_results(net.sender)->counters[COUNT_SENT],
			       before = *sent;
		struct packet packet = {FORWARD, probe.sequence, .tos = probe.tos,
					.left_error = net.sender_error};

		packet.length =
			sender_write(net.sender, net.now, sender_utc(), &probe, packet.payload);
		if (load_be32(packet.payload) != probe.sequence || probe.sequence >= MOST_PROBES)
			cr_assert_fail("probe %u", probe.sequence);
		net.truth->probe_count = probe.sequence + 1;
		net.truth->probes[probe.sequence] =
			(struct true_probe){.measuring = *sent != before,
					    .closing = *sent == before,
					    .sent_at = net.now};
		travel(packet);
	}
}

static void
forget_sessions(void)
{
	struct session_table *sessions = &net.rig->worker->sessions;

	session_table_sweep(sessions, sessions->ever_used, net.rig->worker->arrival.now_ns, -1);
}

/* An earlier sender on this port leaves its session, with its count, at the reflector. */
static void
use_port_before(uint16_t port, unsigned int count)
{
	struct packet packet = {.length = STAMP_BASE_LEN};

	store_be16(packet.payload + 14, net.scenario->reflector <= REFLECTOR_STATELESS); /* SSID */
	for (unsigned int i = 0; i < count; i++) {
		give_to_reflector(&packet, port);
		rig_drain();
	}
}

static void
upset(const struct upset *upset)
{
	if (upset->kind == UPSET_RESTART) {
		forget_sessions();
	} else if (upset->kind == UPSET_NEW_MAPPING) {
		net.port = MAX(net.port, FIRST_PORT) + 1;
	} else if (upset->kind == UPSET_OLD_MAPPING) {
		use_port_before(OLD_PORT, 1 + random_below(&net.dice, 500));
		net.port = OLD_PORT;
		net.truth->runs++;
	} else if (upset->kind == UPSET_STEP_SENDER) {
		net.sender_error += upset->amount;
		sender_note_step(net.sender);
	} else {
		net.reflector_error += upset->amount;
		net.rig->timebase.utc_offset_ns += upset->amount;
	}
}

static void
configure_reflector(const struct scenario *scenario)
{
	const bool light = scenario->reflector >= REFLECTOR_LIGHT;
	const bool stateless = scenario->reflector == REFLECTOR_STATELESS ||
			       scenario->reflector == REFLECTOR_LIGHT_STATELESS;
	char commands[512], rate[32] = "unlimited";

	if (scenario->reflector_pps != 0)
		snprintf(rate, sizeof(rate), "%upps", scenario->reflector_pps);
	snprintf(commands, sizeof(commands),
		 "set sessions 64;set session-timeout %ldns;listen add 862 %s;"
		 "peer set 192.0.2.0/24 asymmetric on sequence %s rate %s burst 4 max-delay 0",
		 scenario->session_timeout ?: 900 * NS_PER_S,
		 light ? "twamp-light dscp-ecn" : "stamp", stateless ? "stateless" : "stateful",
		 rate);
	if (net.rig == NULL)
		net.rig = rig_create(NULL, commands);
	rig_configure(net.rig, commands);
	/* The last run's trains end, and its buckets fill. */
	rig_run(net.rig, 10 * NS_PER_S);
	while (!scheduler_is_empty(net.rig->worker->scheduler))
		rig_run(net.rig, NS_PER_S);
	rig_drain();
	forget_sessions();
	net.rig->timebase.utc_offset_ns = RIG_UTC_OFFSET_NS + scenario->clock_offset;
}

static void
start(const struct scenario *scenario, struct truth *truth)
{
	struct rig *rig = net.rig;
	struct sender_config config = probe_options_config(&scenario->options, 1);

	sender_destroy(net.sender);
	memset(&net, 0, sizeof(net));
	memset(truth, 0, sizeof(*truth));
	net.rig = rig;
	configure_reflector(scenario);
	net.scenario = scenario;
	net.truth = truth;
	net.dice = config.seed = scenario->seed;
	net.heap = (struct heap){.timers = net.timers, .positions = net.positions};
	net.rig_zero = net.rig->timebase.steady.base_ns;
	net.reflector_error = scenario->clock_offset;
	net.port = FIRST_PORT;
	net.sender = sender_create(&config, 0);
	use_port_before(net.port, scenario->earlier_count);
}

static int64_t
next_event(bool stopped)
{
	int64_t next =
		MIN(sender_next_event(net.sender), stopped ? INT64_MAX : net.scenario->stop_at);

	if (net.heap.count > 0)
		next = MIN(next, net.timers[0].due_ns);
	if (!scheduler_is_empty(net.rig->worker->scheduler))
		next = MIN(next, net.now + TICK / 4);
	for (unsigned int i = 0; i < net.scenario->upset_count; i++)
		if (!net.upset_done[i])
			next = MIN(next, net.scenario->upsets[i].at);
	return MAX(next, net.now);
}

static void
deliver_due(void)
{
	while (net.heap.count > 0 && net.timers[0].due_ns <= net.now) {
		struct packet packet = net.in_flight[net.timers[0].id];

		net.flying[net.timers[0].id] = false;
		if (--net.heap.count > 0)
			heap_fill(&net.heap, 0, net.timers[net.heap.count]);
		if (packet.direction == FORWARD)
			reach_reflector(&packet);
		else
			reach_sender(&packet);
	}
}

const struct sender *
network_run(const struct scenario *scenario, struct truth *truth)
{
	bool stopped = scenario->stop_at == 0;

	start(scenario, truth);
	for (send_due(); !sender_done(net.sender); send_due()) {
		const int64_t next = next_event(stopped);

		rig_run(net.rig, next - net.now);
		net.now = next;
		collect_replies();
		for (unsigned int i = 0; i < scenario->upset_count; i++) {
			if (!net.upset_done[i] && scenario->upsets[i].at <= net.now) {
				net.upset_done[i] = true;
				upset(&scenario->upsets[i]);
			}
		}
		deliver_due();
		if (!stopped && net.now >= scenario->stop_at) {
			truth->before_stop = *sender_results(net.sender);
			sender_finish(net.sender);
			stopped = true;
		}
	}
	return net.sender;
}

void
network_release(void)
{
	sender_destroy(net.sender);
	rig_destroy(net.rig);
}
