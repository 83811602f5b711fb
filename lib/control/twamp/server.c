/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps a TWAMP-Control socket on each host interface for each `listen ... twamp-control`. */
#include <fcntl.h>
#include <unistd.h>

#include "base/log.h"
#include "control/twamp/callbacks.h"

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	if (control == NULL)
		return 0;
	return twamp_check_listeners(control, draft, cause)
		       ?: twamp_fill_rules(control, draft, cause);
}

/* A socket that follows the routes has the port on every interface. settle() frees it again. */
static void
make_room(struct control *control, uint16_t port)
{
	const struct control_socket *socket;

	LIST_FOREACH(socket, &twamp_of(control)->sockets, entry)
		if (socket->port == port)
			host_follow_routes(control, host_by_serial(control, socket->host),
					   socket->fd, false);
}

static int
open_socket(struct control *control, const struct host *host, uint16_t port, struct cause *cause)
{
	struct control_socket *socket;

	LIST_FOREACH(socket, &twamp_of(control)->sockets, entry)
		if (socket->host == host->serial && socket->port == port)
			return 0;
	socket = calloc(1, sizeof(*socket));
	if (socket == NULL)
		return out_of_memory(cause);
	if (host->namespace < 0 && control->config != NULL &&
	    control->config->rules.reply_path == REPLY_PATH_ROUTE)
		make_room(control, port);
	*socket = (struct control_socket){.host = host->serial,
					  .port = port,
					  .fd = host_bind(host, SOCK_STREAM, port, false)};
	if (socket->fd < 0) {
		cause_write(cause, "cannot have TCP port %u on %s: %s", port, host->name,
			    strerror(-socket->fd));
		free(socket);
		return -EADDRINUSE;
	}
	LIST_INSERT_HEAD(&twamp_of(control)->sockets, socket, entry);
	return 0;
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	struct twamp *twamp = twamp_of(control);
	const struct listener *listener;
	const struct host *host;

	TABLE_FOREACH(listener, &draft->rules.tables[RULES_LISTENERS]) {
		if (listener->kind != LISTENER_HOST)
			continue;
		if (twamp->server == NULL)
			twamp->server = twamp_server_create(
				control->loop, &twamp_config_of(draft)->server,
				(struct twamp_host[]){twamp_callbacks(control)}, cause);
		if (twamp->server == NULL)
			return -ENOMEM;
		HOSTS_FOREACH(host, control)
			if (open_socket(control, host, listener->port, cause) < 0)
				return -EADDRINUSE;
	}
	return 0;
}

static void
close_socket(struct twamp *twamp, struct control_socket *socket)
{
	if (socket->listener != NULL)
		twamp_server_unlisten(twamp->server, socket->listener);
	close(socket->fd);
	LIST_REMOVE(socket, entry);
	free(socket);
}

static bool
is_wanted(const struct control *control, const struct control_socket *socket)
{
	const struct listener listener = {.port = socket->port, .protocol = IPPROTO_TCP};

	return host_by_serial(control, socket->host) != NULL &&
	       table_find(&control->config->rules.tables[RULES_LISTENERS], &listener) != NULL;
}

/* The server closes the descriptor that it is given, so it gets a copy. */
static void
hand_over(struct twamp *twamp, struct control_socket *socket)
{
	const int copy = fcntl(socket->fd, F_DUPFD_CLOEXEC, 0);
	struct cause cause = {"no descriptor is left for TWAMP-Control"};

	socket->handed_over = true;
	if (copy >= 0)
		socket->listener = twamp_server_listen(twamp->server, copy, socket->host, &cause);
	if (socket->listener == NULL)
		log_warning("%s", cause.text);
}

static void
settle(struct control *control)
{
	struct twamp *twamp = twamp_of(control);
	const struct control_socket *each;
	struct cause cause;

	/* This commit may have made new host interfaces. */
	if (acquire(control, control->config, &cause) < 0)
		log_warning("%s", cause.text);
	twamp->settling = true;
	for (struct control_socket *socket = LIST_FIRST(&twamp->sockets), *next; socket != NULL;
	     socket = next) {
		next = LIST_NEXT(socket, entry);
		if (!is_wanted(control, socket))
			close_socket(twamp, socket);
		else if (!socket->handed_over)
			hand_over(twamp, socket);
	}
	/* This comes last, since listen() fails beside a socket that is bound to no interface. */
	LIST_FOREACH(each, &twamp->sockets, entry)
		host_follow_routes(control, host_by_serial(control, each->host), each->fd,
				   control->config->rules.reply_path == REPLY_PATH_ROUTE);
	if (twamp->server != NULL)
		twamp_server_configure(twamp->server, &twamp_config_of(control->config)->server,
				       &cause);
	twamp->settling = false;
	if (twamp->stale)
		twamp_publish(control, false);
}

static void
stop(struct control *control)
{
	struct twamp *twamp = twamp_of(control);

	twamp->settling = true;
	for (struct control_socket *socket = LIST_FIRST(&twamp->sockets), *next; socket != NULL;
	     socket = next) {
		next = LIST_NEXT(socket, entry);
		close_socket(twamp, socket);
	}
	twamp_server_destroy(twamp->server);
}

const struct feature feature_twamp_server = {
	.finish = finish, .acquire = acquire, .settle = settle, .stop = stop};
