/* SPDX-License-Identifier: BSD-3-Clause */
/* Serves the control socket. shell/client.h describes the protocol. */
#include <sys/stat.h>
#include <unistd.h>

#include "base/screen.h"
#include "control/core/clients.h"
#include "control/core/commit.h"
#include "control/core/typing.h"
#include "shell/client.h"

#define MAX_CLIENTS 64
#define MAX_REQUEST_BYTES 65536

_Static_assert(MAX_TASKS / 2 >= JOBS_PER_CLIENT * MAX_CLIENTS, "others need tasks too");

struct server {
	struct sockaddr_un address;
	struct clients *clients;
};

extern const struct feature feature_server;

static struct server *
state_of(const struct control *control)
{
	return control_state(control, &feature_server);
}

/* A `?` that is a valid value stays one, as it may be in a script. Any other is a question. */
static int
execute(struct invocation *call, const char *line)
{
	const int rc = control_execute(call, line);

	return rc < 0 && typing_answer(call, line) ? 0 : rc;
}

static void
serve(struct control *control, char *line, struct evbuffer *reply)
{
	const char *command = NULL, *partial = NULL, *typed = NULL;
	struct cause cause;
	struct invocation call = {.control = control, .cause = &cause};
	json_t *request = json_loads(line, 0, NULL);
	char *output = NULL;
	size_t size;
	int rc = 0, columns = 0;

	call.out = open_memstream(&output, &size);
	json_unpack(request, "{s?s s?s s?s s?s s?i}", "command", &command, "complete", &partial,
		    "expand", &typed, "directory", &call.directory, "columns", &columns);
	screen_set_columns(columns);
	if (call.out == NULL)
		rc = out_of_memory(&cause);
	else if (command != NULL)
		rc = execute(&call, command);
	else if (partial != NULL)
		rc = typing_complete(&call, partial);
	else if (typed != NULL)
		typing_expand(&call, typed);
	else
		rc = cause_set(&cause, EINVAL,
			       "a request is a JSON object with \"command\" or \"complete\"");
	/* The rest takes long if the answer is a large configuration. */
	task_step_aside();
	if (call.out != NULL)
		fclose(call.out);

	json_t *answer = rc < 0 ? json_pack("{so}", "error", json_text(cause.text))
				: json_pack("{so sO*}", "output", json_text(output ?: ""), "data",
					    call.data);
	char *text = json_dumps(answer, JSON_COMPACT);

	evbuffer_add_printf(reply, "%s\n", text ?: "{\"error\":\"out of memory\"}");
	free(text);
	json_decref(answer);
	json_decref(call.data);
	json_decref(request);
	free(output);
	task_step_in();
}

static size_t
measure(struct evbuffer *input)
{
	return evbuffer_search(input, "\n", 1, NULL).pos + 1;
}

static bool
is_owner(int fd)
{
	struct ucred peer;
	socklen_t size = sizeof(peer);

	return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
	       (peer.uid == geteuid() || peer.uid == 0);
}

static const struct client_protocol protocol = {
	.max_clients = MAX_CLIENTS,
	.max_request = MAX_REQUEST_BYTES,
	.permits = is_owner,
	.measure = measure,
	.serve = serve,
	.too_long = "{\"error\":\"the request is too long\"}\n",
};

static int
open_socket(const struct sockaddr_un *address, struct cause *cause)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	/* bind() creates the file with the socket's mode, so only the owner can ever connect. */
	if (fd >= 0 && fchmod(fd, S_IRUSR | S_IWUSR) == 0 &&
	    bind(fd, (const struct sockaddr *)address, sizeof(*address)) == 0 &&
	    listen(fd, SOMAXCONN) == 0)
		return fd;
	cause_write(cause, "cannot listen at %s: %m", address->sun_path);
	if (fd >= 0)
		close(fd);
	return -EIO;
}

static int
start(struct control *control, struct cause *cause)
{
	struct server *server = state_of(control);

	if (shell_socket_address(control->file_prefix, &server->address, cause) < 0)
		return -ENAMETOOLONG;
	if (shell_socket_is_served(&server->address))
		return cause_set(
			cause, EADDRINUSE,
			"another dpdk-stamp has the file prefix '%s'; choose one with the EAL option --file-prefix",
			control->file_prefix);
	unlink(server->address.sun_path);

	int fd = open_socket(&server->address, cause);

	if (fd < 0)
		return fd;
	server->clients = clients_create(control, fd, &protocol);
	return server->clients != NULL ? 0 : out_of_memory(cause);
}

static void
stop(struct control *control)
{
	struct server *server = state_of(control);

	if (server->clients != NULL) {
		clients_destroy(server->clients);
		unlink(server->address.sun_path);
	}
}

const struct feature feature_server = {
	.state_size = sizeof(struct server), .start = start, .stop = stop};
