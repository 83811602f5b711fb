/* SPDX-License-Identifier: BSD-3-Clause */
/* The types that pass between the SCTP state machines and the code that does their I/O. */
#pragma once

#include "wire/addr.h"
#include "wire/tos.h"

#define SCTP_UDP_PORT 9899 /* RFC 6951 */

/* This has room for the link and IP headers that a caller keeps with a path. */
#define SCTP_ROUTE_LEN 96

/* A seed is an HMAC-SHA-256 key of full strength. */
#define SCTP_SEED_LEN 32

#define SCTP_NEVER INT64_MAX

/*
 * The longest packet that we send. Even inside UDP it fits IPv6's minimum MTU, so there is no need
 * for path MTU discovery.
 */
#define SCTP_MAX_PACKET 1232

/** How a peer is reached. For each of its addresses, we keep the path of the newest packet. */
struct sctp_path {
	struct ip_addr local;
	struct ip_addr remote;
	uint32_t link;           /* tells apart networks that use the same addresses */
	uint16_t local_udp_port; /* both are 0 without encapsulation */
	uint16_t remote_udp_port;
	uint8_t dscp;       /* for packets that we send */
	uint8_t ecn_denied; /* bit N: policy forbids us to send ECN codepoint N */
	_Alignas(8) uint8_t route[SCTP_ROUTE_LEN]; /* for the caller, such as link headers */
};

/** An SCTP packet, from its common header on. */
struct sctp_datagram {
	const struct sctp_path *path;
	const uint8_t *bytes;
	size_t length;
	uint8_t tos;
};

/**
 * A callback that sends a finished packet, which is valid only during the call. It must not call
 * back into this library.
 */
struct sctp_output {
	void (*send)(void *context, const struct sctp_datagram *datagram);
	void *context;
};
