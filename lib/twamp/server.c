/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/server.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdalign.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/files.h"
#include "twamp/connection.h"
#include "twamp/listing.h"

/* Accept at most this many connections before the loop serves its other events. */
#define ACCEPTS_PER_TURN 16

/*
 * Pause after a failed accept(). If descriptors have run out, the socket stays readable and the
 * loop would spin.
 */
#define ACCEPT_PAUSE_US 100000

/* Connections never take the last few descriptors, so that the shell and a reload still work. */
#define RESERVED_FILES 64

/* Allow this many descriptors for the rest of the process, which is the usual soft limit. */
#define OTHER_FILES 1024

/* A year is long enough to mean "never", and short enough that no deadline overflows. */
#define LONGEST_WAIT_NS (NS_PER_S * 3600 * 24 * 365)

/* A derivation cannot be interrupted, and this many rounds take a good part of a second. */
#define GREATEST_COUNT (1 << 20)

struct twamp_listener {
	struct twamp_server *server;
	uint64_t tag;
	int fd;
	struct event *acceptable;
	struct event *pause;
	LIST_ENTRY(twamp_listener) of_server;
};

struct twamp_server {
	struct twamp_hub hub;
	LIST_HEAD(, twamp_listener) listeners;
};

static bool
is_valid_wait(int64_t ns)
{
	return ns >= NS_PER_MS && ns <= LONGEST_WAIT_NS;
}

int
twamp_settings_check(const struct twamp_settings *settings, struct cause *cause)
{
	uint32_t count = settings->kdf_count;

	if (!(settings->modes & TWAMP_MODES_SECURITY))
		return cause_set(cause, EINVAL, "the modes must include one of %s",
				 twamp_modes_format(TWAMP_MODES_SECURITY).text);
	if (count < TWAMP_LEAST_COUNT || count > GREATEST_COUNT || !powerof2(count))
		return cause_set(
			cause, EINVAL,
			"the key derivation count is %u; it must be a power of 2 from %d to %d",
			count, TWAMP_LEAST_COUNT, GREATEST_COUNT);
	if (!is_valid_wait(settings->setup_wait_ns) || !is_valid_wait(settings->servwait_ns) ||
	    !is_valid_wait(settings->refwait_ns))
		return cause_set(
			cause, EINVAL,
			"SERVWAIT, REFWAIT and the set-up time must be from 1ms to a year");
	return 0;
}

static void
raise_file_limit(const struct twamp_settings *settings)
{
	/* The host may need a socket for each session. */
	files_allow((rlim_t)settings->max_connections + settings->max_sessions + OTHER_FILES);
}

struct twamp_server *
twamp_server_create(struct event_base *base, const struct twamp_settings *settings,
		    const struct twamp_host *host, struct cause *cause)
{
	if (twamp_settings_check(settings, cause) < 0)
		return NULL;

	struct twamp_server *server = calloc(1, sizeof(*server));
	int rc = server == NULL ? -ENOMEM : twamp_hub_init(&server->hub, base, settings, host);

	if (rc < 0) {
		cause_write(cause, "cannot start the TWAMP server: %s", strerror(-rc));
		free(server);
		return NULL;
	}
	raise_file_limit(settings);
	return server;
}

void
twamp_server_destroy(struct twamp_server *server)
{
	if (server == NULL)
		return;
	for (struct twamp_listener *at = LIST_FIRST(&server->listeners), *next; at != NULL;
	     at = next) {
		next = LIST_NEXT(at, of_server);
		twamp_server_unlisten(server, at);
	}
	twamp_hub_fini(&server->hub);
	free(server);
}

/* The kernel gives out the lowest free descriptor, so a high one shows that few are left. */
bool
twamp_file_is_reserved(int fd)
{
	struct rlimit limit;

	return getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
	       (rlim_t)fd + RESERVED_FILES >= limit.rlim_cur;
}

/* The kernel keeps the interface of a connection's SYN with its IP_PKTINFO. */
static int
arrival_interface(int fd, bool v4)
{
	const int level = v4 ? IPPROTO_IP : IPPROTO_IPV6;
	alignas(struct cmsghdr) char options[256] = {0};
	struct msghdr message = {.msg_control = options};
	socklen_t size = sizeof(options);

	if (setsockopt(fd, level, v4 ? IP_PKTINFO : IPV6_RECVPKTINFO, &(int){1}, sizeof(int)) < 0 ||
	    getsockopt(fd, level, v4 ? IP_PKTOPTIONS : IPV6_2292PKTOPTIONS, options, &size) < 0)
		return 0;
	message.msg_controllen = size;
	for (struct cmsghdr *at = CMSG_FIRSTHDR(&message); at != NULL;
	     at = CMSG_NXTHDR(&message, at))
		if (at->cmsg_type == (v4 ? IP_PKTINFO : IPV6_PKTINFO))
			return (int)load32(CMSG_DATA(at) +
					   (v4 ? offsetof(struct in_pktinfo, ipi_ifindex)
					       : offsetof(struct in6_pktinfo, ipi6_ifindex)));
	return 0;
}

/* Returns 0, or the errno of a failed accept. */
static int
accept_one(struct twamp_listener *listener)
{
	struct twamp_hub *hub = &listener->server->hub;
	struct twamp_ends ends = {.tag = listener->tag};
	struct sockaddr_storage storage = {0};
	struct sockaddr *address = (struct sockaddr *)&storage;
	socklen_t size = sizeof(storage);
	int fd = accept4(listener->fd, address, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0)
		return errno;
	ends.peer = ip_from_sockaddr(address, &ends.peer_port);
	size = sizeof(storage);
	if (twamp_file_is_reserved(fd) || getsockname(fd, address, &size) < 0) {
		twamp_service_report(&hub->service, &ends, TWAMP_ACCEPT_FAILED,
				     "refused: near the limit on open files; raise it (ulimit -n)");
		close(fd);
		return 0;
	}
	ends.local = ip_from_sockaddr(address, &ends.local_port);
	ends.ifindex = arrival_interface(fd, ip_is_v4(&ends.peer));
	twamp_connection_open(hub, fd, &ends, listener);
	return 0;
}

static void
on_acceptable(evutil_socket_t fd, short what, void *argument)
{
	struct twamp_listener *listener = argument;
	int failure = 0;

	(void)fd;
	(void)what;
	for (int i = 0; i < ACCEPTS_PER_TURN && failure == 0; i++)
		failure = accept_one(listener);
	if (failure == 0 || failure == EAGAIN || failure == EINTR || failure == ECONNABORTED)
		return;
	twamp_service_report(&listener->server->hub.service, NULL, TWAMP_ACCEPT_FAILED,
			     "cannot accept a control connection: %s", strerror(failure));
	event_del(listener->acceptable);
	evtimer_add(listener->pause, &(struct timeval){.tv_usec = ACCEPT_PAUSE_US});
}

static void
on_pause_over(evutil_socket_t fd, short what, void *argument)
{
	const struct twamp_listener *listener = argument;

	(void)fd;
	(void)what;
	event_add(listener->acceptable, NULL);
}

/* Accepted sockets inherit both options. If TCP_SAVE_SYN fails, we only lose the SYN's DSCP. */
static int
prepare_socket(int fd)
{
	int on = 1;

	setsockopt(fd, IPPROTO_TCP, TCP_SAVE_SYN, &on, sizeof(on));
	if (setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) < 0 ||
	    evutil_make_socket_nonblocking(fd) < 0)
		return -1;
	return listen(fd, SOMAXCONN);
}

struct twamp_listener *
twamp_server_listen(struct twamp_server *server, int fd, uint64_t tag, struct cause *cause)
{
	struct twamp_listener *listener = prepare_socket(fd) < 0 ? NULL : malloc(sizeof(*listener));
	struct event_base *base = server->hub.base;

	if (listener == NULL) {
		cause_write(cause, "cannot listen for TWAMP-Control: %s", strerror(errno));
		close(fd);
		return NULL;
	}
	*listener = (struct twamp_listener){
		.server = server,
		.tag = tag,
		.fd = fd,
		.acceptable = twamp_hub_event(&server->hub, fd, EV_READ | EV_PERSIST, on_acceptable,
					      listener),
		.pause = evtimer_new(base, on_pause_over, listener),
	};
	LIST_INSERT_HEAD(&server->listeners, listener, of_server);
	if (listener->acceptable != NULL && listener->pause != NULL &&
	    event_add(listener->acceptable, NULL) == 0)
		return listener;
	cause_write(cause, "cannot listen for TWAMP-Control: the event loop refused the socket");
	twamp_server_unlisten(server, listener);
	return NULL;
}

/* Returns the next connection of a walk, during which the host may let the loop run. */
static struct twamp_connection *
walk_on(struct twamp_hub *hub)
{
	const struct twamp_host *host = &hub->service.host;

	if (host->pause != NULL)
		host->pause(host->context);

	struct twamp_connection *connection = hub->next_in_walk;

	if (connection != NULL)
		hub->next_in_walk = TAILQ_NEXT(connection, of_hub);
	return connection;
}

static struct twamp_connection *
walk_start(struct twamp_hub *hub)
{
	hub->next_in_walk = TAILQ_FIRST(&hub->connections);
	return walk_on(hub);
}

void
twamp_server_unlisten(struct twamp_server *server, struct twamp_listener *listener)
{
	if (listener->acceptable != NULL)
		event_free(listener->acceptable);
	if (listener->pause != NULL)
		event_free(listener->pause);
	close(listener->fd);
	for (struct twamp_connection *at = walk_start(&server->hub); at != NULL;
	     at = walk_on(&server->hub))
		if (at->listener == listener)
			twamp_connection_destroy(at);
	LIST_REMOVE(listener, of_server);
	free(listener);
}

/* Setting a connection's timer again costs more than checking it, so only a change does that. */
static void
recheck(struct twamp_server *server, bool waits_changed)
{
	for (struct twamp_connection *at = walk_start(&server->hub); at != NULL;
	     at = walk_on(&server->hub)) {
		const uint64_t revoked = server->hub.service.counters[TWAMP_REVOKED];

		twamp_responder_recheck(at->responder);
		if (waits_changed || server->hub.service.counters[TWAMP_REVOKED] != revoked)
			twamp_connection_update(at);
	}
}

int
twamp_server_configure(struct twamp_server *server, const struct twamp_settings *settings,
		       struct cause *cause)
{
	if (twamp_settings_check(settings, cause) < 0)
		return -EINVAL;

	const struct twamp_settings old = server->hub.service.settings;

	server->hub.service.settings = *settings;
	raise_file_limit(settings);
	recheck(server, old.setup_wait_ns != settings->setup_wait_ns ||
				old.servwait_ns != settings->servwait_ns ||
				old.refwait_ns != settings->refwait_ns);
	return 0;
}

void
twamp_server_recheck(struct twamp_server *server)
{
	recheck(server, false);
}

struct twamp_server_stats
twamp_server_stats(const struct twamp_server *server)
{
	const struct twamp_service *service = &server->hub.service;
	struct twamp_server_stats stats = {
		.connections = service->usage.connections,
		.sessions = service->usage.sessions,
	};

	memcpy(stats.counters, service->counters, sizeof(stats.counters));
	return stats;
}

void
twamp_server_clear_counters(struct twamp_server *server)
{
	memset(server->hub.service.counters, 0, sizeof(server->hub.service.counters));
}

json_t *
twamp_server_list(const struct twamp_server *server, uint64_t after, size_t limit)
{
	const struct twamp_connection *connection;
	json_t *list = json_array();

	TAILQ_FOREACH(connection, &server->hub.connections, of_hub) {
		if (json_array_size(list) == limit)
			break;
		if (connection->responder->id > after)
			json_array_append_new(list, twamp_responder_to_json(connection->responder));
	}
	return list;
}
