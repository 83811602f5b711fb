/* SPDX-License-Identifier: BSD-3-Clause */
#include "ping_sctp.h"

#include <errno.h>
#include <poll.h>
#include <sys/random.h>

#include "base/screen.h"
#include "clock/system.h"
#include "sctp/diagnosis.h"
#include "sctp/probe.h"
#include "status.h"
#include "transport.h"

/* This allows for three retransmissions, after waits of 1, 2 and 4 seconds. */
#define DEFAULT_TIMEOUT_NS (10 * NS_PER_S)

#define FIRST_DYNAMIC_PORT 49152

/* A signal that arrives just before ppoll() does not interrupt it, so keep every wait short. */
#define LONGEST_WAIT_NS (100 * NS_PER_MS)

/* Read at most this many packets before checking the timers and the stop flag. */
#define RECEIVE_BURST 256

static int64_t
now_ns(void)
{
	return clock_read_ns(CLOCK_MONOTONIC);
}

static int
open_transport(struct transport *transport, const struct ping_sctp_options *options,
	       struct cause *cause)
{
	struct transport_config config = {
		.peer = options->address,
		.source = options->source,
		.interface = options->interface,
		.udp_port = options->udp_port,
		.local_udp_port = options->local_udp_port,
	};
	int error = transport_open(transport, &config, cause);

	if (error == -EPERM && options->udp_port == 0) {
		(void)fprintf(
			stderr,
			"stamp-ping: native SCTP needs CAP_NET_RAW; using UDP port %d instead\n",
			SCTP_UDP_PORT);
		config.udp_port = SCTP_UDP_PORT;
		error = transport_open(transport, &config, cause);
	}
	transport->path.dscp = options->dscp;
	return error;
}

static int
create_probe(struct sctp_probe **probe, struct transport *transport,
	     const struct ping_sctp_options *options, struct cause *cause)
{
	struct sctp_probe_config config = {
		.path = transport->path,
		.remote_port = options->port,
		.count = options->count != 0 ? options->count : PING_SCTP_DEFAULT_COUNT,
		.ecn = options->ecn,
		.reply_ecn = options->reply_ecn,
		.timeout_ns = options->timeout_ns != 0 ? options->timeout_ns : DEFAULT_TIMEOUT_NS,
		.output = {transport_send, transport},
	};

	if (getentropy(config.seed, sizeof(config.seed)) < 0 ||
	    getentropy(&config.local_port, sizeof(config.local_port)) < 0)
		return cause_set(cause, EIO, "cannot get random numbers: %s", strerror(errno));
	config.local_port |= FIRST_DYNAMIC_PORT;
	/* On loopback a raw socket also receives its own packets, so the ports must differ. */
	if (config.local_port == config.remote_port)
		config.local_port ^= 1;
	return sctp_probe_create(probe, &config, cause);
}

static void
wait_for_work(const struct sctp_probe *probe, const struct transport *transport)
{
	int64_t now = now_ns();
	int64_t due = sctp_probe_deadline(probe);
	const struct timespec wait = {.tv_nsec = due <= now ? 0 : MIN(due - now, LONGEST_WAIT_NS)};
	struct pollfd readable = {.fd = transport->fd, .events = POLLIN};

	ppoll(&readable, 1, &wait, NULL);
}

static void
run(struct sctp_probe *probe, struct transport *transport, const struct ping_sctp_options *options)
{
	struct sctp_datagram datagram;

	while (!sctp_probe_done(probe)) {
		wait_for_work(probe, transport);
		for (int i = 0; i < RECEIVE_BURST && transport_receive(transport, &datagram); i++)
			sctp_probe_input(probe, &datagram, now_ns());
		if (options->wants_figures != NULL && options->wants_figures()) {
			const struct sctp_result result = sctp_probe_result(probe);

			sctp_result_print(&result, stderr);
		}
		if (options->stop != NULL && *options->stop)
			sctp_probe_interrupt(probe);
		sctp_probe_run(probe, now_ns());
	}
}

static void
print_heading(const struct sctp_path *path, const struct ping_sctp_options *options)
{
	printf("SCTP %s port %u", ip_format(&path->remote).text, options->port);
	if (path->remote_udp_port != 0)
		printf(" inside UDP port %u", path->remote_udp_port);
	printf(": DSCP %u, ECN %s\n", options->dscp, ecn_name(options->ecn));
	(void)fflush(stdout);
}

static json_t *
make_json(const struct sctp_result *result, const struct sctp_path *path, uint16_t port,
	  const char *network_error)
{
	json_t *object = sctp_result_json(result);

	json_object_update_new(object,
			       json_pack("{ss si si ss*}", "address", ip_format(&path->remote).text,
					 "port", port, "udp_port", path->remote_udp_port,
					 "network_error", network_error));
	return object;
}

/* Linux reports ICMP's "protocol unreachable" as ENOPROTOOPT, whose usual text would mislead. */
static const char *
describe_network_error(int error)
{
	return error == ENOPROTOOPT ? "Protocol unreachable" : strerror(error);
}

static const char *
explaining_error(const struct sctp_result *result, const struct transport *transport)
{
	return result->outcome != SCTP_OUTCOME_COMPLETED && transport->network_error != 0
		       ? describe_network_error(transport->network_error)
		       : NULL;
}

/* Returns STATUS_OK, STATUS_OVER_LIMIT or a negative errno. */
static int
print_result(const struct sctp_result *result, const struct transport *transport,
	     const struct ping_sctp_options *options, struct sctp_run facts, struct cause *cause)
{
	const char *network_error = facts.network_error;
	json_t *object = make_json(result, &transport->path, options->port, network_error);

	if (object == NULL)
		return cause_set(cause, ENOMEM, "out of memory");
	if (!options->json) {
		struct screen_prose prose;

		sctp_result_print(result, screen_begin_prose(&prose, stdout));
		screen_end_prose(&prose);
		if (network_error != NULL)
			printf("last network error: %s\n", network_error);
	}

	const bool passed =
		options->judge == NULL || options->judge(options, result, transport, object);

	facts.limits = json_object_get(object, "limits");
	if (options->write_report != NULL)
		options->write_report(&facts, result);
	if (options->json) {
		json_dumpf(object, stdout, 0);
		putchar('\n');
	}
	json_decref(object);
	if (fflush(stdout) != 0 || ferror(stdout))
		return cause_set(cause, EIO, "cannot write the result: %s", strerror(errno));
	return passed ? STATUS_OK : STATUS_OVER_LIMIT;
}

static bool
was_altered(const struct sctp_direction *way)
{
	return way->stripped || verdict_blames_path(way->dscp) || verdict_blames_path(way->ecn) ||
	       verdict_blames_path(way->ce);
}

/* Returns the exit status or a negative errno. */
static int
probe_peer(struct transport *transport, const struct ping_sctp_options *options,
	   struct cause *cause)
{
	const int64_t start = clock_read_ns(CLOCK_REALTIME), started_at = now_ns();
	struct sctp_probe *probe;
	int error = create_probe(&probe, transport, options, cause);

	if (error < 0)
		return error;
	if (!options->json && !options->quiet)
		print_heading(&transport->path, options);
	run(probe, transport, options);
	struct sctp_result result = sctp_probe_result(probe);
	const struct sctp_run facts = {
		.host = options->host,
		.path = &transport->path,
		.port = options->port,
		.ecn = {options->ecn, options->reply_ecn},
		.network_error = explaining_error(&result, transport),
		.start = start,
		.elapsed = now_ns() - started_at,
	};

	sctp_probe_destroy(probe);

	const int status = print_result(&result, transport, options, facts, cause);

	if (status < 0)
		return status;
	if (options->fail_on_change &&
	    (was_altered(&result.forward) || was_altered(&result.reverse)))
		return STATUS_ALTERED;
	return result.established ? status : STATUS_NO_REPLY;
}

int
ping_sctp(const struct ping_sctp_options *options)
{
	struct transport transport;
	struct cause cause;
	int status = open_transport(&transport, options, &cause);

	if (status == 0) {
		status = probe_peer(&transport, options, &cause);
		transport_close(&transport);
	}
	if (status >= 0)
		return status;
	(void)fprintf(stderr, "stamp-ping: %s\n", cause.text);
	return STATUS_WRONG_CALL;
}
