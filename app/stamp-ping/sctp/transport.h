/* SPDX-License-Identifier: BSD-3-Clause */
/* A socket that carries SCTP packets to one peer, natively or inside UDP (RFC 6951). */
#pragma once

#include "sctp/datagram.h"

struct transport_config {
	struct sockaddr_storage peer;   /* its port is not used */
	struct sockaddr_storage source; /* all zero for any address */
	const char *interface;          /* NULL for any */
	uint16_t udp_port;              /* the peer's, or 0 for a raw socket */
	uint16_t local_udp_port;        /* 0 for any */
};

struct transport {
	int fd;
	struct sctp_path path;
	int network_error; /* the last errno that a send or an ICMP message gave, or 0 */
	uint8_t buffer[UINT16_MAX];
};

/** Opens and connects the socket. Returns 0, or a negative errno and a cause. */
int transport_open(struct transport *transport, const struct transport_config *config,
		   struct cause *cause);

/** Closes the socket. */
void transport_close(struct transport *transport);

/**
 * Sends a packet, as the callback of a struct sctp_output. A packet that cannot be sent counts as
 * lost, and the error is kept in network_error.
 */
void transport_send(void *context, const struct sctp_datagram *datagram);

/**
 * Receives a packet without waiting. Returns false if there is none or on an error. The datagram is
 * valid until the next call.
 */
bool transport_receive(struct transport *transport, struct sctp_datagram *datagram);
