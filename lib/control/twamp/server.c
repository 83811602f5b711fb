/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps a TWAMP-Control socket on each host interface for each `listen ... twamp-control`. */
#include <unistd.h>

#include "base/log.h"
#include "control/twamp/twamp.h"

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	struct table *sessions = &draft->rules.tables[RULES_NEGOTIATED];

	if (control == NULL)
		return 0;
	if (twamp_check_listeners(control, draft, cause) < 0)
		return -EADDRINUSE;
	table_clear(sessions);
	return table_copy(sessions, &control->twamp->running) == 0 ? 0 : out_of_memory(cause);
}

static void
forget_flow(struct worker *worker, void *argument)
{
	const struct negotiated *ended = argument;
	const uint64_t flow = atomic_load(&ended->last_flow);
	struct session_key key =
		session_key_make(&ended->sender, &ended->receiver, flow & UINT16_MAX,
				 ended->receiver_port, ended->port, flow >> 16, ended->serial);

	key.link = session_link_as(key.link, SESSION_KIND_NEGOTIATED);
	session_table_forget(&worker->sessions, &key);
}

/* Only once the workers have rules without them, or the next probe would bring one back. */
static void
forget_ended(struct control *control, const struct table *before)
{
	const struct table *running = &control->twamp->running;
	const struct negotiated *session;
	struct cause ignored;
	size_t at = 0;

	TABLE_FOREACH(session, before) {
		/* The tables share their items and their order, so a search is seldom needed. */
		if (at == running->count || running->items[at] != session)
			at = table_lower_bound(running, session);
		if (at < running->count && running->items[at] == session)
			at++;
		else
			dataplane_call_all(&control->dataplane, forget_flow, (void *)session,
					   &ignored);
	}
}

int
twamp_publish(struct control *control, bool sessions_may_be_cached)
{
	struct cause ignored;

	control->twamp->stale = true;
	if (control->twamp->settling)
		return 0;

	struct config *draft = config_copy(control->config);
	struct table before;

	if (draft == NULL || finish(control, draft, &ignored) < 0 ||
	    table_copy(&before, &control->config->rules.tables[RULES_NEGOTIATED]) < 0) {
		config_destroy(draft);
		return -ENOMEM;
	}
	if (sessions_may_be_cached)
		control_next_generation(control);

	int rc = control_publish_quietly(control, draft);

	if (rc == 0)
		forget_ended(control, &before);
	table_clear(&before);
	control->twamp->stale = rc < 0;
	return rc;
}

static int
open_socket(struct control *control, const struct host *host, uint16_t port, struct cause *cause)
{
	struct control_socket *socket;

	LIST_FOREACH(socket, &control->twamp->sockets, entry)
		if (socket->host == host->serial && socket->port == port)
			return 0;
	socket = calloc(1, sizeof(*socket));
	if (socket == NULL)
		return out_of_memory(cause);
	*socket = (struct control_socket){.host = host->serial,
					  .port = port,
					  .fd = host_bind(host, SOCK_STREAM, port, false)};
	if (socket->fd < 0) {
		cause_write(cause, "cannot have TCP port %u on %s: %s", port, host->name,
			    strerror(-socket->fd));
		free(socket);
		return -EADDRINUSE;
	}
	LIST_INSERT_HEAD(&control->twamp->sockets, socket, entry);
	return 0;
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	struct twamp *twamp = control->twamp;
	const struct listener *listener;
	const struct host *host;

	TABLE_FOREACH(listener, &draft->rules.tables[RULES_LISTENERS]) {
		if (listener->kind != LISTENER_HOST)
			continue;
		if (twamp->server == NULL)
			twamp->server = twamp_server_create(
				control->loop, &draft->twamp.server,
				(struct twamp_host[]){twamp_callbacks(control)}, cause);
		if (twamp->server == NULL)
			return -ENOMEM;
		LIST_FOREACH(host, &control->hosts, entry)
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
	if (socket->fd >= 0)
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

static void
settle(struct control *control)
{
	struct twamp *twamp = control->twamp;
	struct cause cause;

	/* This commit may have made new host interfaces. */
	if (acquire(control, control->config, &cause) < 0)
		log_warning("%s", cause.text);
	twamp->settling = true;
	for (struct control_socket *socket = LIST_FIRST(&twamp->sockets), *next; socket != NULL;
	     socket = next) {
		next = LIST_NEXT(socket, entry);
		if (!is_wanted(control, socket)) {
			close_socket(twamp, socket);
		} else if (socket->fd >= 0) {
			socket->listener = twamp_server_listen(twamp->server, socket->fd,
							       socket->host, &cause);
			socket->fd = -1;
			if (socket->listener == NULL)
				log_warning("%s", cause.text);
		}
	}
	if (twamp->server != NULL)
		twamp_server_configure(twamp->server, &control->config->twamp.server, &cause);
	twamp->settling = false;
	if (twamp->stale)
		twamp_publish(control, false);
}

static int
start(struct control *control, struct cause *cause)
{
	struct twamp *twamp = calloc(1, sizeof(*twamp));

	if (twamp == NULL)
		return out_of_memory(cause);
	twamp->running.type = rules_table_type(RULES_NEGOTIATED);
	twamp->reservation_type = *twamp->running.type;
	twamp->reservation_type.item_size = sizeof(struct reservation);
	twamp->reservations.type = &twamp->reservation_type;
	control->twamp = twamp;
	return 0;
}

static void
stop(struct control *control)
{
	struct twamp *twamp = control->twamp;

	if (twamp == NULL)
		return;
	twamp->settling = true;
	for (struct control_socket *socket = LIST_FIRST(&twamp->sockets), *next; socket != NULL;
	     socket = next) {
		next = LIST_NEXT(socket, entry);
		close_socket(twamp, socket);
	}
	twamp_server_destroy(twamp->server);
	table_clear(&twamp->reservations);
	table_clear(&twamp->running);
	free(twamp);
}

const struct feature feature_twamp_server = {
	.start = start, .finish = finish, .acquire = acquire, .settle = settle, .stop = stop};
