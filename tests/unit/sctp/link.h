/* SPDX-License-Identifier: BSD-3-Clause */
/* A network on simulated time between a client and a server, with a faulty router on each way. */
#pragma once

#include <criterion/criterion.h>

#include "sctp/diagnosis.h"
#include "sctp/probe.h"
#include "sctp/responder.h"

#define LINK_CLIENT_PORT 5000
#define LINK_SERVER_PORT 9
#define LINK_DELAY_NS (10 * NS_PER_MS)

struct link_packet {
	int64_t due_ns;
	uint8_t tos;
	size_t length;
	uint8_t bytes[1500];
};

struct way {
	struct sctp_path path; /* as its receiver sees it */
	unsigned int loss_percent;
	unsigned int reorder_percent;
	unsigned int duplicate_percent;
	unsigned int mark_every;                    /* of the ECT packets */
	bool (*meddle)(struct link_packet *packet); /* false drops it */
	void (*receive)(const struct sctp_datagram *datagram);
	unsigned int ect_seen;
	unsigned int marked;
	unsigned int lost;
	size_t count;
	struct link_packet queue[512];
};

extern struct link {
	int64_t now_ns;
	uint64_t seed;
	struct way forward;
	struct way reverse;
	struct sctp_probe_config config; /* for the probe, until it is attached */
	struct sctp_probe *probe;
	struct sctp_responder *responder;
} net;

void link_reset(uint64_t seed);
void link_free(void);
void link_attach_probe(void);
void link_attach_responder(void);
void link_send(struct way *way, const void *bytes, size_t length, uint8_t tos);

/** Moves time on by a millisecond. */
void link_step(void);

/** Runs our probe against our responder. */
struct sctp_result link_diagnose(void);

bool bleach(struct link_packet *packet);
bool drop_ect(struct link_packet *packet);

/** Asserts the verdicts "ECN CE" of the forward way and then of the reverse, as JSON has them. */
void assert_verdicts(const struct sctp_result *result, const char *expected);
