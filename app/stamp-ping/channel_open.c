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

/* A reply train arrives faster than a busy host may read it. */
#define RECEIVE_BUFFER (8 << 20)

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

static int
resolve(const char *name, int family, struct sockaddr_storage *resolved, struct cause *cause)
{
	struct addrinfo hints = {.ai_family = family, .ai_socktype = SOCK_DGRAM}, *found;
	int rc = getaddrinfo(name, NULL, &hints, &found);

	if (rc == EAI_ADDRFAMILY)
		return cause_set(cause, EINVAL, "%s has no IPv%d address", name,
				 family == AF_INET ? 4 : 6);
	if (rc != 0)
		return cause_set(cause, EINVAL, "unknown host '%s': %s", name, gai_strerror(rc));

	/* By way of our own type, which turns an IPv4-mapped address into plain IPv4. */
	struct ip_addr address = ip_from_sockaddr(found->ai_addr, NULL);

	ip_to_sockaddr(&address, 0, resolved);
	if (!ip_is_v4(&address))
		((struct sockaddr_in6 *)resolved)->sin6_scope_id =
			((struct sockaddr_in6 *)found->ai_addr)->sin6_scope_id;
	freeaddrinfo(found);
	return 0;
}

int
channel_resolve(const struct options *options, struct sockaddr_storage *peer,
		struct sockaddr_storage *source, struct cause *cause)
{
	*source = (struct sockaddr_storage){.ss_family = options->family};
	if ((options->source != NULL &&
	     resolve(options->source, options->family, source, cause) < 0) ||
	    resolve(options->host, source->ss_family, peer, cause) < 0)
		return -EINVAL;
	source->ss_family = peer->ss_family;
	set_port(peer, options->port);

	struct ip_addr address = ip_from_sockaddr((struct sockaddr *)peer, NULL);

	if (ip_is_v6_link_local(&address) && options->interface == NULL &&
	    ((struct sockaddr_in6 *)peer)->sin6_scope_id == 0)
		return cause_set(cause, EINVAL,
				 "%s is link-local: add %%INTERFACE to it, or give -I",
				 options->host);
	return 0;
}

static int
choose_endpoints(struct channel *channel, const struct options *options,
		 struct sockaddr_storage *local, struct cause *cause)
{
	if (channel_resolve(options, &channel->peer, &channel->source, cause) < 0)
		return -EINVAL;
	channel->peer_length = length_of(&channel->peer);
	channel->family = channel->peer.ss_family;
	channel->address = ip_from_sockaddr((struct sockaddr *)&channel->peer, &channel->port);
	channel->header_length =
		sizeof(struct udphdr) +
		(channel->family == AF_INET ? sizeof(struct ip) : sizeof(struct ip6_hdr));
	*local = channel->source;
	set_port(local, options->probe.source_port);
	return 0;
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
		return cause_set(cause, EIO, "cannot send from %s: %m",
				 options->source ?: "that port");
	return 0;
}

/* The real socket stays unconnected, since replies may come from another address. */
static int
find_route(struct channel *channel, const struct options *options,
	   const struct sockaddr_storage *local, struct cause *cause)
{
	socklen_t size = sizeof(channel->mtu);
	bool v4 = channel->family == AF_INET;
	int fd, rc = open_bound(options, local, &fd, cause);

	if (rc == 0 && (connect(fd, (struct sockaddr *)&channel->peer, channel->peer_length) < 0 ||
			getsockopt(fd, v4 ? IPPROTO_IP : IPPROTO_IPV6, v4 ? IP_MTU : IPV6_MTU,
				   &channel->mtu, &size) < 0))
		rc = cause_set(cause, EIO, "cannot reach %s: %m%s", options->host,
			       ip_is_multicast(&channel->address) ? "; name an interface with -I"
								  : "");
	if (fd >= 0)
		close(fd);
	return rc;
}

int
channel_open(struct channel *channel, const struct options *options, struct cause *cause)
{
	struct sockaddr_storage local;

	channel->fd = channel->icmp_fd = -1;
	if (choose_endpoints(channel, options, &local, cause) < 0 ||
	    find_route(channel, options, &local, cause) < 0 ||
	    open_bound(options, &local, &channel->fd, cause) < 0)
		return -EIO;
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
		if ((settings[i].family == AF_UNSPEC || settings[i].family == channel->family) &&
		    setsockopt(channel->fd, settings[i].level, settings[i].name, &settings[i].value,
			       sizeof(settings[i].value)) < 0 &&
		    !settings[i].optional)
			return cause_set(cause, EIO, "cannot set up the socket: %m");
	if (getsockname(channel->fd, (struct sockaddr *)&local, &(socklen_t){sizeof(local)}) < 0)
		return cause_set(cause, EIO, "cannot set up the socket: %m");
	ip_from_sockaddr((struct sockaddr *)&local, &channel->source_port);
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

void
channel_close(struct channel *channel)
{
	if (channel->fd >= 0)
		close(channel->fd);
	if (channel->icmp_fd >= 0)
		close(channel->icmp_fd);
}

void
channel_set_port(struct channel *channel, uint16_t port)
{
	channel->port = port;
	set_port(&channel->peer, port);
}
