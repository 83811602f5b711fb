/* SPDX-License-Identifier: BSD-3-Clause */
/* The socket front, over UDP on loopback, against a responder in a thread. */
#include <criterion/criterion.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

#include "sctp/ping_sctp.h"
#include "sctp/responder.h"
#include "sctp/transport.h"

static struct ping_sctp_options options = {
	.port = 9,
	.count = 20,
	.timeout_ns = 120 * NS_PER_S,
	.dscp = 46,
	.ecn = ECN_ECT1,
	.reply_ecn = ECN_ECT0,
	.json = true,
};
static struct transport server;
static atomic_bool finished;

/* Binds a socket on a free port, and points the options at it. */
static void
open_server(const char *address)
{
	struct sockaddr_storage bound;
	struct cause cause;
	struct ip_addr loopback;

	cr_assert_eq(ip_parse(address, &loopback, &cause), 0);
	socklen_t length = ip_to_sockaddr(&loopback, 0, &options.address);
	bool v4 = ip_is_v4(&loopback);

	server.fd = socket(options.address.ss_family, SOCK_DGRAM, 0);
	if (bind(server.fd, (struct sockaddr *)&options.address, length) < 0)
		cr_skip_test("this host has no address %s", address);
	cr_assert_eq(setsockopt(server.fd, v4 ? IPPROTO_IP : IPPROTO_IPV6,
				v4 ? IP_RECVTOS : IPV6_RECVTCLASS, &(int){1}, sizeof(int)),
		     0);
	cr_assert_eq(getsockname(server.fd, (struct sockaddr *)&bound, &length), 0);
	ip_from_sockaddr((struct sockaddr *)&bound, &options.udp_port);
	server.path = (struct sctp_path){.local = loopback,
					 .remote = loopback,
					 .dscp = 10,
					 .local_udp_port = options.udp_port,
					 .remote_udp_port = 1};
}

static void *
serve(void *responder)
{
	struct sockaddr_storage client;
	socklen_t length = sizeof(client);
	struct sctp_datagram datagram;
	struct timespec now;

	if (recvfrom(server.fd, NULL, 0, MSG_PEEK, (struct sockaddr *)&client, &length) < 0 ||
	    connect(server.fd, (struct sockaddr *)&client, length) < 0)
		return NULL;
	while (!finished) {
		poll(&(struct pollfd){.fd = server.fd, .events = POLLIN}, 1, 10);
		clock_gettime(CLOCK_MONOTONIC, &now);
		int64_t now_ns = now.tv_sec * NS_PER_S + now.tv_nsec;

		while (transport_receive(&server, &datagram)) {
			server.path.dscp = tos_dscp(datagram.tos);
			sctp_responder_input(responder, &datagram, now_ns);
		}
		sctp_responder_run(responder, now_ns, 1);
	}
	return NULL;
}

/* Returns what was printed as JSON. */
static json_t *
run_expecting(int status)
{
	FILE *output = tmpfile();

	cr_assert_eq(dup2(fileno(output), STDOUT_FILENO), STDOUT_FILENO);
	cr_assert_eq(ping_sctp(&options), status);
	rewind(output);
	json_t *printed = json_loadf(output, 0, NULL);

	(void)fclose(output);
	return printed;
}

static void
assert_word(const json_t *object, const char *key, const char *word)
{
	cr_assert_str_eq(json_string_value(json_object_get(object, key)), word, "%s is not %s", key,
			 word);
}

static void
diagnose_loopback(const char *address)
{
	const struct sctp_responder_config config = {.capacity = 1,
						     .output = {transport_send, &server}};
	pthread_t thread;

	open_server(address);
	void *responder = sctp_responder_init(malloc(sctp_responder_size(1)), &config);

	cr_assert_eq(pthread_create(&thread, NULL, serve, responder), 0);
	json_t *result = run_expecting(0);

	finished = true;
	pthread_join(thread, NULL);
	assert_word(result, "outcome", "completed");
	for (int way = 0; way < 2; way++) {
		const json_t *verdicts = json_object_get(result, way ? "reverse" : "forward");

		assert_word(verdicts, "dscp", "preserved");
		assert_word(verdicts, "ecn", "preserved");
		assert_word(verdicts, "ce", "preserved");
	}
	json_decref(result);
	free(responder);
}

Test(ping, ipv4)
{
	diagnose_loopback("127.0.0.1");
}

Test(ping, ipv6)
{
	diagnose_loopback("::1");
}

static void
assert_unanswered(const char *outcome)
{
	open_server("127.0.0.1");
	json_t *result = run_expecting(1);

	assert_word(result, "outcome", outcome);
	json_decref(result);
}

Test(ping, no_answer_is_status_1)
{
	options.timeout_ns = 50 * NS_PER_MS;
	assert_unanswered("no-answer");
}

Test(ping, stop_flag_prints_the_result)
{
	static const volatile sig_atomic_t stop = 1;

	options.stop = &stop;
	assert_unanswered("interrupted");
}

Test(ping, wrong_call_is_status_2)
{
	open_server("127.0.0.1");
	options.ecn = ECN_CE;
	cr_assert_null(run_expecting(2));
}
