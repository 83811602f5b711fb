/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/connection.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

#include "clock/system.h"
#include "wire/tos.h"

/* Read at most two commands, at two reads each, before serving the other connections. */
#define READS_PER_TURN 4

/* This holds the IP and TCP headers of a SYN that the kernel has saved. */
#define SAVED_SYN_LEN 512

static int64_t
steady_ns(void *context)
{
	(void)context;
	return clock_read_ns(CLOCK_MONOTONIC);
}

static int64_t
utc_ns(void *context)
{
	(void)context;
	return clock_read_ns(CLOCK_REALTIME);
}

/*
 * A getrandom() of a few octets cannot fail once one call has succeeded, and twamp_hub_init() has
 * made that call.
 */
static void
fill_random(void *context, void *bytes, size_t length)
{
	(void)context;
	if (getrandom(bytes, length, 0) != (ssize_t)length)
		abort();
}

/*
 * Treat a short write as a failure. Answers are small, so the socket's buffer is full only if the
 * client stopped reading long ago.
 */
static bool
send_message(void *link, const void *message, size_t length)
{
	const struct twamp_connection *connection = link;

	return send(connection->fd, message, length, MSG_NOSIGNAL) == (ssize_t)length;
}

static bool
derive(void *link, const struct twamp_derivation *derivation, uint32_t rank)
{
	struct twamp_connection *connection = link;

	connection->job = twamp_deriver_submit(connection->hub->deriver, derivation, rank, link);
	return connection->job != NULL;
}

static void
wake(void *link)
{
	const struct twamp_connection *connection = link;

	evtimer_add(connection->timer, &(struct timeval){0});
}

static void
on_derived(void *owner, const uint8_t *key)
{
	struct twamp_connection *connection = owner;

	connection->job = NULL;
	twamp_responder_derived(connection->responder, key);
	twamp_connection_update(connection);
}

int
twamp_hub_init(struct twamp_hub *hub, struct event_base *base,
	       const struct twamp_settings *settings, const struct twamp_host *host)
{
	static const struct twamp_transport transport = {
		.steady_ns = steady_ns,
		.utc_ns = utc_ns,
		.random = fill_random,
		.send = send_message,
		.derive = derive,
		.wake = wake,
	};
	uint8_t trial;

	hub->base = base;
	TAILQ_INIT(&hub->connections);
	twamp_service_init(&hub->service, settings, host, &transport);
	if (getrandom(&trial, sizeof(trial), 0) < 0)
		return -errno;
	hub->deriver = twamp_deriver_create(base, on_derived);
	return hub->deriver == NULL ? -errno : 0;
}

void
twamp_hub_fini(struct twamp_hub *hub)
{
	twamp_deriver_destroy(hub->deriver);
}

struct event *
twamp_hub_event(const struct twamp_hub *hub, int fd, short what, event_callback_fn callback,
		void *argument)
{
	struct event *event = event_new(hub->base, fd, what, callback, argument);

	if (event != NULL)
		event_priority_set(event, event_base_get_npriorities(hub->base) - 1);
	return event;
}

static void
close_socket(struct twamp_connection *connection)
{
	if (connection->job != NULL)
		twamp_deriver_cancel(connection->hub->deriver, connection->job);
	connection->job = NULL;
	if (connection->readable != NULL)
		event_free(connection->readable);
	connection->readable = NULL;
	if (connection->fd < 0)
		return;
	/*
	 * Discard unread input. It would make close() send a reset, and the client could then lose
	 * our last answer.
	 */
	recv(connection->fd, NULL, UINT16_MAX, MSG_TRUNC);
	close(connection->fd);
	connection->fd = -1;
}

void
twamp_connection_destroy(struct twamp_connection *connection)
{
	close_socket(connection);
	if (connection->responder != NULL)
		twamp_responder_destroy(connection->responder);
	if (connection->timer != NULL)
		event_free(connection->timer);
	if (connection->hub->next_in_walk == connection)
		connection->hub->next_in_walk = TAILQ_NEXT(connection, of_hub);
	TAILQ_REMOVE(&connection->hub->connections, connection, of_hub);
	free(connection);
}

void
twamp_connection_update(struct twamp_connection *connection)
{
	const struct twamp_responder *responder = connection->responder;

	if (twamp_responder_is_finished(responder)) {
		twamp_connection_destroy(connection);
		return;
	}
	if (responder->state == TWAMP_RESPONDER_CLOSED)
		close_socket(connection);
	else if (twamp_responder_wants(responder) > 0)
		event_add(connection->readable, NULL);
	else
		event_del(connection->readable);

	int64_t left = twamp_responder_deadline(responder) - steady_ns(NULL);
	int64_t us = MAX(left, 0) / NS_PER_US + 1, us_per_s = NS_PER_S / NS_PER_US;

	evtimer_add(connection->timer, (&(struct timeval){us / us_per_s, us % us_per_s}));
}

static void
on_readable(evutil_socket_t fd, short what, void *argument)
{
	struct twamp_connection *connection = argument;
	struct twamp_responder *responder = connection->responder;
	uint8_t bytes[sizeof(union twamp_message)];

	(void)what;
	for (int i = 0; i < READS_PER_TURN && twamp_responder_wants(responder) > 0; i++) {
		ssize_t got = recv(fd, bytes, twamp_responder_wants(responder), 0);

		if (got > 0)
			twamp_responder_receive(responder, bytes, got);
		else if (got < 0 && (errno == EAGAIN || errno == EINTR))
			break;
		else
			twamp_responder_hang_up(responder);
	}
	twamp_connection_update(connection);
}

static void
on_timer(evutil_socket_t fd, short what, void *argument)
{
	struct twamp_connection *connection = argument;

	(void)fd;
	(void)what;
	twamp_responder_tick(connection->responder);
	twamp_connection_update(connection);
}

/* Use the DSCP of the client's SYN for the connection, if the policy allows it (RFC 5357, 3.1). */
static void
follow_syn_dscp(const struct twamp_hub *hub, int fd, const struct twamp_ends *ends)
{
	uint8_t syn[SAVED_SYN_LEN];
	socklen_t length = sizeof(syn);
	struct twamp_policy policy;

	if (getsockopt(fd, IPPROTO_TCP, TCP_SAVED_SYN, syn, &length) < 0 ||
	    length < sizeof(uint16_t))
		return;

	bool v4 = ip_is_v4(&ends->peer);
	uint8_t dscp = tos_dscp(v4 ? syn[1] : load_be16(syn) >> 4);
	int tos = tos_make(dscp, ECN_NOT_ECT);

	if (dscp != 0 && twamp_service_admit(&hub->service, ends, &policy) &&
	    policy.dscps >> dscp & 1)
		setsockopt(fd, v4 ? IPPROTO_IP : IPPROTO_IPV6, v4 ? IP_TOS : IPV6_TCLASS, &tos,
			   sizeof(tos));
}

void
twamp_connection_open(struct twamp_hub *hub, int fd, const struct twamp_ends *ends,
		      const void *listener)
{
	struct twamp_connection *connection = malloc(sizeof(*connection));

	if (connection == NULL) {
		twamp_service_report(&hub->service, ends, TWAMP_ACCEPT_FAILED,
				     "refused: out of memory");
		close(fd);
		return;
	}
	*connection = (struct twamp_connection){
		.hub = hub,
		.listener = listener,
		.fd = fd,
		.readable = twamp_hub_event(hub, fd, EV_READ | EV_PERSIST, on_readable, connection),
		.timer = twamp_hub_event(hub, -1, 0, on_timer, connection),
	};
	TAILQ_INSERT_TAIL(&hub->connections, connection, of_hub);
	follow_syn_dscp(hub, fd, ends);
	if (connection->readable == NULL || connection->timer == NULL)
		twamp_service_report(&hub->service, ends, TWAMP_ACCEPT_FAILED,
				     "refused: out of memory");
	else
		connection->responder = twamp_responder_create(&hub->service, ends, connection);
	if (connection->responder == NULL)
		twamp_connection_destroy(connection);
	else
		twamp_connection_update(connection);
}
