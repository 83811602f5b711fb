/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/dial.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "clock/system.h"
#include "twamp/call.h"
#include "twamp/deriver.h"

/* This allows for three SYNs. A new attempt is then quicker than the kernel's own back-off. */
#define CONNECT_TIMEOUT_S 5

/* A router's control plane can take many seconds over one step. */
#define STEP_TIMEOUT_S 30
#define KEEPALIVE_S 10

/* A server may refuse a port without offering another, so we ask for ours, for 862 and for any. */
#define PORT_CHOICES 3

enum stage {
	CONNECTING,
	LOGGING_IN,
	REQUESTING,
	STARTING,
	RUNNING
};

struct dial {
	struct dial_shared *shared;
	const struct dialer_options *options;
	unsigned int *form;
	void *owner;
	int fd;
	enum stage stage;
	struct event *ready;
	struct event *deadline;
	struct twamp_job *job;
	struct ip_addr local;
	unsigned int refusals;
	struct cause first_refusal;
	struct twamp_controller controller;
};

static enum dialer_end
classify(const struct dial *dial, int rc)
{
	switch (-rc) {
	case EPERM: /* from connect(), this and the next are a firewall's doing */
	case EACCES:
		return dial->stage == CONNECTING ? DIALER_SILENT : DIALER_REFUSED;
	case ECONNREFUSED:
	case ECONNRESET:
	case ECONNABORTED:
	case EPROTO:
	case ENOTSUP:
		return DIALER_REFUSED;
	case ETIMEDOUT:
	case EHOSTUNREACH:
	case EHOSTDOWN:
	case ENETUNREACH:
	case ENETDOWN:
	case ENONET:
		return DIALER_SILENT;
	default:
		return DIALER_LOCAL;
	}
}

/* Some servers hang up after a refusal, which is then the better cause. */
static void
fail(struct dial *dial, int rc, const struct cause *cause)
{
	const bool refused = dial->stage == REQUESTING && dial->refusals > 0;
	const struct cause why = refused ? dial->first_refusal : *cause;

	dial->controller.state = TWAMP_CONTROLLER_FAILED;
	dial->shared->failed(dial->owner, rc, refused ? DIALER_REFUSED : classify(dial, rc), &why);
}

static int
explain(struct dial *dial, int rc, struct cause *cause)
{
	if (dial->stage == CONNECTING)
		return twamp_call_unconnected(&dial->options->server, dial->options->control_port,
					      rc, cause);
	return twamp_call_fail(&dial->controller, rc, STEP_TIMEOUT_S * dial->shared->second_ns,
			       cause);
}

/* Messages are short and each awaits its answer, so the socket always has room for a whole one. */
static int
flush(struct dial *dial)
{
	const size_t length = dial->controller.out_length;

	if (length == 0)
		return 0;
	dial->controller.out_length = 0;
	dial_set_timer(dial->deadline, STEP_TIMEOUT_S * dial->shared->second_ns);

	const ssize_t sent = send(dial->fd, dial->controller.out.bytes, length, MSG_NOSIGNAL);

	return sent < 0 ? -errno : (size_t)sent == length ? 0 : -ENOBUFS;
}

static unsigned int
port_choices(const struct dial *dial)
{
	return dial->options->test_port != 0 ? 1 : PORT_CHOICES;
}

/* Zeros stand for the connection's addresses, so they are no choice if probes come from another. */
static bool
may_send_zeros(const struct dial *dial)
{
	const struct ip_addr *source = &dial->options->source;

	return ip_is_unspecified(source) || ip_equal(source, &dial->local);
}

static unsigned int
forms(const struct dial *dial)
{
	return port_choices(dial) * (may_send_zeros(dial) ? 2 : 1);
}

static void
request(struct dial *dial)
{
	const struct dialer_options *options = dial->options;
	const uint16_t ports[PORT_CHOICES] = {options->sender_port, TWAMP_CONTROL_PORT, 0};
	const unsigned int form = *dial->form % forms(dial);
	const uint32_t modes = dial->controller.modes;
	const bool nat = twamp_call_crosses_nat(&dial->local, &options->server);
	const struct twamp_request request = {
		.sender = may_send_zeros(dial) ? dial->local : options->source,
		.receiver = options->server,
		.zero_addresses = may_send_zeros(dial) && nat == (form < port_choices(dial)),
		.sender_port = options->sender_port,
		.receiver_port = options->test_port ?: ports[form % PORT_CHOICES],
		.dscp = options->dscp,
		.padding_length = (options->size ?: twamp_usual_size(modes)) -
				  twamp_request_header_length(modes),
		.start_utc_ns = clock_read_ns(CLOCK_REALTIME),
		.timeout_ns = options->timeout_ns,
		.octets_to_reflect = arc4random(),
		.reflect_length = TWAMP_SERVER_OCTETS_LEN,
	};

	dial->stage = REQUESTING;
	twamp_controller_request(&dial->controller, &request);
}

static void
on_derived(void *owner, const uint8_t *key)
{
	struct dial *dial = owner;
	struct cause cause;

	dial->job = NULL;
	dial->shared->derivations--;
	if (key == NULL) {
		fail(dial, cause_set(&cause, ENOMEM, "libcrypto derived no key"), &cause);
		return;
	}
	twamp_controller_derived(&dial->controller, key);

	const int rc = event_add(dial->ready, NULL) < 0 ? -ENOMEM : flush(dial);

	if (rc < 0)
		fail(dial, explain(dial, rc, &cause), &cause);
}

/* The wait is ours and not the server's, so the socket and the deadline rest meanwhile. */
static int
derive(struct dial *dial, struct cause *cause)
{
	struct dial_shared *shared = dial->shared;

	event_del(dial->ready);
	event_del(dial->deadline);
	if (shared->deriver == NULL)
		shared->deriver = twamp_deriver_create(shared->loop, on_derived);
	if (shared->deriver != NULL)
		dial->job = twamp_deriver_submit(shared->deriver, &dial->controller.derivation, 0,
						 dial);
	if (dial->job == NULL)
		return cause_set(cause, ENOMEM, "cannot derive a key: %s", strerror(errno));
	shared->derivations++;
	return 0;
}

/* Takes the next step once the controller has handled some input with the result `rc`. */
static int
advance(struct dial *dial, int rc, struct cause *cause)
{
	struct twamp_controller *controller = &dial->controller;

	if (rc == -EPERM && dial->stage == REQUESTING) {
		if (dial->refusals++ == 0)
			dial->first_refusal = *cause;
		*dial->form = (*dial->form + 1) % forms(dial);
		if (dial->refusals == forms(dial))
			return rc;
		request(dial);
	} else if (rc < 0) {
		flush(dial); /* it may be a Mode of 0, which tells the server that we give up */
		return rc;
	} else if (controller->state == TWAMP_CONTROLLER_NEEDS_KEY) {
		return derive(dial, cause);
	} else if (controller->state != TWAMP_CONTROLLER_READY) {
		/* Either the message is incomplete, or the controller has written its answer. */
	} else if (dial->stage == LOGGING_IN) {
		request(dial);
	} else if (dial->stage == REQUESTING) {
		dial->stage = STARTING;
		twamp_controller_start(controller, &controller->grant.sid, 1);
	} else {
		dial->stage = RUNNING;
		event_del(dial->deadline);
	}
	rc = flush(dial);
	return rc < 0 ? explain(dial, rc, cause) : 0;
}

static int
converse(struct dial *dial, struct cause *cause)
{
	struct twamp_controller *controller = &dial->controller;
	uint8_t bytes[sizeof(union twamp_message)];
	const ssize_t got = recv(dial->fd, bytes, twamp_controller_wants(controller), 0);

	if (got < 0 && errno == EAGAIN)
		return 0;
	if (got <= 0)
		return explain(dial, got == 0 ? -EPIPE : -errno, cause);
	return advance(dial, twamp_controller_receive(controller, bytes, got, cause), cause);
}

static void
on_readable(evutil_socket_t fd, short what, void *argument)
{
	struct dial *dial = argument;
	const bool ran = dial->stage == RUNNING;
	struct cause cause;
	const int rc =
		ran ? twamp_call_check(&dial->controller, fd, &cause) : converse(dial, &cause);

	(void)what;
	if (rc < 0) {
		fail(dial, rc, &cause);
	} else if (!ran && dial->stage == RUNNING) {
		struct twamp_terms terms =
			twamp_terms_of(&dial->controller.grant, dial->options->size);

		dial->shared->started(dial->owner, &terms);
		explicit_bzero(&terms, sizeof(terms));
	}
}

static int
finish_connecting(struct dial *dial)
{
	struct sockaddr_storage local = {0};
	socklen_t size = sizeof(int), local_size = sizeof(local);
	int failure = 0;

	if (getsockopt(dial->fd, SOL_SOCKET, SO_ERROR, &failure, &size) < 0 ||
	    getsockname(dial->fd, (struct sockaddr *)&local, &local_size) < 0)
		return -errno;
	if (failure != 0)
		return -failure;
	dial->local = ip_from_sockaddr((struct sockaddr *)&local, NULL);
	dial->stage = LOGGING_IN;
	twamp_call_keep_alive(dial->fd, KEEPALIVE_S);
	dial_set_timer(dial->deadline, STEP_TIMEOUT_S * dial->shared->second_ns);
	event_assign(dial->ready, dial->shared->loop, dial->fd, EV_READ | EV_PERSIST, on_readable,
		     dial);
	return event_add(dial->ready, NULL) < 0 ? -ENOMEM : 0;
}

static void
on_connected_or_late(evutil_socket_t fd, short what, void *argument)
{
	struct dial *dial = argument;
	const int rc = what & EV_TIMEOUT ? -ETIMEDOUT : finish_connecting(dial);
	struct cause cause;

	(void)fd;
	if (rc < 0)
		fail(dial, explain(dial, rc, &cause), &cause);
}

/* The probes may come from an address that only a DPDK port has. */
static int
bind_source(const struct dial *dial)
{
	struct sockaddr_storage source;

	if (ip_is_unspecified(&dial->options->source))
		return 0;

	const socklen_t size = ip_to_sockaddr(&dial->options->source, 0, &source);

	/* Without this, connections to different servers could not share a local port. */
	setsockopt(dial->fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, &(int){1}, sizeof(int));
	if (bind(dial->fd, (struct sockaddr *)&source, size) < 0 && errno != EADDRNOTAVAIL)
		return -errno;
	return 0;
}

/* Returns 0, or an error of our own and a cause. */
static int
prepare(struct dial *dial, struct cause *cause)
{
	const struct dialer_options *options = dial->options;
	struct event_base *loop = dial->shared->loop;

	dial->fd = options->callbacks.open_socket(options->context,
						  ip_is_v4(&options->server) ? AF_INET : AF_INET6);

	const int rc = dial->fd < 0 ? dial->fd : bind_source(dial);

	if (rc < 0)
		return cause_set(cause, -rc, "cannot open a TCP socket: %s", strerror(-rc));
	setsockopt(dial->fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	dial->ready = event_new(loop, dial->fd, EV_WRITE, on_connected_or_late, dial);
	dial->deadline = evtimer_new(loop, on_connected_or_late, dial);
	if (dial->ready == NULL || dial->deadline == NULL ||
	    evutil_make_socket_nonblocking(dial->fd) < 0)
		return cause_set(cause, ENOMEM, "out of memory");
	return twamp_call_prepare(&dial->controller, &options->login, cause);
}

static int
start_connecting(struct dial *dial)
{
	struct sockaddr_storage server;
	const socklen_t size =
		ip_to_sockaddr(&dial->options->server, dial->options->control_port, &server);

	if (connect(dial->fd, (struct sockaddr *)&server, size) < 0 && errno != EINPROGRESS)
		return -errno;
	dial_set_timer(dial->deadline, CONNECT_TIMEOUT_S * dial->shared->second_ns);
	return event_add(dial->ready, NULL) < 0 ? -ENOMEM : 0;
}

void
dial_open(struct dial **dial, struct dial_shared *shared, const struct dialer_options *options,
	  unsigned int *form, void *owner)
{
	struct cause cause;
	int rc;

	*dial = malloc(sizeof(**dial));
	if (*dial == NULL) {
		rc = cause_set(&cause, ENOMEM, "out of memory");
	} else {
		**dial = (struct dial){shared, options, form, owner, .fd = -1};
		rc = prepare(*dial, &cause);
	}
	if (rc < 0)
		shared->failed(owner, rc, DIALER_LOCAL, &cause);
	else if ((rc = start_connecting(*dial)) < 0)
		fail(*dial, explain(*dial, rc, &cause), &cause);
}

void
dial_close(struct dial *dial)
{
	if (dial == NULL)
		return;
	if (dial->stage == RUNNING && dial->controller.state == TWAMP_CONTROLLER_READY) {
		twamp_controller_stop(&dial->controller, &dial->controller.grant.sid, 1);
		flush(dial);
	}
	if (dial->job != NULL) {
		twamp_deriver_cancel(dial->shared->deriver, dial->job);
		dial->shared->derivations--;
	}
	if (dial->ready != NULL)
		event_free(dial->ready);
	if (dial->deadline != NULL)
		event_free(dial->deadline);
	if (dial->fd >= 0)
		close(dial->fd);
	explicit_bzero(dial, sizeof(*dial));
	free(dial);
}
