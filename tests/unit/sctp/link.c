/* SPDX-License-Identifier: BSD-3-Clause */
#include "link.h"

#include "support/random.h"

struct link net;

static bool
chance(unsigned int percent)
{
	return random_below(&net.seed, 100) < percent;
}

static void
enqueue(struct way *way, const struct link_packet *packet)
{
	size_t at = way->count++;

	if (at == ARRAY_SIZE(way->queue))
		cr_assert_fail("the link overflowed");
	for (; at > 0 && way->queue[at - 1].due_ns > packet->due_ns; at--)
		way->queue[at] = way->queue[at - 1];
	way->queue[at] = *packet;
}

void
link_send(struct way *way, const void *bytes, size_t length, uint8_t tos)
{
	struct link_packet packet = {
		.due_ns = net.now_ns + LINK_DELAY_NS, .tos = tos, .length = length};

	memcpy(packet.bytes, bytes, length);
	if (chance(way->loss_percent) || (way->meddle != NULL && !way->meddle(&packet))) {
		way->lost++;
		return;
	}
	bool ect = tos_ecn(packet.tos) == ECN_ECT0 || tos_ecn(packet.tos) == ECN_ECT1;

	way->ect_seen += ect;
	if (ect && way->mark_every != 0 && way->ect_seen % way->mark_every == 0) {
		packet.tos |= ECN_CE;
		way->marked++;
	}
	if (chance(way->reorder_percent))
		packet.due_ns += random_below(&net.seed, 3 * LINK_DELAY_NS);
	enqueue(way, &packet);
	if (chance(way->duplicate_percent))
		enqueue(way, &packet);
}

static void
send_on(void *way, const struct sctp_datagram *datagram)
{
	link_send(way, datagram->bytes, datagram->length, datagram->tos);
}

void
link_free(void)
{
	sctp_probe_destroy(net.probe);
	free(net.responder);
	memset(&net, 0, sizeof(net));
}

void
link_reset(uint64_t seed)
{
	struct ip_addr client = ip_from_v4((uint8_t[]){192, 0, 2, 1});
	struct ip_addr server = ip_from_v4((uint8_t[]){192, 0, 2, 2});

	link_free();
	net.seed = seed;
	net.forward.path = (struct sctp_path){.local = server, .remote = client};
	net.reverse.path = (struct sctp_path){.local = client, .remote = server};
	net.config = (struct sctp_probe_config){
		.local_port = LINK_CLIENT_PORT,
		.remote_port = LINK_SERVER_PORT,
		.count = 100,
		.ecn = ECN_ECT0,
		.reply_ecn = ECN_ECT0,
		.timeout_ns = 60 * NS_PER_S,
		.output = {send_on, &net.forward},
	};
	random_fill(&net.seed, net.config.seed, SCTP_SEED_LEN);
}

static void
to_probe(const struct sctp_datagram *datagram)
{
	sctp_probe_input(net.probe, datagram, net.now_ns);
}

static void
to_responder(const struct sctp_datagram *datagram)
{
	sctp_responder_input(net.responder, datagram, net.now_ns);
}

void
link_attach_probe(void)
{
	struct cause cause;

	net.config.path = net.reverse.path;
	cr_assert_eq(sctp_probe_create(&net.probe, &net.config, &cause), 0, "%s", cause.text);
	net.reverse.receive = to_probe;
}

void
link_attach_responder(void)
{
	struct sctp_responder_config config = {.capacity = 2, .output = {send_on, &net.reverse}};

	random_fill(&net.seed, config.seed, SCTP_SEED_LEN);
	net.responder = sctp_responder_init(malloc(sctp_responder_size(config.capacity)), &config);
	net.forward.receive = to_responder;
}

static void
deliver(struct way *way)
{
	size_t done = 0;

	for (; done < way->count && way->queue[done].due_ns <= net.now_ns; done++) {
		const struct link_packet *packet = &way->queue[done];

		way->receive(&(struct sctp_datagram){&way->path, packet->bytes, packet->length,
						     packet->tos});
	}
	way->count -= done;
	memmove(way->queue, way->queue + done, way->count * sizeof(*way->queue));
}

void
link_step(void)
{
	net.now_ns += NS_PER_MS;
	if (net.now_ns > 900 * NS_PER_S)
		cr_assert_fail("the exchange never ends");
	deliver(&net.forward);
	deliver(&net.reverse);
	/* Only when due, so that a missing deadline shows as a stall. */
	if (net.probe != NULL && sctp_probe_deadline(net.probe) <= net.now_ns)
		sctp_probe_run(net.probe, net.now_ns);
	if (net.responder != NULL)
		sctp_responder_run(net.responder, net.now_ns, 1);
}

struct sctp_result
link_diagnose(void)
{
	link_attach_probe();
	link_attach_responder();
	while (!sctp_probe_done(net.probe) || net.forward.count > 0)
		link_step();
	return sctp_probe_result(net.probe);
}

bool
bleach(struct link_packet *packet)
{
	packet->tos &= ~ECN_CE;
	return true;
}

bool
drop_ect(struct link_packet *packet)
{
	return tos_ecn(packet->tos) == ECN_NOT_ECT;
}

void
assert_verdicts(const struct sctp_result *result, const char *expected)
{
	json_t *object = sctp_result_json(result);
	const char *words[4];
	char found[64];

	cr_assert_eq(json_unpack(object, "{s{ss ss} s{ss ss}}", "forward", "ecn", &words[0], "ce",
				 &words[1], "reverse", "ecn", &words[2], "ce", &words[3]),
		     0);
	(void)snprintf(found, sizeof(found), "%s %s, %s %s", words[0], words[1], words[2],
		       words[3]);
	json_decref(object);
	cr_assert_str_eq(found, expected, "found %s, expected %s", found, expected);
}
