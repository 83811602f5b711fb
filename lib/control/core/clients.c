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
	bool leaving;        /* nothing more will be read */
	bool deferred;       /* its request waits for another's job to end */
	struct job *pending; /* its request that is being served, or NULL */
};

/** A request in a task. It outlives a client that is dropped meanwhile. */
struct job {
	struct client *client; /* NULL once it has been dropped */
	struct clients *clients;
	struct task *task; /* NULL until it runs */
	struct evbuffer *answer;
	size_t length;
	char request[];
};

struct clients {
	const struct client_protocol *protocol;
	struct control *control;
	struct evconnlistener *listener;
	struct event *pause;
	TAILQ_HEAD(, client) list; /* the least recently served comes first */
	unsigned int count;
	unsigned int jobs; /* with those of dropped clients */
	bool closed;       /* the last job frees this */
};

static void on_ready(struct bufferevent *stream, void *argument);

static void
drop_client(struct clients *clients, struct client *client)
{
	TAILQ_REMOVE(&clients->list, client, entry);
	clients->count--;
	if (client->pending != NULL) {
		client->pending->client = NULL;
		if (client->pending->task != NULL)
			task_abandon(client->pending->task);
	}
	bufferevent_free(client->stream);
	free(client);
}

static void
free_job(struct job *job)
{
	if (job->answer != NULL)
		evbuffer_free(job->answer);
	explicit_bzero(job->request, job->length);
	free(job);
}

static bool
has_room_for_job(const struct clients *clients)
{
	return clients->jobs < JOBS_PER_CLIENT * clients->protocol->max_clients;
}

static void
resume_deferred(struct clients *clients)
{
	for (struct client *client = TAILQ_FIRST(&clients->list), *next;
	     client != NULL && has_room_for_job(clients); client = next) {
		next = TAILQ_NEXT(client, entry);
		if (client->deferred)
			on_ready(client->stream, client);
	}
}

static void
run_job(void *argument)
{
	struct job *job = argument;
	struct clients *clients = job->clients;

	job->task = task_self();
	if (job->client != NULL)
		clients->protocol->serve(clients->control, job->request, job->answer);
	if (job->client != NULL) {
		job->client->pending = NULL;
		bufferevent_write_buffer(job->client->stream, job->answer);
	}
	free_job(job);
	clients->jobs--;
	resume_deferred(clients);
	if (clients->closed && clients->jobs == 0)
		free(clients);
}

static bool
start_job(struct client *client, struct evbuffer *input, size_t length)
{
	struct clients *clients = client->clients;
	struct job *job = calloc(1, sizeof(*job) + length + 1);
	struct cause ignored;

	if (job == NULL)
		return false;
	*job = (struct job){client, clients, .answer = evbuffer_new(), .length = length};
	evbuffer_remove(input, job->request, length);
	if (job->answer == NULL ||
	    task_start(clients->control->tasks, run_job, job, &ignored) < 0) {
		free_job(job);
		return false;
	}
	client->pending = job;
	clients->jobs++;
	TAILQ_REMOVE(&clients->list, client, entry);
	TAILQ_INSERT_TAIL(&clients->list, client, entry);
	return true;
}

static void
finish_reading(struct client *client)
{
	struct evbuffer *input = bufferevent_get_input(client->stream);

	client->leaving = true;
	bufferevent_disable(client->stream, EV_READ);
	evbuffer_drain(input, evbuffer_get_length(input));
}

static void
on_ready(struct bufferevent *stream, void *argument)
{
	struct client *client = argument;
	const struct client_protocol *protocol = client->clients->protocol;
	struct evbuffer *input = bufferevent_get_input(stream);

	if (client->pending != NULL || evbuffer_get_length(bufferevent_get_output(stream)) > 0) {
		/*
		 * Stop reading until the answer is sent. Once the input reaches its watermark,
		 * libevent would call back in a busy loop.
		 */
		bufferevent_disable(stream, EV_READ);
		return;
	}

	const size_t length = protocol->measure(input);

	client->deferred = length > 0 && !has_room_for_job(client->clients);
	if (client->deferred) {
		bufferevent_disable(stream, EV_READ);
	} else if (length > 0 && start_job(client, input, length)) {
		if (protocol->one_request)
			finish_reading(client);
	} else if (length == 0 && evbuffer_get_length(input) >= protocol->max_request) {
		bufferevent_write(stream, protocol->too_long, strlen(protocol->too_long));
		finish_reading(client);
	} else if (length > 0 || client->leaving) {
		drop_client(client->clients, client);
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

/* A client whose request is being served is not stalled, so it goes only if all are such. */
static struct client *
choose_to_drop(const struct clients *clients)
{
	struct client *client;

	TAILQ_FOREACH(client, &clients->list, entry)
		if (client->pending == NULL && !client->deferred)
			break;
	return client ?: TAILQ_FIRST(&clients->list);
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
		drop_client(clients, choose_to_drop(clients));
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
clients_create(struct control *control, int fd, const struct client_protocol *protocol)
{
	struct event_base *loop = control->loop;
	struct clients *clients = calloc(1, sizeof(*clients));

	if (clients != NULL) {
		*clients = (struct clients){protocol, control,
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
	clients->closed = true;
	if (clients->jobs == 0)
		free(clients);
}
