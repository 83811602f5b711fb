/* SPDX-License-Identifier: BSD-3-Clause */
/* The dialer and the server on one loop, over loopback. The rig is the server's host. */
#include <criterion/criterion.h>
#include <errno.h>
#include <unistd.h>

#include "clock/system.h"
#include "rig.h"
#include "twamp/dialer.h"
#include "twamp/server.h"

/* Only a failing test waits this long. */
#define PATIENCE_NS (100 * NS_PER_S)
#define SHORT_SECOND_NS (10 * NS_PER_MS)
#define CROWD 300

static const struct twamp_passphrase passphrase = {RIG_PASSPHRASE};
static struct rig rig;
static struct event_base *base;
static struct twamp_server *server;
static struct twamp_listener *listener;
static struct dialers *dialers;
static struct dialer *dialer;
static struct dialer_options options;
static struct cause cause;
static int socket_error;
static bool destroy_in_callback;
static uint16_t only_port;
static struct {
	int sockets, starts, ends;
	enum dialer_end end;
	struct cause cause;
	struct twamp_terms terms;
} seen;

#define run_until(condition)                                                                       \
	for (int64_t since = clock_read_ns(CLOCK_MONOTONIC); !(condition);)                        \
	run_once(since)

static void
run_once(int64_t since)
{
	if (clock_read_ns(CLOCK_MONOTONIC) - since > PATIENCE_NS)
		cr_assert_fail("it never happened; the last cause: %s", seen.cause.text);
	event_base_loopexit(base, &(struct timeval){.tv_usec = 1000});
	event_base_loop(base, EVLOOP_ONCE);
}

static int
open_socket(void *context, int family)
{
	(void)context;
	seen.sockets++;
	return socket_error ?: socket(family, SOCK_STREAM, 0);
}

static void
started(void *context, const struct twamp_terms *terms)
{
	(void)context;
	seen.starts++;
	seen.terms = *terms;
	if (destroy_in_callback)
		dialer_destroy(dialer);
}

static void
ended(void *context, enum dialer_end end, const struct cause *why)
{
	(void)context;
	seen.ends++;
	seen.end = end;
	seen.cause = *why;
	if (destroy_in_callback)
		dialer_destroy(dialer);
}

static enum twamp_accept
check_port(void *context, const struct twamp_session *session, uint32_t padding, struct cause *why)
{
	(void)context;
	(void)padding;
	cause_write(why, "not that port");
	return only_port == 0 || session->receiver_port == only_port ? TWAMP_ACCEPT_OK
								     : TWAMP_ACCEPT_UNSUPPORTED;
}

/* Binds a free port, which the next dialer calls. */
static int
bind_loopback(void)
{
	struct sockaddr_storage address;
	socklen_t size = ip_to_sockaddr(&options.server, 0, &address);
	int fd = socket(AF_INET, SOCK_STREAM, 0);

	cr_assert_eq(bind(fd, (struct sockaddr *)&address, size), 0);
	cr_assert_eq(getsockname(fd, (struct sockaddr *)&address, &size), 0);
	ip_from_sockaddr((struct sockaddr *)&address, &options.control_port);
	return fd;
}

static void
set_up(void)
{
	options = (struct dialer_options){
		.server = rig_address("127.0.0.1"),
		.sender_port = 10000,
		.dscp = 46,
		.timeout_ns = NS_PER_MS,
		.login = {TWAMP_MODE_OPEN, TWAMP_MODE_DSCP_ECN, 0, RIG_USER, &passphrase},
		.callbacks = {open_socket, started, ended},
	};
	rig_init(&rig);
	rig.service.settings.setup_wait_ns = PATIENCE_NS;
	rig.service.host.check_session = check_port;
	base = event_base_new();
	server = twamp_server_create(base, &rig.service.settings, &rig.service.host, &cause);
	cr_assert_not_null(server, "%s", cause.text);
	listener = twamp_server_listen(server, bind_loopback(), 0, &cause);
	cr_assert_not_null(listener, "%s", cause.text);
	dialers = dialers_create(base);
}

static void
tear_down(void)
{
	dialers_destroy(dialers);
	twamp_server_destroy(server);
	event_base_free(base);
}

TestSuite(dialer, .init = set_up, .fini = tear_down);

static void
dial(void)
{
	dialer = dialer_create(dialers, &options, &cause);
	cr_assert_not_null(dialer, "%s", cause.text);
}

static void
expect_start(void)
{
	const int starts = seen.starts, ends = seen.ends;

	run_until(seen.starts > starts || seen.ends > ends);
	cr_assert_eq(seen.ends, ends, "%s", seen.cause.text);
}

static void
expect_end(enum dialer_end end, const char *words)
{
	const int ends = seen.ends;

	run_until(seen.ends > ends);
	cr_assert(seen.end == end && strstr(seen.cause.text, words) != NULL, "%d: %s", seen.end,
		  seen.cause.text);
}

/* A probe that the sender seals must open at the reflector, and its reply at the sender. */
static void
exchange_probe(const struct twamp_terms *terms)
{
	const struct twamp_test *reflector = &rig.last_session.test;
	struct sender_config config = {0};
	uint8_t packet[256] = {[3] = 7};

	twamp_terms_apply(terms, &config);
	cr_assert(config.tos_field == TOS_FIELD_AGREED && config.reply_tos == 46 << 2);
	cr_assert_eq(config.authenticated, twamp_test_is_sealed(reflector));
	config.cipher.seal(config.cipher.context, packet, config.size);
	cr_assert_eq(twamp_request_open(reflector, packet, config.size), TWAMP_TEST_OK);
	cr_assert_eq(twamp_reply_build(reflector, packet, config.size, &(struct twamp_arrival){0}),
		     config.size);
	twamp_reply_finish(reflector, packet, &(struct twamp_departure){0});
	cr_assert(config.cipher.open(config.cipher.context, packet, config.size));
	cr_assert_eq(load_be32(packet + twamp_test_layout(reflector)->sender_sequence), 7);
}

Test(dialer, every_mode_starts_carries_probes_and_stops)
{
	options.source = rig_address("127.0.0.2");
	for (int i = 0; i < 8; i++) {
		options.login.modes = 1 << i % 4;
		options.login.optional_modes = i < 4 ? TWAMP_MODE_DSCP_ECN : TWAMP_MODES_EXTENSIONS;
		options.sender_port++;
		dial();
		expect_start();
		cr_assert(seen.terms.test.modes & options.login.modes);
		cr_assert_eq(seen.terms.port, rig.last_session.receiver_port);
		cr_assert(ip_equal(&rig.last_session.sender, &options.source));
		exchange_probe(&seen.terms);
		dialer_destroy(dialer);
		run_until(rig.running == 0);
	}
}

static int
open_socket_twice(void *copy, int family)
{
	*(int *)copy = open_socket(NULL, family);
	return dup(*(int *)copy);
}

/* A copy of the socket holds the connection open, so that only a message can stop the session. */
Test(dialer, destroying_sends_stop_sessions)
{
	int copy;

	options.callbacks.open_socket = open_socket_twice;
	options.context = &copy;
	destroy_in_callback = true;
	dial();
	expect_start();
	run_until(rig.running == 0);
	cr_assert_eq(twamp_server_stats(server).connections, 1);
	close(copy);
}

Test(dialer, a_session_comes_back_after_the_server_ends_it_and_on_request)
{
	dial();
	dialer_redial(dialer);
	expect_start();
	rig.denies = true;
	twamp_server_recheck(server);
	expect_end(DIALER_REFUSED, "the server closed the connection");
	rig.denies = false;
	expect_start();
	dialer_redial(dialer);
	expect_start();
	cr_assert(seen.sockets == 3 && rig.running == 1);
}

Test(dialer, other_ports_are_asked_for)
{
	only_port = TWAMP_CONTROL_PORT;
	dial();
	expect_start();
	cr_assert_eq(seen.terms.port, TWAMP_CONTROL_PORT);
	only_port = 1;
	dial();
	expect_end(DIALER_REFUSED, "on test port 10000");
}

Test(dialer, refusals_name_their_cause_but_no_passphrase)
{
	destroy_in_callback = true;
	options.login.modes = TWAMP_MODE_ENCRYPTED;
	options.login.passphrase = &(struct twamp_passphrase){"mistaken"};
	dial();
	expect_end(DIALER_REFUSED, "refused user '" RIG_USER "'");
	cr_assert_null(strstr(seen.cause.text, "mistaken"));
	rig.policy.modes = TWAMP_MODE_OPEN;
	dial();
	expect_end(DIALER_REFUSED, "does not offer encrypted");
	bind_loopback();
	dial();
	expect_end(DIALER_REFUSED, "Connection refused");
	options.size = 20;
	cr_assert_null(dialer_create(dialers, &options, &cause));
	cr_assert_str_eq(cause.text, "a probe needs 48 octets or more for encrypted");
}

Test(dialer, silence_is_not_a_refusal)
{
	dialers_set_second(dialers, SHORT_SECOND_NS);
	cr_assert_eq(listen(bind_loopback(), 1), 0);
	dial();
	run_until(seen.ends > 0);
	cr_assert_eq(seen.end, DIALER_SILENT, "%s", seen.cause.text);
}

Test(dialer, attempts_back_off)
{
	const int64_t start = clock_read_ns(CLOCK_MONOTONIC);

	dialers_set_second(dialers, SHORT_SECOND_NS);
	socket_error = -EMFILE;
	dial();
	for (int i = 0; i < 6; i++)
		expect_end(DIALER_LOCAL, "Too many open files");
	/* The loop's clock is coarser than ours. */
	cr_assert_geq(clock_read_ns(CLOCK_MONOTONIC) - start,
		      (1 + 2 + 4 + 8 + 15 - 2) * SHORT_SECOND_NS);
}

Test(dialer, a_crowd_is_paced)
{
	for (int i = 0; i < CROWD; i++) {
		options.login.modes = i % 10 == 0 ? TWAMP_MODE_ENCRYPTED : TWAMP_MODE_OPEN;
		options.sender_port++;
		dial();
	}
	run_until(seen.sockets > 0);
	cr_assert_leq(seen.sockets, 6);
	run_until(seen.starts == CROWD);
	cr_assert_eq(rig.running, CROWD);
}

Test(dialer, destroying_is_safe_at_every_step)
{
	options.login.modes = TWAMP_MODE_AUTHENTICATED;
	for (int steps = 0; seen.starts == 0; steps++) {
		const int sockets = seen.sockets;

		dial();
		run_until(seen.sockets > sockets);
		for (int i = 0; i < steps && seen.starts == 0 && seen.ends == 0; i++)
			event_base_loop(base, EVLOOP_ONCE);
		dialer_destroy(dialer);
		cr_assert_eq(seen.ends, 0, "%s", seen.cause.text);
	}
	run_until(rig.reserved == 0);
}
