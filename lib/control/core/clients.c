/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/clients.h"

#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

/*
 * When descriptors run out, accept() fails and the socket stays readable. Pause for this long, or
 * the loop would spin.
 */
#define ACCEPT_PAUSE_US 100000

struct client {
	TAILQ_ENTRY(client) entry;
	struct clients *clients;
	struct bufferevent *stream;
	bool leaving; /* nothing more will be read */
};

struct clients {
	const struct client_protocol *protocol;
	void *context;
	struct evconnlistener *listener;
	struct event *pause;
	TAILQ_HEAD(, client) list; /* the least recently served comes first */
	unsigned int count;
};

static void
drop_client(struct clients *clients, struct client *client)
{
	TAILQ_REMOVE(&clients->list, client, entry);
	clients->count--;
	bufferevent_free(client->stream);
	free(client);
}

static void
on_ready(struct bufferevent *stream, void *argument)
{
	struct client *client = argument;
	struct clients *clients = client->clients;
	const struct client_protocol *protocol = clients->protocol;
	struct evbuffer *input = bufferevent_get_input(stream);
	struct evbuffer *output = bufferevent_get_output(stream);

	if (evbuffer_get_length(output) > 0) {
		/*
		 * Stop reading until the answer is sent. Once the input reaches its watermark,
		 * libevent would call back in a busy loop.
		 */
		bufferevent_disable(stream, EV_READ);
		return;
	}

	enum client_step step = protocol->serve(clients->context, input, output);

	if (step == CLIENT_INCOMPLETE && evbuffer_get_length(input) >= protocol->max_request) {
		evbuffer_add(output, protocol->too_long, strlen(protocol->too_long));
		step = CLIENT_FINISHED;
	}
	if (step == CLIENT_FINISHED) {
		client->leaving = true;
		bufferevent_disable(stream, EV_READ);
		evbuffer_drain(input, evbuffer_get_length(input));
	} else if (step == CLIENT_ANSWERED) {
		TAILQ_REMOVE(&clients->list, client, entry);
		TAILQ_INSERT_TAIL(&clients->list, client, entry);
	} else if (client->leaving) {
		drop_client(clients, client);
	} else {
		bufferevent_enable(stream, EV_READ);
	}
}

static void
on_end(struct bufferevent *stream, short what, void *argument)
{
	struct client *client = argument;

	client->leaving = true;
	if (what & (BEV_EVENT_ERROR | BEV_EVENT_TIMEOUT))
		drop_client(client->clients, client);
	else
		on_ready(stream, client);
}

static void
on_accept(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *from,
	  int from_length, void *argument)
{
	struct clients *clients = argument;
	const struct client_protocol *protocol = clients->protocol;
	const struct timeval idle = {.tv_sec = protocol->idle_timeout_s};
	struct client *client = protocol->permits == NULL || protocol->permits(fd)
					? calloc(1, sizeof(*client))
					: NULL;

	(void)from;
	(void)from_length;
	if (client != NULL)
		client->stream = bufferevent_socket_new(evconnlistener_get_base(listener), fd,
							BEV_OPT_CLOSE_ON_FREE);
	if (client == NULL || client->stream == NULL) {
		free(client);
		close(fd);
		return;
	}
	if (clients->count == protocol->max_clients)
		drop_client(clients, TAILQ_FIRST(&clients->list));
	client->clients = clients;
	TAILQ_INSERT_TAIL(&clients->list, client, entry);
	clients->count++;
	if (idle.tv_sec > 0)
		bufferevent_set_timeouts(client->stream, &idle, &idle);
	bufferevent_setwatermark(client->stream, EV_READ, 0, protocol->max_request);
	bufferevent_setcb(client->stream, on_ready, on_ready, on_end, client);
	bufferevent_enable(client->stream, EV_READ);
}

static void
on_accept_error(struct evconnlistener *listener, void *argument)
{
	const struct clients *clients = argument;

	evconnlistener_disable(listener);
	event_add(clients->pause, &(struct timeval){.tv_usec = ACCEPT_PAUSE_US});
}

static void
on_pause_end(evutil_socket_t fd, short what, void *clients)
{
	(void)fd;
	(void)what;
	evconnlistener_enable(((struct clients *)clients)->listener);
}

struct clients *
clients_create(struct event_base *loop, int fd, const struct client_protocol *protocol,
	       void *context)
{
	struct clients *clients = calloc(1, sizeof(*clients));

	if (clients != NULL) {
		*clients = (struct clients){protocol, context,
					    .pause = evtimer_new(loop, on_pause_end, clients)};
		TAILQ_INIT(&clients->list);
	}
	if (clients != NULL && clients->pause != NULL)
		clients->listener =
			evconnlistener_new(loop, on_accept, clients,
					   LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd);
	if (clients == NULL || clients->listener == NULL) {
		close(fd);
		clients_destroy(clients);
		return NULL;
	}
	evconnlistener_set_error_cb(clients->listener, on_accept_error);
	return clients;
}

void
clients_destroy(struct clients *clients)
{
	if (clients == NULL)
		return;
	for (struct client *client = TAILQ_FIRST(&clients->list), *next; client != NULL;
	     client = next) {
		next = TAILQ_NEXT(client, entry);
		drop_client(clients, client);
	}
	if (clients->listener != NULL)
		evconnlistener_free(clients->listener);
	if (clients->pause != NULL)
		event_free(clients->pause);
	free(clients);
}
