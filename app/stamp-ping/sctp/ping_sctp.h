/* SPDX-License-Identifier: BSD-3-Clause */
/* stamp-ping --sctp: the SCTP ECN probe on a socket. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include "sctp/html.h"
#include "sctp/result.h"
#include "sctp/transport.h"

/* This many messages fill the congestion window several times, and still make a short test. */
#define PING_SCTP_DEFAULT_COUNT 100

struct ping_sctp_options {
	struct sockaddr_storage address; /* AF_INET or AF_INET6; its port is not used */
	struct sockaddr_storage source;  /* all zero for any address */
	const char *interface;           /* NULL for any */
	const char *host;                /* as the user named it */
	uint16_t port;                   /* the peer's SCTP port */
	/* The peer's RFC 6951 port. With 0, use a raw socket, or port 9899 if that is denied. */
	uint16_t udp_port;
	uint16_t local_udp_port; /* 0 for any; some stacks answer only to a fixed one */
	uint32_t count;          /* 0 for the default */
	int64_t timeout_ns;      /* without progress; 0 for the default */
	uint8_t dscp;
	uint8_t ecn; /* ECN_ECT0 is the usual choice */
	uint8_t reply_ecn;
	bool json;
	bool quiet;
	bool fail_on_change;
	const volatile sig_atomic_t *stop; /* set by the caller's signal handler; may be NULL */
	bool (*wants_figures)(void);       /* is asked at every turn; may be NULL */

	/** Returns whether the result is within its limits, and may add to its JSON. May be NULL.
	 */
	bool (*judge)(const struct ping_sctp_options *options, const struct sctp_result *result,
		      const struct transport *transport, json_t *object);
	const void *context;

	/** May be NULL. */
	void (*write_report)(const struct sctp_run *run, const struct sctp_result *result);
};

/**
 * Runs the probe and prints its result, or one line on standard error. Returns the exit status: 0
 * if an association was made, 1 if none, 2 on a wrong call or a local failure, and with
 * fail_on_change 3 if the path altered a mark or stripped the parameter, and else 4 if the judge
 * says so.
 */
int ping_sctp(const struct ping_sctp_options *options);
