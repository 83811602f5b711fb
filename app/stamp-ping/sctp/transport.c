/* SPDX-License-Identifier: BSD-3-Clause */
#include "transport.h"

#include <errno.h>
#include <unistd.h>

union control {
	struct cmsghdr header;
	uint8_t bytes[CMSG_SPACE(sizeof(int))];
};

static bool
is_v4(const struct transport *transport)
{
	return ip_is_v4(&transport->path.remote);
}

static int
bind_source(const struct transport *transport, const struct transport_config *config,
	    struct cause *cause)
{
	const char *interface = config->interface;
	uint16_t port = transport->path.remote_udp_port != 0 ? config->local_udp_port : 0;
	struct sockaddr_storage local = config->source;

	local.ss_family = is_v4(transport) ? AF_INET : AF_INET6;
	if (is_v4(transport))
		((struct sockaddr_in *)&local)->sin_port = htons(port);
	else
		((struct sockaddr_in6 *)&local)->sin6_port = htons(port);

	struct ip_addr address = ip_from_sockaddr((struct sockaddr *)&local, NULL);

	if (interface != NULL && setsockopt(transport->fd, SOL_SOCKET, SO_BINDTODEVICE, interface,
					    strlen(interface)) < 0)
		return cause_set(cause, EIO, "cannot use interface '%s': %m", interface);
	if (bind(transport->fd, (struct sockaddr *)&local, sizeof(local)) == 0)
		return 0;
	if (errno == EADDRNOTAVAIL)
		return cause_set(cause, EIO, "cannot send from %s: it is not this host's address",
				 ip_format(&address).text);
	return cause_set(cause, EIO, "cannot use UDP port %u: %m", port);
}

static int
connect_peer(struct transport *transport, const struct sockaddr_storage *peer, struct cause *cause)
{
	struct sctp_path *path = &transport->path;
	struct sockaddr_storage address;
	socklen_t length = ip_to_sockaddr(&path->remote, path->remote_udp_port, &address);
	const int on = 1;
	uint16_t port;

	if (!is_v4(transport))
		((struct sockaddr_in6 *)&address)->sin6_scope_id =
			((const struct sockaddr_in6 *)peer)->sin6_scope_id;
	if (setsockopt(transport->fd, is_v4(transport) ? IPPROTO_IP : IPPROTO_IPV6,
		       is_v4(transport) ? IP_RECVTOS : IPV6_RECVTCLASS, &on, sizeof(on)) < 0 ||
	    connect(transport->fd, (struct sockaddr *)&address, length) < 0 ||
	    getsockname(transport->fd, (struct sockaddr *)&address, &length) < 0) {
		int error = errno;

		return cause_set(cause, error, "cannot reach %s: %s", ip_format(&path->remote).text,
				 strerror(error));
	}
	path->local = ip_from_sockaddr((struct sockaddr *)&address, &port);
	path->local_udp_port = path->remote_udp_port != 0 ? port : 0;
	return 0;
}

int
transport_open(struct transport *transport, const struct transport_config *config,
	       struct cause *cause)
{
	const struct sockaddr_storage *peer = &config->peer;
	bool raw = config->udp_port == 0;
	int error;

	transport->network_error = 0;
	transport->path = (struct sctp_path){
		.remote = ip_from_sockaddr((const struct sockaddr *)peer, NULL),
		.remote_udp_port = config->udp_port,
	};
	if (ip_is_multicast(&transport->path.remote) || ip_is_unspecified(&transport->path.remote))
		return cause_set(cause, EINVAL, "SCTP needs the address of one host, not %s",
				 ip_format(&transport->path.remote).text);
	transport->fd =
		socket(is_v4(transport) ? AF_INET : AF_INET6,
		       (raw ? SOCK_RAW : SOCK_DGRAM) | SOCK_CLOEXEC, raw ? IPPROTO_SCTP : 0);
	if (transport->fd < 0) {
		error = errno;
		return cause_set(cause, error, "cannot open a socket: %s", strerror(error));
	}
	error = bind_source(transport, config, cause) ?: connect_peer(transport, peer, cause);
	if (error < 0)
		transport_close(transport);
	return error;
}

void
transport_close(struct transport *transport)
{
	close(transport->fd);
}

void
transport_send(void *context, const struct sctp_datagram *datagram)
{
	struct transport *transport = context;
	struct iovec data = {(void *)datagram->bytes, datagram->length};
	union control control = {.bytes = {0}};
	const struct msghdr message = {.msg_iov = &data,
				       .msg_iovlen = 1,
				       .msg_control = &control,
				       .msg_controllen = sizeof(control)};

	control.header.cmsg_len = CMSG_LEN(sizeof(int));
	control.header.cmsg_level = is_v4(transport) ? IPPROTO_IP : IPPROTO_IPV6;
	control.header.cmsg_type = is_v4(transport) ? IP_TOS : IPV6_TCLASS;
	store32(CMSG_DATA(&control.header), datagram->tos);
	/* Try twice, as the first failure may only report an ICMP error for an earlier packet. */
	for (int tries = 0; tries < 2 && sendmsg(transport->fd, &message, 0) < 0; tries++)
		transport->network_error = errno;
}

bool
transport_receive(struct transport *transport, struct sctp_datagram *datagram)
{
	struct iovec data = {transport->buffer, sizeof(transport->buffer)};
	union control control = {.bytes = {0}};
	struct msghdr message = {.msg_iov = &data,
				 .msg_iovlen = 1,
				 .msg_control = &control,
				 .msg_controllen = sizeof(control)};
	ssize_t length = recvmsg(transport->fd, &message, MSG_DONTWAIT);
	const uint8_t *tos = CMSG_DATA(&control.header);
	ssize_t skip = 0;

	if (length < 0) {
		if (errno != EAGAIN && errno != EINTR)
			transport->network_error = errno;
		return false;
	}
	/* Only a raw IPv4 socket delivers the IP header too. */
	if (is_v4(transport) && transport->path.remote_udp_port == 0)
		skip = MIN((transport->buffer[0] & 0x0f) * 4, length);
	*datagram = (struct sctp_datagram){
		.path = &transport->path,
		.bytes = transport->buffer + skip,
		.length = length - skip,
		.tos = is_v4(transport) ? *tos : load32(tos),
	};
	return true;
}
