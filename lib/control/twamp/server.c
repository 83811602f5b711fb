/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps a TWAMP-Control socket on each host interface for each `listen ... twamp-control`. */
#include <unistd.h>

#include "base/log.h"
#include "control/twamp/callbacks.h"

static int
compare_sockets(const void *left, const void *right)
{
	const struct control_socket *a = left, *b = right;

	return ORDER(a->port, b->port) ?: ORDER(a->host, b->host);
}

static const struct table_type socket_type = {"TWAMP-Control sockets", SIZE_MAX,
					      sizeof(struct control_socket), compare_sockets};

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	return control != NULL ? twamp_check_listeners(control, draft, cause) : 0;
}

/* A socket that follows the routes has the port on every interface. settle() frees it again. */
static void
make_room(struct control *control, uint16_t port)
{
	const struct control_socket *socket;

	TABLE_FOREACH(socket, &twamp_of(control)->sockets)
		if (socket->port == port)
			host_follow_routes(control, host_by_serial(control, socket->host),
					   socket->fd, false);
}

static int
open_socket(struct control *control, const struct host *host, uint16_t port, struct cause *cause)
{
	struct table *sockets = &twamp_of(control)->sockets;
	struct control_socket socket = {.host = host->serial, .port = port};

	sockets->type = &socket_type;
	if (table_find(sockets, &socket) != NULL)
		return 0;
	twamp_of(control)->settled.valid = false;
	task_pause();
	if (host->namespace < 0 && control->config != NULL &&
	    control->config->rules.reply_path == REPLY_PATH_ROUTE)
		make_room(control, port);
	socket.fd = host_bind(host, SOCK_STREAM, port, false);
	if (socket.fd < 0)
		return cause_set(cause, EADDRINUSE, "cannot have TCP port %u on %s: %s", port,
				 host->name, strerror(-socket.fd));

	const int rc = table_put(sockets, &socket, cause);

	if (rc < 0)
		close(socket.fd);
	return rc;
}

/* There may be thousands of sockets, and most changes concern none of them. */
static bool
sockets_match(const struct control *control, const struct rules *rules)
{
	const struct twamp *twamp = twamp_of(control);

	return twamp->settled.valid && twamp->settled.reply_path == rules->reply_path &&
	       twamp->settled.host_changes == host_changes(control) &&
	       table_is_same(&twamp->settled.listeners, &rules->tables[RULES_LISTENERS]);
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	struct twamp *twamp = twamp_of(control);
	const struct listener *listener;
	const struct host *host;

	if (sockets_match(control, &draft->rules))
		return 0;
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
close_socket(struct twamp *twamp, struct control_socket socket)
{
	table_remove(&twamp->sockets, &socket);
	if (socket.listener != NULL)
		twamp_server_unlisten(twamp->server, socket.listener);
	else if (socket.fd >= 0)
		close(socket.fd);
}

static bool
is_wanted(const struct control *control, const struct control_socket *socket)
{
	const struct listener listener = {.port = socket->port, .protocol = IPPROTO_TCP};

	return host_by_serial(control, socket->host) != NULL &&
	       table_find(&control->config->rules.tables[RULES_LISTENERS], &listener) != NULL;
}

/* From then on the server closes the socket, even if it cannot listen. */
static void
hand_over(struct twamp *twamp, struct control_socket socket)
{
	struct cause cause;

	socket.handed_over = true;
	socket.listener = twamp_server_listen(twamp->server, socket.fd, socket.host, &cause);
	if (socket.listener == NULL) {
		log_warning("%s", cause.text);
		socket.fd = -1;
	}
	if (table_put(&twamp->sockets, &socket, &cause) < 0)
		close_socket(twamp, socket);
}

static void
settle_sockets(struct control *control)
{
	struct twamp *twamp = twamp_of(control);
	const struct control_socket *each;
	struct cause cause;
	/* This commit may have made new host interfaces. */
	const bool complete = acquire(control, control->config, &cause) == 0;

	if (!complete)
		log_warning("%s", cause.text);
	for (size_t i = twamp->sockets.count; i-- > 0; task_pause()) {
		each = table_at(&twamp->sockets, i);
		if (!is_wanted(control, each))
			close_socket(twamp, *each);
		else if (!each->handed_over)
			hand_over(twamp, *each);
	}
	/* This comes last, since listen() fails beside a socket that is bound to no interface. */
	TABLE_FOREACH(each, &twamp->sockets)
		host_follow_routes(control, host_by_serial(control, each->host), each->fd,
				   control->config->rules.reply_path == REPLY_PATH_ROUTE);
	twamp->settled.valid = complete;
	twamp->settled.reply_path = control->config->rules.reply_path;
	twamp->settled.host_changes = host_changes(control);
	table_assign(&twamp->settled.listeners, &control->config->rules.tables[RULES_LISTENERS]);
}

static void
settle(struct control *control)
{
	struct twamp *twamp = twamp_of(control);
	struct cause cause;

	if (!sockets_match(control, &control->config->rules))
		settle_sockets(control);
	if (twamp->server != NULL)
		twamp_server_configure(twamp->server, &twamp_config_of(control->config)->server,
				       &cause);
	twamp_publish(control);
}

static void
stop(struct control *control)
{
	struct twamp *twamp = twamp_of(control);

	while (twamp->sockets.count > 0)
		close_socket(twamp, *(const struct control_socket *)table_at(&twamp->sockets, 0));
	table_clear(&twamp->settled.listeners);
	twamp_server_destroy(twamp->server);
}

const struct feature feature_twamp_server = {
	.finish = finish, .acquire = acquire, .settle = settle, .stop = stop};
