/* SPDX-License-Identifier: BSD-3-Clause */
/* A socket that carries SCTP packets to one peer, natively or inside UDP (RFC 6951). */
#pragma once

#include "ping_sctp.h"
#include "sctp/datagram.h"

struct transport {
	int fd;
	struct sctp_path path;
	int network_error; /* the last errno that a send or an ICMP message gave, or 0 */
	uint8_t buffer[UINT16_MAX];
};

/** Opens a raw socket where udp_port is 0. Returns 0 or a negative errno. */
int transport_open(struct transport *transport, const struct ping_sctp_options *options,
		   uint16_t udp_port, struct cause *cause);
void transport_close(struct transport *transport);

/** An sctp_output function. A packet that cannot be sent is lost, like any other. */
void transport_send(void *context, const struct sctp_datagram *datagram);

/** Never waits. The datagram is valid until the next call. */
bool transport_receive(struct transport *transport, struct sctp_datagram *datagram);
