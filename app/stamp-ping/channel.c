/* SPDX-License-Identifier: BSD-3-Clause */
#include "channel.h"

#include <errno.h>
#include <linux/errqueue.h>
#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>
#include <netinet/udp.h>

#define CONTROL_BYTES 512
#define FLOWINFO_CLASS_SHIFT 20

/* A send may fail just to report an ICMP error for an earlier probe, so it is tried again. */
#define SEND_ATTEMPTS 4

/* The route's state is cached for this long, so that a run of failed sends costs little. */
#define ROUTE_LIFETIME NS_PER_MS

/* The slots of struct scm_timestamping. */
#define SOFTWARE_TIMESTAMP 0
#define HARDWARE_TIMESTAMP 2

union control {
	struct cmsghdr aligned;
	uint8_t bytes[CONTROL_BYTES];
};

static void
put_control(struct cmsghdr *header, int level, int type, int value)
{
	*header = (struct cmsghdr){
		.cmsg_len = CMSG_LEN(sizeof(value)), .cmsg_level = level, .cmsg_type = type};
	memcpy(CMSG_DATA(header), &value, sizeof(value));
}

int
channel_send(struct channel *channel, size_t length, uint8_t tos, uint8_t ttl)
{
	bool v4 = channel->family == AF_INET;
	int level = v4 ? IPPROTO_IP : IPPROTO_IPV6;
	union control control = {0};
	struct msghdr message = {
		.msg_name = &channel->peer,
		.msg_namelen = channel->peer_length,
		.msg_iov = &(struct iovec){channel->buffer, length},
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = 2 * CMSG_SPACE(sizeof(int)),
	};

	put_control(&control.aligned, level, v4 ? IP_TOS : IPV6_TCLASS, tos);
	put_control((struct cmsghdr *)(control.bytes + CMSG_SPACE(sizeof(int))), level,
		    v4 ? IP_TTL : IPV6_HOPLIMIT, ttl);

	ssize_t rc = sendmsg(channel->fd, &message, 0);

	for (int i = 1;
	     i < SEND_ATTEMPTS && rc < 0 && errno != ENOBUFS && errno != EPERM && errno != EAGAIN;
	     i++)
		rc = sendmsg(channel->fd, &message, 0);
	/* A packet that a queue or a filter of this host dropped has used up its number. */
	channel->sent += rc >= 0 || errno == ENOBUFS || errno == EPERM;
	channel->failures_in_a_row = rc < 0 ? channel->failures_in_a_row + 1 : 0;
	return rc < 0 ? -errno : 0;
}

const char *
channel_find_outage(struct channel *channel, int64_t now, int error)
{
	static const char *const outages[] = {
		[ROUTE_MISSING] = "there is no route",
		[ROUTE_LINK_DOWN] = "the link is down",
		[ROUTE_NEIGHBOUR_SILENT] = "the next hop does not answer",
	};

	if (error == EPERM || error == EMSGSIZE)
		return NULL;
	if (error == ENETUNREACH || error == EHOSTUNREACH || error == ENETDOWN ||
	    error == EHOSTDOWN || error == ENODEV || error == ENXIO)
		return strerror(error);
	/* A full socket or a dropped packet can mean a busy host as well as a dead link. */
	if (now >= channel->route_expires_at) {
		struct ip_addr source = ip_from_sockaddr((struct sockaddr *)&channel->source, NULL);
		const enum route_state before = channel->route;

		channel->route = route_check(&channel->address, &source, channel->ifindex);
		channel->route_expires_at = now + ROUTE_LIFETIME;
		/* The outage may have ended between the failed send and this look. */
		if (channel->route == ROUTE_USABLE && channel->failures_in_a_row > 1)
			return outages[before];
	}
	return outages[channel->route];
}

static int64_t
nanoseconds(const struct timespec *time)
{
	return time->tv_sec * NS_PER_S + time->tv_nsec;
}

static void
read_error(const struct sock_extended_err *error, struct channel_event *event)
{
	bool v6 = error->ee_origin == SO_EE_ORIGIN_ICMP6;

	if (error->ee_origin == SO_EE_ORIGIN_TIMESTAMPING) {
		event->kind = EVENT_DEPARTURE;
		event->departure = error->ee_data;
	} else if (v6 || error->ee_origin == SO_EE_ORIGIN_ICMP) {
		event->kind = EVENT_ERROR;
		event->error = error->ee_errno;
		event->mtu = error->ee_info;
		event->from = event->hop.router = ip_from_sockaddr(SO_EE_OFFENDER(error), NULL);
		event->ttl_expired =
			error->ee_type == (v6 ? ICMP6_TIME_EXCEEDED : ICMP_TIME_EXCEEDED);
		event->is_prohibited = v6 ? event->error == EACCES
					  : error->ee_type == ICMP_DEST_UNREACH &&
						       (error->ee_code == ICMP_NET_ANO ||
							error->ee_code == ICMP_HOST_ANO ||
							error->ee_code == ICMP_PKT_FILTERED);
		event->has_quote = v6 && event->ttl_expired;
	}
}

static void
read_control(struct channel *channel, const struct cmsghdr *header, struct channel_event *event)
{
	const uint8_t *data = CMSG_DATA(header);
	int type = header->cmsg_type;
	bool v4 = header->cmsg_level == IPPROTO_IP;

	if (header->cmsg_level == SOL_SOCKET && type == SO_TIMESTAMPING) {
		const struct scm_timestamping *timestamps = (const void *)data;

		event->arrival.utc = nanoseconds(&timestamps->ts[SOFTWARE_TIMESTAMP]);
		event->arrival.hardware = nanoseconds(&timestamps->ts[HARDWARE_TIMESTAMP]);
	} else if (header->cmsg_level == SOL_SOCKET) {
		channel->overflows = type == SO_RXQ_OVFL ? load32(data) : channel->overflows;
	} else if (type == (v4 ? IP_TOS : IPV6_TCLASS)) {
		event->arrival.tos = v4 ? data[0] : load32(data);
	} else if (type == (v4 ? IP_TTL : IPV6_HOPLIMIT)) {
		event->arrival.ttl = load32(data);
	} else if (type == (v4 ? IP_RECVERR : IPV6_RECVERR)) {
		read_error((const void *)data, event);
	}
}

static void
read_message(struct channel *channel, int flags, struct iovec room, struct sockaddr_storage *name,
	     struct channel_event *event)
{
	union control control;
	struct msghdr message = {
		.msg_name = name,
		.msg_namelen = sizeof(*name),
		.msg_iov = &room,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = sizeof(control),
	};
	ssize_t length = recvmsg(channel->fd, &message, flags);

	*event = (struct channel_event){.kind = length < 0 && errno == EAGAIN ? EVENT_NONE
									      : EVENT_OTHER};
	if (length < 0)
		return;
	event->arrival.payload = room.iov_base;
	event->arrival.length = length;
	for (struct cmsghdr *header = CMSG_FIRSTHDR(&message); header != NULL;
	     header = CMSG_NXTHDR(&message, header))
		read_control(channel, header, event);
}

void
channel_read_datagram(struct channel *channel, struct channel_event *event)
{
	struct sockaddr_storage name = {0};
	uint16_t port;

	read_message(channel, 0, (struct iovec){channel->buffer, sizeof(channel->buffer)}, &name,
		     event);
	if (event->arrival.payload == NULL)
		return;
	event->kind = EVENT_DATAGRAM;
	event->from = ip_from_sockaddr((struct sockaddr *)&name, &port);
	event->arrival.utc = event->arrival.utc ?: clock_read_ns(CLOCK_REALTIME);
	event->arrival.stranger =
		port != channel->port ||
		(!ip_is_multicast(&channel->address) && !ip_equal(&event->from, &channel->address));
}

static void
quote_payload(struct hop_report *hop, const uint8_t *payload, size_t length)
{
	hop->has_sequence = length >= sizeof(hop->sequence);
	hop->sequence = hop->has_sequence ? load_be32(payload) : 0;
}

void
channel_read_notice(struct channel *channel, struct channel_event *event)
{
	struct sockaddr_storage name = {0};
	uint8_t quote[sizeof(event->hop.sequence)];

	read_message(channel, MSG_ERRQUEUE, (struct iovec){quote, sizeof(quote)}, &name, event);
	event->arrival.payload = NULL;
	if (event->kind == EVENT_DEPARTURE)
		channel->departed = event->departure + 1;
	if (!event->has_quote)
		return;
	event->hop.quoted_tos =
		ntohl(((struct sockaddr_in6 *)&name)->sin6_flowinfo) >> FLOWINFO_CLASS_SHIFT;
	quote_payload(&event->hop, quote, event->arrival.length);
}

static size_t
header_size(const uint8_t *ipv4)
{
	return 4 * (ipv4[0] & 0xf);
}

void
channel_read_icmp(struct channel *channel, struct channel_event *event)
{
	const uint8_t *outer = channel->buffer;
	ssize_t length = recv(channel->icmp_fd, channel->buffer, sizeof(channel->buffer), 0);

	*event = (struct channel_event){.kind = length < 0 ? EVENT_NONE : EVENT_OTHER};

	/* These pointers stay within the buffer even if the packet is too short for them. */
	const uint8_t *icmp = outer + header_size(outer), *quoted = icmp + ICMP_MINLEN;
	const uint8_t *udp = quoted + header_size(quoted), *payload = udp + sizeof(struct udphdr);

	if (payload - outer > length || icmp[0] != ICMP_TIME_EXCEEDED || icmp[1] != ICMP_EXC_TTL ||
	    quoted[offsetof(struct ip, ip_p)] != IPPROTO_UDP ||
	    load32(quoted + offsetof(struct ip, ip_dst)) != load32(ip_bytes(&channel->address)) ||
	    load_be16(udp) != channel->source_port || load_be16(udp + 2) != channel->port)
		return;
	event->kind = EVENT_ERROR;
	event->ttl_expired = event->has_quote = true;
	event->from = event->hop.router = ip_from_v4(outer + offsetof(struct ip, ip_src));
	event->hop.quoted_tos = quoted[offsetof(struct ip, ip_tos)];
	quote_payload(&event->hop, payload, length - (payload - outer));
}
