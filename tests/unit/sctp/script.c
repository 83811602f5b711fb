/* SPDX-License-Identifier: BSD-3-Clause */
#include "script.h"

#include <stdarg.h>

#include "support/hex.h"

#define HEX_LEN 4096

struct script script;

/* RFC 9260 appendix A, bit by bit. */
static uint32_t
reference_checksum(const uint8_t *bytes, size_t length)
{
	uint32_t crc = UINT32_MAX;

	for (size_t i = 0; i < length; i++) {
		crc ^= i >= 8 && i < 12 ? 0 : bytes[i];
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
	}
	return htole32(~crc);
}

static void
keep(void *context, const struct sctp_datagram *datagram)
{
	struct sent_packet *packet = &script.sent[script.sent_count++ % ARRAY_SIZE(script.sent)];

	(void)context;
	packet->path = *datagram->path;
	packet->tos = datagram->tos;
	packet->length = datagram->length;
	memcpy(packet->bytes, datagram->bytes, datagram->length);
}

static void
forget(void)
{
	script.sent_count = script.read_count = 0;
}

void
come_from(uint8_t host)
{
	script.path.remote = ip_from_v4((uint8_t[]){192, 0, 2, host});
	memset(script.path.route, host, SCTP_ROUTE_LEN);
}

static void
reset(void)
{
	stop_responder();
	memset(&script, 0, sizeof(script));
	script.path.local = ip_from_v4((uint8_t[]){192, 0, 2, 100});
	script.port = 5000;
	script.now_ns = NS_PER_S;
	come_from(1);
}

void
start_responder(uint32_t capacity, bool has_siblings)
{
	const struct sctp_responder_config config = {.capacity = capacity,
						     .seed = {1},
						     .output = {keep, NULL},
						     .has_siblings = has_siblings};

	reset();
	script.responder = sctp_responder_init(malloc(sctp_responder_size(capacity)), &config);
}

void
stop_responder(void)
{
	free(script.responder);
	script.responder = NULL;
}

size_t
make_packet(uint8_t *bytes, const char *chunks)
{
	size_t length = 12 + from_hex(bytes + 12, chunks);

	store_be16(bytes, script.port);
	store_be16(bytes + 2, 9);
	store_be32(bytes + 4, script.tag);
	store32(bytes + 8, reference_checksum(bytes, length));
	return length;
}

enum sctp_counter
inject_bytes(uint8_t ecn, const uint8_t *bytes, size_t length)
{
	const struct sctp_datagram datagram = {&script.path, bytes, length, ecn};

	forget();
	if (script.responder != NULL)
		return sctp_responder_input(script.responder, &datagram, script.now_ns);
	return sctp_client_input(&script.client, &datagram, script.now_ns);
}

#define FORMAT_HEX(hex, format)                                                                    \
	do {                                                                                       \
		va_list arguments;                                                                 \
		va_start(arguments, format);                                                       \
		(void)vsnprintf(hex, sizeof(hex), format, arguments);                              \
		va_end(arguments);                                                                 \
	} while (0)

enum sctp_counter
inject(uint8_t ecn, const char *format, ...)
{
	char hex[HEX_LEN];
	uint8_t bytes[HEX_LEN];

	FORMAT_HEX(hex, format);
	return inject_bytes(ecn, bytes, make_packet(bytes, hex));
}

void
inject_data(uint8_t ecn, uint32_t tsn)
{
	/* The I bit is set, so a SACK follows at once. */
	cr_assert_eq(inject(ecn, "000b0014 %08x 0000 0000 00000000 61626364", tsn), SCTP_ACCEPTED);
}

void
inject_sack(const char *before, uint32_t cumulative)
{
	cr_assert_eq(inject(0, "%s 03000010 %08x 00100000 0000 0000", before, cumulative),
		     SCTP_ACCEPTED);
}

void
pass_time(int64_t ns)
{
	forget();
	script.now_ns += ns;
	if (script.responder != NULL)
		sctp_responder_run(script.responder, script.now_ns, UINT32_MAX);
	else
		sctp_client_run(&script.client, script.now_ns);
}

const struct sent_packet *
next_packet(void)
{
	cr_assert_lt(script.read_count, script.sent_count, "no packet was sent");
	const struct sent_packet *packet = &script.sent[script.read_count++];

	cr_assert_eq(load32(packet->bytes + 8), reference_checksum(packet->bytes, packet->length));
	cr_assert_eq(load_be16(packet->bytes), 9);
	return packet;
}

const struct sent_packet *
expect(const char *format, ...)
{
	const struct sent_packet *packet = next_packet();
	char hex[HEX_LEN];
	uint8_t bytes[HEX_LEN];

	FORMAT_HEX(hex, format);
	assert_hex(packet->bytes + 12, hex);
	cr_assert_eq(packet->length, 12 + from_hex(bytes, hex), "more follows %s", hex);
	cr_assert_eq(tos_ecn(packet->tos), ECN_NOT_ECT, "ECT on %s", hex);
	return packet;
}

const struct sent_packet *
expect_data(uint8_t ecn, uint32_t tsn)
{
	const struct sent_packet *packet = next_packet();

	cr_assert_eq(packet->bytes[12], 0, "chunk type %u is not DATA", packet->bytes[12]);
	cr_assert_eq(load_be32(packet->bytes + 16), tsn, "TSN %u, not %u",
		     load_be32(packet->bytes + 16), tsn);
	cr_assert_eq(tos_ecn(packet->tos), ecn, "TSN %u has ECN %u", tsn, tos_ecn(packet->tos));
	return packet;
}

static size_t
hex_length(const char *hex)
{
	uint8_t bytes[HEX_LEN];

	return from_hex(bytes, hex);
}

void
fetch_cookie(uint32_t peer_tag, const char *parameters)
{
	script.tag = 0;
	cr_assert_eq(inject(0, "0100%04zx %08x 00100000 0002 0002 00000064 %s",
			    20 + hex_length(parameters), peer_tag, parameters),
		     SCTP_ACCEPTED);
	const uint8_t *ack = next_packet()->bytes;
	size_t length = load_be16(ack + 38);

	cr_assert_eq(load_be32(ack + 4), peer_tag);
	cr_assert_eq(ack[12], 2);
	assert_hex(ack + 32, ECN_SUPPORT " 0007");
	script.tag = load_be32(ack + 16);
	script.tsn = load_be32(ack + 28);
	char *hex = script.cookie + sprintf(script.cookie, "0a00");

	for (size_t i = 2; i < length; i++)
		hex += sprintf(hex, "%02x", ack[36 + i]);
}

void
associate(const char *parameters)
{
	fetch_cookie(PEER_TAG, parameters);
	cr_assert_eq(inject(0, "%s", script.cookie), SCTP_ACCEPTED);
	cr_assert_eq(load_be32(expect("0b000004")->bytes + 4), PEER_TAG);
}

static void
compose(struct sctp_assoc *assoc, const struct sctp_message *message, uint8_t tos, bool again,
	uint8_t *payload)
{
	(void)assoc, (void)tos, (void)again;
	memset(payload, 'x', message->length);
}

static void
discard(struct sctp_assoc *assoc, const uint8_t *payload, size_t length, uint8_t tos,
	bool overtaken)
{
	(void)assoc, (void)payload, (void)length, (void)tos, (void)overtaken;
}

void
start_client(uint32_t tsn)
{
	reset();
	script.client.owner =
		(struct sctp_owner){.output = {keep, NULL}, .compose = compose, .deliver = discard};
	script.client.path = script.path;
	script.client.local_port = 9;
	script.client.remote_port = script.port;
	sctp_client_init(&script.client, (uint8_t[SCTP_SEED_LEN]){2});
	script.client.tsn = tsn;
	script.tag = script.client.tag;
	pass_time(0);
}

void
open_client(uint32_t tsn, const char *parameters)
{
	start_client(tsn);
	inject(0, "0200%04zx 11111111 00100000 0002 0002 00000064 00070008 c00c1e55 %s",
	       28 + hex_length(parameters), parameters);
	expect("0a000008 c00c1e55");
	cr_assert_eq(inject(0, "0b000004"), SCTP_ACCEPTED);
}

void
client_send(unsigned int count, uint8_t ecn)
{
	const struct sctp_message message = {.length = SCTP_MAX_MESSAGE, .ecn = ecn};

	while (count-- > 0)
		cr_assert_eq(sctp_assoc_queue(&script.client.assoc, message), 0);
	pass_time(0);
}

uint64_t
counted(enum sctp_counter counter)
{
	if (script.responder != NULL)
		return sctp_responder_counters(script.responder)->count[counter];
	return script.client.owner.counters.count[counter];
}
