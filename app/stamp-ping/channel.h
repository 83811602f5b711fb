/* SPDX-License-Identifier: BSD-3-Clause */
/* The UDP socket: marks and TTL for each packet, kernel timestamps, and ICMP errors. */
#pragma once

#include "options.h"
#include "route.h"

#define CHANNEL_MAX_PAYLOAD UINT16_MAX
#define CHANNEL_MAX_ADDRESSES 16

struct channel {
	int fd;
	int icmp_fd; /* -1 unless IPv4 routers' quotations are wanted */
	int family;
	unsigned int ifindex; /* 0 unless an interface was chosen */
	struct sockaddr_storage candidates[CHANNEL_MAX_ADDRESSES]; /* the host's, with the port */
	size_t candidate_count;
	struct sockaddr_storage peer;
	socklen_t peer_length;
	struct sockaddr_storage source; /* without a port; unspecified unless it was chosen */
	struct ip_addr local;           /* the source address that the route gives */
	struct ip_addr address;
	uint16_t port;
	uint16_t source_port;
	unsigned int mtu;
	unsigned int header_length; /* IP and UDP */
	uint32_t sent;              /* the kernel numbers departures the same way */
	uint32_t departed;  /* one more than the number of the latest departure that was read */
	uint32_t overflows; /* datagrams that this host dropped for want of room */
	uint64_t failures_in_a_row; /* of sends */
	enum route_state route;     /* as the kernel last gave it */
	int64_t route_expires_at;
	uint8_t buffer[CHANNEL_MAX_PAYLOAD];
};

enum event_kind {
	EVENT_NONE,
	EVENT_OTHER, /* nothing of use, but there may be more */
	EVENT_DATAGRAM,
	EVENT_DEPARTURE,
	EVENT_ERROR,
};

struct channel_event {
	enum event_kind kind;
	struct ip_addr from;
	struct sender_arrival arrival; /* a departure has only the two times */
	uint32_t departure;            /* the value of channel.sent at that send */
	int error;
	uint32_t mtu; /* with EMSGSIZE */
	bool ttl_expired;
	bool has_quote;
	struct hop_report hop;
};

/** Resolves the host, with the port, and the source address, without one. */
int channel_resolve(const struct options *options, struct sockaddr_storage *peer,
		    struct sockaddr_storage *source, struct cause *cause);

/**
 * Resolves the host and opens the socket for its first address. Call channel_close() even after a
 * failure.
 */
int channel_open(struct channel *channel, const struct options *options, struct cause *cause);
void channel_close(struct channel *channel);

/** Opens the socket afresh for one of the candidates. */
int channel_choose(struct channel *channel, const struct options *options, size_t index,
		   struct cause *cause);

/** Moves to another source port, before anything is sent. After a failure nothing has changed. */
int channel_rebind(struct channel *channel, const struct options *options, uint16_t port);

/** Opens another socket like the model's, from this port or, for 0, from any. */
int channel_open_like(struct channel *channel, const struct channel *model,
		      const struct options *options, uint16_t port, struct cause *cause);

/** Fails if a payload of this size does not fit the route's MTU. */
int channel_check_size(const struct channel *channel, unsigned int size, struct cause *cause);

/** Changes the reflector's port. */
void channel_set_port(struct channel *channel, uint16_t port);

/** Sends the first `length` octets of the buffer. Returns 0 or a negative errno. */
int channel_send(struct channel *channel, size_t length, uint8_t tos, uint8_t ttl);

/**
 * Takes the error of a send. Returns the outage that caused it, in words, or NULL if the cause lies
 * in this host.
 */
const char *channel_find_outage(struct channel *channel, int64_t now, int error);

/* These never block. A datagram stays in the buffer until another, or an ICMP packet, is read. */
void channel_read_datagram(struct channel *channel, struct channel_event *event);
void channel_read_notice(struct channel *channel, struct channel_event *event);
void channel_read_icmp(struct channel *channel, struct channel_event *event);
