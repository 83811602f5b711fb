/* SPDX-License-Identifier: BSD-3-Clause */
#include <errno.h>
#include <linux/net_tstamp.h>
#include <net/if.h>
#include <netdb.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <unistd.h>

#include "channel.h"
#include "modes.h"

/* From <linux/in6.h>, which cannot be included beside the C library's headers. */
#ifndef IPV6_FLOWINFO_SEND
#define IPV6_FLOWINFO_SEND 33
#endif
#ifndef IPV6_AUTOFLOWLABEL
#define IPV6_AUTOFLOWLABEL 70
#endif

/* A reply train arrives faster than a busy host may read it. */
#define RECEIVE_BUFFER (8 << 20)

/*
 * Probes that wait for a silent neighbour are charged to the socket. The kernel doubles this, its
 * default limit on such a queue, so the queue drops its oldest probes before the socket is full.
 */
#define SEND_BUFFER 212992

#define TIMESTAMPING                                                                               \
	(SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE | SOF_TIMESTAMPING_TX_SOFTWARE | \
	 SOF_TIMESTAMPING_RAW_HARDWARE | SOF_TIMESTAMPING_RX_HARDWARE |                            \
	 SOF_TIMESTAMPING_TX_HARDWARE | SOF_TIMESTAMPING_OPT_TX_SWHW | SOF_TIMESTAMPING_OPT_ID |   \
	 SOF_TIMESTAMPING_OPT_TSONLY)

static const struct {
	int family; /* AF_UNSPEC: both */
	int level;
	int name;
	int value;
	bool optional;
} settings[] = {
	{AF_INET, IPPROTO_IP, IP_RECVTOS, 1, false},
	{AF_INET, IPPROTO_IP, IP_RECVTTL, 1, false},
	{AF_INET, IPPROTO_IP, IP_RECVERR, 1, false},
	{AF_INET, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO, false},
	{AF_INET6, IPPROTO_IPV6, IPV6_RECVTCLASS, 1, false},
	{AF_INET6, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1, false},
	{AF_INET6, IPPROTO_IPV6, IPV6_RECVERR, 1, false},
	{AF_INET6, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_DO, false},
	/* With this, an ICMPv6 error comes with the traffic class that it quotes. */
	{AF_INET6, IPPROTO_IPV6, IPV6_FLOWINFO_SEND, 1, false},
	{AF_UNSPEC, SOL_SOCKET, SO_TIMESTAMPING, TIMESTAMPING, true},
	{AF_UNSPEC, SOL_SOCKET, SO_RXQ_OVFL, 1, true},
	{AF_UNSPEC, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER, true},
	{AF_UNSPEC, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER, true},
	{AF_UNSPEC, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER, true},
};

static socklen_t
length_of(const struct sockaddr_storage *address)
{
	return address->ss_family == AF_INET ? sizeof(struct sockaddr_in)
					     : sizeof(struct sockaddr_in6);
}

static void
set_port(struct sockaddr_storage *address, uint16_t port)
{
	if (address->ss_family == AF_INET)
		((struct sockaddr_in *)address)->sin_port = htons(port);
	else
		((struct sockaddr_in6 *)address)->sin6_port = htons(port);
}

/* Stores up to `room` of the name's addresses, the preferred one first, and returns how many. */
static int
resolve(const char *name, int family, struct sockaddr_storage *resolved, int room,
	struct cause *cause)
{
	struct addrinfo hints = {.ai_family = family, .ai_socktype = SOCK_DGRAM}, *found;

	if (ip_check_host(name, cause) < 0)
		return -EINVAL;

	int count = 0, rc = getaddrinfo(name, NULL, &hints, &found);

	if (rc == EAI_ADDRFAMILY)
		return cause_set(cause, EINVAL, "%s has no IPv%d address", name,
				 family == AF_INET ? 4 : 6);
	if (rc != 0)
		return cause_set(cause, EINVAL, "unknown host '%s': %s", name, gai_strerror(rc));
	for (const struct addrinfo *each = found; each != NULL && count < room;
	     each = each->ai_next, count++) {
		/* Our own type turns an IPv4-mapped address into plain IPv4. */
		struct ip_addr address = ip_from_sockaddr(each->ai_addr, NULL);

		ip_to_sockaddr(&address, 0, &resolved[count]);
		if (!ip_is_v4(&address))
			((struct sockaddr_in6 *)&resolved[count])->sin6_scope_id =
				((struct sockaddr_in6 *)each->ai_addr)->sin6_scope_id;
	}
	freeaddrinfo(found);
	return count;
}

static uint32_t
scope_of(const struct sockaddr_storage *address)
{
	return address->ss_family == AF_INET6
		       ? ((const struct sockaddr_in6 *)address)->sin6_scope_id
		       : 0;
}

/* Returns how many addresses of the host it stored. */
static int
resolve_endpoints(const struct options *options, struct sockaddr_storage *peers, int room,
		  struct sockaddr_storage *source, struct cause *cause)
{
	*source = (struct sockaddr_storage){.ss_family = options->family};
	if (options->source != NULL &&
	    resolve(options->source, options->family, source, 1, cause) < 0)
		return -EINVAL;

	int count = resolve(options->host, source->ss_family, peers, room, cause);

	if (count < 0)
		return count;
	source->ss_family = peers->ss_family;
	for (int i = 0; i < count; i++)
		set_port(&peers[i], options->port);

	struct ip_addr address = ip_from_sockaddr((struct sockaddr *)peers, NULL);

	if (ip_is_v6_link_local(&address) && options->interface == NULL && scope_of(peers) == 0)
		return cause_set(cause, EINVAL,
				 "%s is link-local: add %%INTERFACE to it, or give -I",
				 options->host);
	return count;
}

int
channel_resolve(const struct options *options, struct sockaddr_storage *peer,
		struct sockaddr_storage *source, struct cause *cause)
{
	return resolve_endpoints(options, peer, 1, source, cause) < 0 ? -EINVAL : 0;
}

static void
set_peer(struct channel *channel, const struct options *options, size_t index)
{
	channel->peer = channel->candidates[index];
	channel->peer_length = length_of(&channel->peer);
	channel->family = channel->source.ss_family = channel->peer.ss_family;
	channel->address = ip_from_sockaddr((struct sockaddr *)&channel->peer, &channel->port);
	channel->header_length =
		sizeof(struct udphdr) +
		(channel->family == AF_INET ? sizeof(struct ip) : sizeof(struct ip6_hdr));
	channel->ifindex = options->interface != NULL ? if_nametoindex(options->interface)
						      : scope_of(&channel->peer);
}

static const char *
cure_for_bind(int error)
{
	return error == EACCES          ? "; a --source-port under 1024 needs root"
	       : error == EADDRINUSE    ? "; choose another --source-port"
	       : error == EADDRNOTAVAIL ? "; 'ip address' lists this host's addresses"
					: "";
}

static int
open_bound(const struct options *options, const struct sockaddr_storage *local, int *fd,
	   struct cause *cause)
{
	const char *interface = options->interface;

	*fd = socket(local->ss_family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (*fd < 0)
		return cause_set(cause, EIO, "cannot open a socket: %m");
	if (interface != NULL &&
	    (if_nametoindex(interface) == 0 ||
	     setsockopt(*fd, SOL_SOCKET, SO_BINDTODEVICE, interface, strlen(interface)) < 0))
		return cause_set(cause, EIO, "cannot use interface '%s': %m", interface);
	if (bind(*fd, (const struct sockaddr *)local, length_of(local)) < 0)
		return cause_set(cause, EIO, "cannot send from %s: %m%s",
				 options->source ?: "that port", cure_for_bind(errno));
	return 0;
}

/* The real socket stays unconnected, since replies may come from another address. */
static int
find_route(struct channel *channel, const struct options *options,
	   const struct sockaddr_storage *local, struct cause *cause)
{
	struct sockaddr_storage own;
	socklen_t size = sizeof(channel->mtu);
	bool v4 = channel->family == AF_INET;
	int fd, rc = open_bound(options, local, &fd, cause);

	if (rc == 0 && (connect(fd, (struct sockaddr *)&channel->peer, channel->peer_length) < 0 ||
			getsockopt(fd, v4 ? IPPROTO_IP : IPPROTO_IPV6, v4 ? IP_MTU : IPV6_MTU,
				   &channel->mtu, &size) < 0))
		rc = cause_set(cause, EIO, "cannot reach %s: %m%s", options->host,
			       ip_is_multicast(&channel->address) ? "; name an interface with -I"
								  : "");
	if (rc == 0 && getsockname(fd, (struct sockaddr *)&own, &(socklen_t){sizeof(own)}) == 0)
		channel->local = ip_from_sockaddr((struct sockaddr *)&own, NULL);
	if (fd >= 0)
		close(fd);
	return rc;
}

static int
apply_settings(int fd, int family)
{
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
		if ((settings[i].family == AF_UNSPEC || settings[i].family == family) &&
		    setsockopt(fd, settings[i].level, settings[i].name, &settings[i].value,
			       sizeof(settings[i].value)) < 0 &&
		    !settings[i].optional)
			return -1;
	return 0;
}

/* Replaces the channel's socket, unless this fails. */
static int
open_socket(struct channel *channel, const struct options *options, uint16_t port,
	    struct cause *cause)
{
	struct sockaddr_storage local = channel->source;
	int fd;

	set_port(&local, port);

	int rc = open_bound(options, &local, &fd, cause);

	if (rc == 0 &&
	    (apply_settings(fd, channel->family) < 0 ||
	     getsockname(fd, (struct sockaddr *)&local, &(socklen_t){sizeof(local)}) < 0))
		rc = cause_set(cause, EIO, "cannot set up the socket: %m");
	/* Many routers hash the flow label in place of the ports. Linux derives it from them. */
	if (rc == 0 && channel->family == AF_INET6 && options->probe.paths > 0)
		setsockopt(fd, IPPROTO_IPV6, IPV6_AUTOFLOWLABEL, &(int){1}, sizeof(int));

	int unwanted = rc == 0 ? channel->fd : fd;

	if (unwanted >= 0)
		close(unwanted);
	if (rc < 0)
		return rc;
	channel->fd = fd;
	ip_from_sockaddr((struct sockaddr *)&local, &channel->source_port);
	return 0;
}

int
channel_rebind(struct channel *channel, const struct options *options, uint16_t port)
{
	struct cause ignored;

	return open_socket(channel, options, port, &ignored);
}

int
channel_open_like(struct channel *channel, const struct channel *model,
		  const struct options *options, uint16_t port, struct cause *cause)
{
	memcpy(channel, model, offsetof(struct channel, buffer));
	channel->fd = channel->icmp_fd = -1;
	return open_socket(channel, options, port, cause);
}

int
channel_choose(struct channel *channel, const struct options *options, size_t index,
	       struct cause *cause)
{
	channel_close(channel);
	set_peer(channel, options, index);
	if (find_route(channel, options, &channel->source, cause) < 0 ||
	    open_socket(channel, options, options->probe.source_port, cause) < 0)
		return -EIO;
	if (!options->mode->reads_icmp || channel->family != AF_INET)
		return 0;
	/* Linux gives a UDP socket an ICMPv4 error without the header that it quotes. */
	channel->icmp_fd = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, IPPROTO_ICMP);
	if (channel->icmp_fd < 0)
		return cause_set(
			cause, EPERM,
			"--%s over IPv4 needs root or CAP_NET_RAW, because Linux shows the marks that a router quotes only to a raw socket (%m); over IPv6 it needs neither",
			options->mode->option);
	return 0;
}

int
channel_open(struct channel *channel, const struct options *options, struct cause *cause)
{
	int count = resolve_endpoints(options, channel->candidates, CHANNEL_MAX_ADDRESSES,
				      &channel->source, cause);

	channel->fd = channel->icmp_fd = -1;
	if (count < 0)
		return count;
	channel->candidate_count = count;
	return channel_choose(channel, options, 0, cause);
}

void
channel_close(struct channel *channel)
{
	if (channel->fd >= 0)
		close(channel->fd);
	if (channel->icmp_fd >= 0)
		close(channel->icmp_fd);
	channel->fd = channel->icmp_fd = -1;
}

int
channel_check_size(const struct channel *channel, unsigned int size, struct cause *cause)
{
	unsigned int room = channel->mtu - channel->header_length;

	if (size <= room)
		return 0;
	return cause_set(cause, EMSGSIZE,
			 "size %u is too large for the MTU of %u; use -s %u or less", size,
			 channel->mtu, room);
}

void
channel_set_port(struct channel *channel, uint16_t port)
{
	channel->port = port;
	set_port(&channel->peer, port);
}
