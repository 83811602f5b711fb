/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Our probe and our responder talk, and the input plays the network: it delivers, drops, marks and
 * alters their packets, adds its own, and moves the clock. Checksums and tags are put right, so
 * that what it makes reaches every state.
 */
#include <assert.h>
#include <stdlib.h>

#include "sctp/diagnosis.h"
#include "sctp/packet.h"
#include "sctp/probe.h"
#include "sctp/responder.h"

#define QUEUE_LEN 32

enum action {
	DELIVER,
	EXCHANGE,
	DROP,
	ALTER,
	FORGE,
	WAIT,
	MOVE,
	INSPECT,
	ACTIONS
};

struct packet {
	uint8_t tos;
	size_t length;
	uint8_t bytes[SCTP_MAX_PACKET];
};

struct way {
	struct sctp_path path;
	uint8_t header[SCTP_HEADER_LEN]; /* of the newest packet */
	size_t head, tail;
	struct packet queue[QUEUE_LEN];
};

struct world {
	const uint8_t *input;
	size_t left;
	int64_t now_ns;
	struct sctp_responder *responder;
	struct sctp_probe *probe;
	struct way ways[2]; /* to the responder, and to the probe */
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static uint8_t
take(struct world *world)
{
	if (world->left == 0)
		return 0;
	world->left--;
	return *world->input++;
}

static void
enqueue(void *context, const struct sctp_datagram *datagram)
{
	struct way *way = context;
	struct sctp_packet parsed;

	assert(sctp_packet_parse(&parsed, datagram) == SCTP_ACCEPTED);
	assert(tos_ecn(datagram->tos) == ECN_NOT_ECT || sctp_packet_has(&parsed, CHUNK_DATA));
	memcpy(way->header, datagram->bytes, SCTP_HEADER_LEN);
	if (way->tail - way->head == QUEUE_LEN)
		return;
	struct packet *packet = &way->queue[way->tail++ % QUEUE_LEN];

	packet->tos = datagram->tos;
	packet->length = datagram->length;
	memcpy(packet->bytes, datagram->bytes, datagram->length);
}

static void
receive(struct world *world, struct way *way, const struct packet *packet)
{
	uint8_t *exact = malloc(packet->length); /* so that reading past the end is caught */
	const struct sctp_datagram datagram = {&way->path, exact, packet->length, packet->tos};
	const uint64_t *sent = &sctp_responder_counters(world->responder)->count[SCTP_SENT];
	uint64_t sent_before = *sent;

	memcpy(exact, packet->bytes, packet->length);
	sctp_write_checksum(exact, packet->length);
	if (way == world->ways)
		sctp_responder_input(world->responder, &datagram, world->now_ns);
	else
		sctp_probe_input(world->probe, &datagram, world->now_ns);
	assert(*sent - sent_before <= SCTP_MAX_REPLIES);
	free(exact);
}

static void
deliver(struct world *world, struct way *way)
{
	if (way->head != way->tail)
		receive(world, way, &way->queue[way->head++ % QUEUE_LEN]);
}

static void
forge(struct world *world, struct way *way)
{
	struct packet packet = {.tos = take(world)};
	size_t length = take(world);

	memcpy(packet.bytes, way->header, SCTP_HEADER_LEN);
	for (packet.length = SCTP_HEADER_LEN; length > 0; length--)
		packet.bytes[packet.length++] = take(world);
	receive(world, way, &packet);
}

/* Our probe lists no addresses, and chance would hardly make a multihomed peer. */
static void
list_addresses(struct packet *init, uint8_t count)
{
	for (uint8_t host = 2; host < 2 + count; host++) {
		const uint8_t parameter[] = {0, PARAMETER_IPV4, 0, 8, 192, 0, 2, host};

		memcpy(init->bytes + init->length, parameter, sizeof(parameter));
		init->length += sizeof(parameter);
	}
	store_be16(init->bytes + SCTP_HEADER_LEN + 2, init->length - SCTP_HEADER_LEN);
}

static void
run_timers(struct world *world)
{
	sctp_responder_run(world->responder, world->now_ns, 4);
	sctp_probe_run(world->probe, world->now_ns);
	assert(sctp_responder_deadline(world->responder) > world->now_ns);
	assert(sctp_probe_deadline(world->probe) > world->now_ns);
}

static void
inspect(struct world *world)
{
	const uint64_t *count = sctp_responder_counters(world->responder)->count;
	struct sctp_result result = sctp_probe_result(world->probe);
	uint64_t accounted = count[SCTP_ACCEPTED];
	json_t *object = sctp_result_json(&result);

	for (int i = SCTP_FIRST_DROP; i < SCTP_COUNTERS; i++)
		accounted += count[i];
	assert(accounted == count[SCTP_RECEIVED]);
	assert(count[SCTP_OPENED] == sctp_responder_active(world->responder) +
					     count[SCTP_RESTARTED] + count[SCTP_SHUT_DOWN] +
					     count[SCTP_PEER_ABORTED] + count[SCTP_ABORTED] +
					     count[SCTP_TIMED_OUT]);
	assert(object != NULL && result.received <= result.sent);
	json_decref(object);
}

static void
act(struct world *world)
{
	uint8_t choice = take(world);
	struct way *way = &world->ways[choice & 1];
	struct packet *next = &way->queue[way->head % QUEUE_LEN];
	uint8_t amount = choice >> 4;

	switch (choice / 2 % ACTIONS) {
	case DELIVER:
		next->tos ^= amount;
		deliver(world, way);
		break;
	case EXCHANGE:
		for (int i = 0; i < 2 * amount; i++)
			deliver(world, &world->ways[i % 2]);
		break;
	case DROP:
		way->head += way->head != way->tail;
		break;
	case ALTER:
		for (size_t at = take(world); amount-- > 0;)
			next->bytes[at++] += take(world);
		break;
	case FORGE:
		forge(world, way);
		break;
	case WAIT:
		world->now_ns += 10 * NS_PER_MS << amount;
		run_timers(world);
		break;
	case MOVE:
		way->path.remote.bytes[15] = 1 + amount % 4;
		break;
	default:
		inspect(world);
	}
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct world world = {.input = data, .left = size};
	const struct ip_addr host = ip_from_v4((uint8_t[]){192, 0, 2, 1});
	const struct sctp_responder_config responder = {.capacity = 2,
							.output = {enqueue, &world.ways[1]}};
	const struct sctp_probe_config probe = {
		.path = {.local = host, .remote = host},
		.local_port = 5000,
		.remote_port = 9,
		.count = 1 + take(&world),
		.ecn = ECN_ECT0,
		.reply_ecn = ECN_ECT1,
		.timeout_ns = 600 * NS_PER_S,
		.seed = {1},
		.output = {enqueue, &world.ways[0]},
	};
	struct cause cause;

	world.ways[0].path = world.ways[1].path = probe.path;
	world.responder =
		sctp_responder_init(malloc(sctp_responder_size(responder.capacity)), &responder);
	if (sctp_probe_create(&world.probe, &probe, &cause) < 0)
		abort();
	run_timers(&world);
	list_addresses(&world.ways[0].queue[0], take(&world) % 5);
	while (world.left > 0)
		act(&world);
	inspect(&world);
	sctp_probe_destroy(world.probe);
	free(world.responder);
	return 0;
}
