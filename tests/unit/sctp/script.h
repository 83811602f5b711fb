/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A peer played by the test: it sends chunks written as hex, and reads what the endpoint sends.
 * It is 192.0.2.1 port 5000 with tag 0x11111111, and the endpoint is 192.0.2.100 port 9.
 */
#pragma once

#include <criterion/criterion.h>

#include "sctp/client.h"
#include "sctp/responder.h"

#define ECN_SUPPORT "8000 0004"
#define PEER_TAG 0x11111111

struct sent_packet {
	struct sctp_path path;
	uint8_t tos;
	size_t length;
	uint8_t bytes[SCTP_MAX_PACKET];
};

extern struct script {
	struct sctp_responder *responder; /* the endpoint, or NULL where that is the client */
	struct sctp_client client;
	struct sctp_path path;
	uint16_t port;
	uint32_t tag;
	uint32_t tsn; /* the responder's first */
	int64_t now_ns;
	char cookie[512]; /* the last COOKIE ECHO chunk */
	size_t sent_count;
	size_t read_count;
	struct sent_packet sent[32];
} script;

void start_responder(uint32_t capacity, bool has_siblings);
void stop_responder(void);

/** Sends an INIT with first TSN 100 and the given parameters, and notes the answer's cookie. */
void fetch_cookie(uint32_t peer_tag, const char *parameters);
void associate(const char *parameters);

/** Makes the client send its INIT, which is left to be read. */
void start_client(uint32_t tsn);

/** Answers a new client with first TSN 100 and the given parameters. */
void open_client(uint32_t tsn, const char *parameters);

/** Has the client queue full messages, and send those that it may. */
void client_send(unsigned int count, uint8_t ecn);

/** Makes the peer 192.0.2.HOST, with that number all over its route. */
void come_from(uint8_t host);

size_t make_packet(uint8_t *bytes, const char *chunks);
enum sctp_counter inject_bytes(uint8_t ecn, const uint8_t *bytes, size_t length);

/** Forgets what was sent so far, and delivers a packet. */
enum sctp_counter inject(uint8_t ecn, const char *format, ...) PRINTF_LIKE(2, 3);
void inject_data(uint8_t ecn, uint32_t tsn);
void inject_sack(const char *before, uint32_t cumulative);

/** Forgets what was sent so far, moves the clock and runs the timers. */
void pass_time(int64_t ns);

/** The next packet is not-ECT, has a good checksum and holds exactly these chunks. */
const struct sent_packet *expect(const char *format, ...) PRINTF_LIKE(1, 2);
const struct sent_packet *expect_data(uint8_t ecn, uint32_t tsn);
const struct sent_packet *next_packet(void);

#define expect_nothing() cr_assert_eq(script.read_count, script.sent_count, "a packet was sent")

uint64_t counted(enum sctp_counter counter);
