/* SPDX-License-Identifier: BSD-3-Clause */
/* The control socket. shell/client.h describes what is said on it. */
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/control.h"
#include "shell/client.h"
#include "shell/render.h"

#define MAX_CLIENTS 64
#define MAX_REQUEST_BYTES 65536

struct client {
	TAILQ_ENTRY(client) entry;
	struct control *control;
	struct bufferevent *stream;
	bool leaving; /* it has sent all that it will */
};

struct server {
	struct sockaddr_un address;
	struct evconnlistener *listener;
	TAILQ_HEAD(, client) clients; /* the one heard from longest ago comes first */
	unsigned int client_count;
};

static void
drop_client(struct server *server, struct client *client)
{
	TAILQ_REMOVE(&server->clients, client, entry);
	server->client_count--;
	bufferevent_free(client->stream);
	free(client);
}

static json_t *
answer_request(struct control *control, const char *line)
{
	const char *command = NULL, *partial = NULL;
	struct cause cause;
	struct invocation call = {.control = control, .cause = &cause};
	json_t *request = json_loads(line, 0, NULL);
	char *output = NULL;
	size_t size;
	int rc = 0;

	call.out = open_memstream(&output, &size);
	json_unpack(request, "{s?s s?s s?s}", "command", &command, "complete", &partial,
		    "directory", &call.directory);
	if (call.out == NULL)
		rc = out_of_memory(&cause);
	else if (command != NULL)
		rc = control_execute(&call, command);
	else if (partial != NULL)
		command_complete(feature_commands(), partial, call.out);
	else
		rc = cause_set(&cause, EINVAL,
			       "a request is a JSON object with \"command\" or \"complete\"");
	if (call.out != NULL)
		fclose(call.out);

	json_t *answer = rc < 0 ? json_pack("{so}", "error", json_text(cause.text))
				: json_pack("{so sO*}", "output", json_text(output ?: ""), "data",
					    call.data);

	json_decref(call.data);
	json_decref(request);
	free(output);
	return answer;
}

static void
send_answer(struct client *client, json_t *answer)
{
	char *text = json_dumps(answer, JSON_COMPACT);

	evbuffer_add_printf(bufferevent_get_output(client->stream), "%s\n",
			    text ?: "{\"error\":\"out of memory\"}");
	free(text);
	json_decref(answer);
}

/* One request at a time, the next when the answer has gone: a stalled client holds one answer. */
static void
on_ready(struct bufferevent *stream, void *argument)
{
	struct client *client = argument;
	struct server *server = client->control->server;
	struct evbuffer *input = bufferevent_get_input(stream);
	size_t length;

	if (evbuffer_get_length(bufferevent_get_output(stream)) > 0)
		return;

	char *line = evbuffer_readln(input, &length, EVBUFFER_EOL_LF);

	if (line != NULL) {
		TAILQ_REMOVE(&server->clients, client, entry);
		TAILQ_INSERT_TAIL(&server->clients, client, entry);
		send_answer(client, answer_request(client->control, line));
		explicit_bzero(line, length);
		free(line);
	} else if (client->leaving) {
		drop_client(server, client);
	} else if (evbuffer_get_length(input) >= MAX_REQUEST_BYTES) {
		client->leaving = true;
		bufferevent_disable(stream, EV_READ);
		send_answer(client, json_pack("{ss}", "error", "the request is too long"));
	}
}

static void
on_end(struct bufferevent *stream, short what, void *argument)
{
	struct client *client = argument;

	client->leaving = true;
	if (what & BEV_EVENT_ERROR)
		drop_client(client->control->server, client);
	else
		on_ready(stream, client);
}

static bool
is_owner(int fd)
{
	struct ucred peer;
	socklen_t size = sizeof(peer);

	return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
	       (peer.uid == geteuid() || peer.uid == 0);
}

static void
on_accept(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *from,
	  int from_length, void *argument)
{
	struct control *control = argument;
	struct server *server = control->server;
	struct client *client = is_owner(fd) ? calloc(1, sizeof(*client)) : NULL;

	(void)listener;
	(void)from;
	(void)from_length;
	if (client == NULL || (client->stream = bufferevent_socket_new(
				       control->loop, fd, BEV_OPT_CLOSE_ON_FREE)) == NULL) {
		free(client);
		close(fd);
		return;
	}
	/* Stalled clients must not lock the operator out. */
	if (server->client_count == MAX_CLIENTS)
		drop_client(server, TAILQ_FIRST(&server->clients));
	client->control = control;
	TAILQ_INSERT_TAIL(&server->clients, client, entry);
	server->client_count++;
	bufferevent_setwatermark(client->stream, EV_READ, 0, MAX_REQUEST_BYTES);
	bufferevent_setcb(client->stream, on_ready, on_ready, on_end, client);
	bufferevent_enable(client->stream, EV_READ);
}

static bool
is_served(const struct sockaddr_un *address)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	bool served =
		fd >= 0 && connect(fd, (const struct sockaddr *)address, sizeof(*address)) == 0;

	if (fd >= 0)
		close(fd);
	return served;
}

static int
start(struct control *control, struct cause *cause)
{
	struct server *server = calloc(1, sizeof(*server));

	if (server == NULL)
		return out_of_memory(cause);
	control->server = server;
	TAILQ_INIT(&server->clients);
	if (control_socket_address(control->file_prefix, &server->address, cause) < 0)
		return -ENAMETOOLONG;
	if (is_served(&server->address))
		return cause_set(
			cause, EADDRINUSE,
			"another dpdk-stamp has the file prefix '%s'; choose one with the EAL option --file-prefix",
			control->file_prefix);
	unlink(server->address.sun_path);

	mode_t mask = umask(S_IXUSR | S_IRWXG | S_IRWXO);

	server->listener = evconnlistener_new_bind(
		control->loop, on_accept, control, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC,
		MAX_CLIENTS, (struct sockaddr *)&server->address, sizeof(server->address));
	umask(mask);
	return server->listener != NULL
		       ? 0
		       : cause_set(cause, EIO, "cannot listen at %s: %m", server->address.sun_path);
}

static void
stop(struct control *control)
{
	struct server *server = control->server;

	if (server == NULL)
		return;
	for (struct client *client = TAILQ_FIRST(&server->clients), *next; client != NULL;
	     client = next) {
		next = TAILQ_NEXT(client, entry);
		drop_client(server, client);
	}
	if (server->listener != NULL) {
		evconnlistener_free(server->listener);
		unlink(server->address.sun_path);
	}
	free(server);
}

const struct feature feature_server = {.start = start, .stop = stop};
