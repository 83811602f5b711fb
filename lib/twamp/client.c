/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/client.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "clock/system.h"
#include "twamp/call.h"

#define KEEPALIVE_S 2

struct twamp_client {
	int fd;
	int64_t timeout_ns;
	int64_t deadline_ns;
	struct ip_addr local;
	struct ip_addr server;
	struct twamp_controller controller;
	struct twamp_answers *answers;
	size_t sid_count;
	struct twamp_sid sids[TWAMP_MAX_SIDS];
};

static void
start_step(struct twamp_client *client)
{
	client->deadline_ns = clock_read_ns(CLOCK_MONOTONIC) + client->timeout_ns;
}

static int
wait_for(const struct twamp_client *client, short events)
{
	int64_t left = client->deadline_ns - clock_read_ns(CLOCK_MONOTONIC);
	struct timespec timeout = {MAX(left, 0) / NS_PER_S, MAX(left, 0) % NS_PER_S};
	struct pollfd wanted = {.fd = client->fd, .events = events};
	int ready = ppoll(&wanted, 1, &timeout, NULL);

	if (ready < 0)
		return -errno;
	return ready == 0 ? -ETIMEDOUT : 0;
}

static int
connect_in_time(struct twamp_client *client, const struct twamp_client_options *options)
{
	const struct sockaddr *server = (const struct sockaddr *)&options->server;
	const struct sockaddr *source = (const struct sockaddr *)&options->source;
	socklen_t size = sizeof(int);
	int failure = 0, on = 1;

	client->fd = socket(server->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (client->fd < 0 ||
	    (options->interface != NULL &&
	     setsockopt(client->fd, SOL_SOCKET, SO_BINDTODEVICE, options->interface,
			strlen(options->interface)) < 0) ||
	    (source->sa_family != AF_UNSPEC &&
	     bind(client->fd, source, sizeof(options->source)) < 0) ||
	    (connect(client->fd, server, sizeof(options->server)) < 0 && errno != EINPROGRESS))
		return -errno;
	setsockopt(client->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	client->deadline_ns = clock_read_ns(CLOCK_MONOTONIC) +
			      (options->connect_timeout_ns ?: client->timeout_ns);

	int rc = wait_for(client, POLLOUT);

	if (rc < 0)
		return rc == -ETIMEDOUT && options->connect_timeout_ns != 0 ? -EINPROGRESS : rc;
	twamp_call_keep_alive(client->fd, KEEPALIVE_S);
	return getsockopt(client->fd, SOL_SOCKET, SO_ERROR, &failure, &size) < 0 ? -errno
										 : -failure;
}

static int
connect_to_server(struct twamp_client *client, const struct twamp_client_options *options,
		  struct cause *cause)
{
	struct sockaddr_storage local = {0};
	socklen_t size = sizeof(local);
	uint16_t port;
	int rc = connect_in_time(client, options);

	client->server = ip_from_sockaddr((const struct sockaddr *)&options->server, &port);
	if (rc == 0 && getsockname(client->fd, (struct sockaddr *)&local, &size) < 0)
		rc = -errno;
	if (rc < 0)
		return twamp_call_unconnected(&client->server, port, rc, cause);
	client->local = ip_from_sockaddr((struct sockaddr *)&local, NULL);
	return 0;
}

static int
flush(struct twamp_client *client)
{
	struct twamp_controller *controller = &client->controller;

	for (size_t done = 0; done < controller->out_length;) {
		int rc = wait_for(client, POLLOUT);

		if (rc < 0)
			return rc;

		ssize_t sent = send(client->fd, controller->out.bytes + done,
				    controller->out_length - done, MSG_NOSIGNAL);

		if (sent < 0 && errno != EAGAIN)
			return -errno;
		done += MAX(sent, 0);
	}
	controller->out_length = 0;
	return 0;
}

/*
 * Return the number of octets read, which may be 0, or a negative errno: -EPIPE at end of stream.
 */
static ssize_t
read_some(struct twamp_client *client, uint8_t *bytes, size_t length)
{
	int rc = wait_for(client, POLLIN);

	if (rc < 0)
		return rc;

	ssize_t got = recv(client->fd, bytes, length, 0);

	if (got < 0)
		return errno == EAGAIN ? 0 : -errno;
	return got == 0 ? -EPIPE : got;
}

static void
note_answers(const struct twamp_client *client)
{
	struct twamp_answers *answers = client->answers;

	if (answers == NULL)
		return;
	answers->offered_modes = client->controller.offered_modes;
	answers->refusal = answers->refusal ?: client->controller.refusal;
}

/* Send the controller's output and feed it the server's answers until it expects no more input. */
static int
exchange(struct twamp_client *client, struct cause *cause)
{
	struct twamp_controller *controller = &client->controller;
	uint8_t bytes[sizeof(union twamp_message)];

	start_step(client);
	for (;;) {
		size_t wanted = twamp_controller_wants(controller);
		/* The controller may have left a Mode of 0 to tell the server that we give up. */
		ssize_t got = flush(client);

		if (got == 0 && wanted == 0)
			return 0;
		if (got == 0)
			got = read_some(client, bytes, wanted);
		if (got < 0)
			return twamp_call_fail(controller, got, client->timeout_ns, cause);

		int rc = twamp_controller_receive(controller, bytes, got, cause);

		if (rc < 0) {
			note_answers(client);
			flush(client);
			return rc;
		}
	}
}

static int
log_in(struct twamp_client *client, struct cause *cause)
{
	struct twamp_controller *controller = &client->controller;
	uint8_t key[TWAMP_AES_KEY_LEN];
	int rc = exchange(client, cause);

	if (rc < 0 || controller->state != TWAMP_CONTROLLER_NEEDS_KEY)
		return rc;
	if (twamp_derive_key(&controller->derivation, key) < 0)
		return cause_set(cause, ENOMEM, "libcrypto derived no key");
	twamp_controller_derived(controller, key);
	explicit_bzero(key, sizeof(key));
	return exchange(client, cause);
}

int
twamp_client_open(const struct twamp_client_options *options, struct twamp_client **opened,
		  struct cause *cause)
{
	struct twamp_client *client = calloc(1, sizeof(*client));

	*opened = NULL;
	if (client == NULL)
		return cause_set(cause, ENOMEM, "out of memory");
	client->fd = -1;
	client->answers = options->answers;
	client->timeout_ns = options->timeout_ns;

	int rc = twamp_call_prepare(&client->controller, &options->login, cause);

	if (rc == 0)
		rc = connect_to_server(client, options, cause);
	if (rc == 0)
		rc = log_in(client, cause);
	if (rc == 0)
		*opened = client;
	else
		twamp_client_close(client);
	return rc;
}

uint32_t
twamp_client_modes(const struct twamp_client *client)
{
	return client->controller.modes;
}

struct ip_addr
twamp_client_local_address(const struct twamp_client *client)
{
	return client->local;
}

void
twamp_client_set_timeout(struct twamp_client *client, int64_t timeout_ns)
{
	client->timeout_ns = timeout_ns;
}

static int
check_ready(const struct twamp_client *client, struct cause *cause)
{
	if (client->controller.state == TWAMP_CONTROLLER_READY)
		return 0;
	return cause_set(cause, ENOTCONN, "the control connection has failed");
}

int
twamp_client_request(struct twamp_client *client, const struct twamp_request *request,
		     struct twamp_grant *grant, struct cause *cause)
{
	struct twamp_request complete = *request;

	if (check_ready(client, cause) < 0)
		return -ENOTCONN;
	if (client->sid_count == TWAMP_MAX_SIDS)
		return cause_set(cause, ENOSPC, "a connection has at most %d sessions",
				 TWAMP_MAX_SIDS);
	complete.sender = client->local;
	complete.receiver = client->server;
	complete.start_utc_ns = clock_read_ns(CLOCK_REALTIME);
	twamp_controller_request(&client->controller, &complete);

	int rc = exchange(client, cause);

	if (rc < 0)
		return rc;
	*grant = client->controller.grant;
	client->sids[client->sid_count++] = grant->sid;
	return 0;
}

int
twamp_client_start(struct twamp_client *client, struct cause *cause)
{
	if (check_ready(client, cause) < 0)
		return -ENOTCONN;
	if (client->sid_count == 0)
		return cause_set(cause, EINVAL, "there is no session to start");
	twamp_controller_start(&client->controller, client->sids, client->sid_count);
	return exchange(client, cause);
}

int
twamp_client_stop(struct twamp_client *client, struct cause *cause)
{
	if (check_ready(client, cause) < 0)
		return -ENOTCONN;
	if (client->sid_count == 0)
		return 0;
	twamp_controller_stop(&client->controller, client->sids, client->sid_count);
	client->sid_count = 0;
	return exchange(client, cause);
}

int
twamp_client_socket(const struct twamp_client *client)
{
	return client->fd;
}

int
twamp_client_check(struct twamp_client *client, struct cause *cause)
{
	return twamp_call_check(&client->controller, client->fd, cause);
}

void
twamp_client_close(struct twamp_client *client)
{
	if (client == NULL)
		return;
	if (client->fd >= 0)
		close(client->fd);
	explicit_bzero(client, sizeof(*client));
	free(client);
}
