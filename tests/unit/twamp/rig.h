/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A Server's state machine on a simulated host, network and clock. The rig aborts if the server
 * breaks the contract of twamp/host.h. It does not use Criterion, so the fuzz target shares it.
 */
#pragma once

#include "twamp/controller.h"
#include "twamp/responder.h"

#define RIG_USER "tester"
#define RIG_PASSPHRASE "interop-throwaway-1"
#define RIG_UTC_NS (1700000000 * NS_PER_S + NS_PER_S / 2)
#define RIG_SPARE_PORT 18760

struct rig {
	struct twamp_service service;
	int64_t now_ns;
	uint64_t seed;
	const uint8_t *scripted_random; /* used before the seed */
	size_t scripted_length;

	/* How the host answers. */
	bool denies;
	struct twamp_policy policy;
	struct twamp_user user; /* RIG_USER, unless its modes are 0 */
	struct ip_addr other_address;
	int reserve_result;
	int starts_until_failure; /* negative: never */
	int64_t last_packet_ns;   /* 0: never */

	/* What it has seen. */
	int reserved;
	int running;
	struct twamp_session last_session;
	int log_lines;
	struct cause last_line;
};

struct link {
	struct rig *rig;
	struct twamp_responder *responder;
	bool blocked;
	bool woken;
	bool deriving;
	uint32_t rank;
	struct twamp_derivation derivation;
	size_t sent_length;
	uint8_t sent[4 * sizeof(union twamp_message)];
};

void rig_init(struct rig *rig);
struct ip_addr rig_address(const char *text);

/** Connects to 192.0.2.2 or 2001:db8::2. The responder is NULL if that was refused. */
void link_open(struct link *link, struct rig *rig, const char *peer);

/** Feeds the server in pieces of at most `piece` octets, and derives any key that it asks for. */
void link_feed(struct link *link, const void *bytes, size_t length, size_t piece);

/** Moves the clock on, with a tick at each deadline and at no other time. */
void link_wait(struct link *link, int64_t ns);

/** Carries messages both ways, an octet at a time, until neither end has anything to say. */
int link_converse(struct link *link, struct twamp_controller *controller, struct cause *cause);

/** Starts a controller as RIG_USER and sets the connection up. */
int link_log_in(struct link *link, struct twamp_controller *controller, uint32_t modes,
		struct cause *cause);
