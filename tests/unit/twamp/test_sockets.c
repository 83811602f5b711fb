/* SPDX-License-Identifier: BSD-3-Clause */
/* The server on libevent and the blocking client, over loopback. The rig is the host. */
#include <criterion/criterion.h>
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <unistd.h>

#include "clock/system.h"
#include "rig.h"
#include "twamp/client.h"
#include "twamp/deriver.h"
#include "twamp/server.h"

/* Only a failing test waits this long. */
#define PATIENCE_NS (200 * NS_PER_S)
#define CROWD 2000

static const struct twamp_passphrase passphrase = {RIG_PASSPHRASE};
static struct rig rig;
static struct event_base *base;
static struct twamp_server *server;
static struct twamp_listener *listener;
static struct twamp_client_options options;
static struct twamp_client *clients[CROWD];
static struct cause cause;
static bool zero_addresses;

#define run_until(condition)                                                                       \
	for (int64_t since = clock_read_ns(CLOCK_MONOTONIC); !(condition);)                        \
	run_briefly(since)

static void
run_briefly(int64_t since)
{
	cr_assert_lt(clock_read_ns(CLOCK_MONOTONIC) - since, PATIENCE_NS);
	event_base_loopexit(base, &(struct timeval){.tv_usec = 2000});
	event_base_dispatch(base);
}

/* Binds a free port, which becomes the clients' server. */
static int
bind_loopback(const char *text)
{
	struct ip_addr address = rig_address(text);
	socklen_t size = ip_to_sockaddr(&address, 0, &options.server);
	int fd = socket(options.server.ss_family, SOCK_STREAM, 0);

	if (bind(fd, (struct sockaddr *)&options.server, size) < 0)
		cr_skip_test("cannot bind %s", text);
	cr_assert_eq(getsockname(fd, (struct sockaddr *)&options.server, &size), 0);
	return fd;
}

static void
set_up(void)
{
	rig_init(&rig);
	rig.service.settings.setup_wait_ns = PATIENCE_NS;
	base = event_base_new();
	server = twamp_server_create(base, &rig.service.settings, &rig.service.host, &cause);
	cr_assert_not_null(server, "%s", cause.text);
	listener = twamp_server_listen(server, bind_loopback("127.0.0.1"), 42, &cause);
	cr_assert_not_null(listener, "%s", cause.text);
	options.timeout_ns = PATIENCE_NS;
	options.login =
		(struct twamp_login){TWAMP_MODE_OPEN, .user = RIG_USER, .passphrase = &passphrase};
}

static void
tear_down(void)
{
	twamp_server_destroy(server);
	event_base_free(base);
	for (size_t i = 0; i < CROWD; i++)
		twamp_client_close(clients[i]);
	assert(rig.reserved == 0);
}

TestSuite(sockets, .init = set_up, .fini = tear_down);

struct errand {
	size_t first, count;
	int rc;
	atomic_bool done;
};

static void *
start_sessions(void *argument)
{
	struct errand *errand = argument;
	struct twamp_request request = {.dscp = 10, .padding_length = 64, .timeout_ns = NS_PER_MS};
	struct twamp_grant grant;

	for (size_t i = errand->first; i < errand->first + errand->count && errand->rc == 0; i++) {
		request.sender_port = 10000 + i;
		request.zero_addresses = zero_addresses;
		errand->rc = twamp_client_open(&options, &clients[i], &cause);
		if (errand->rc == 0)
			errand->rc = twamp_client_request(clients[i], &request, &grant, &cause);
		if (errand->rc == 0)
			errand->rc = twamp_client_start(clients[i], &cause);
	}
	errand->done = true;
	return NULL;
}

/* The clients block, so they run on a thread while this one serves. */
static int
connect_clients(size_t first, size_t count)
{
	struct errand errand = {.first = first, .count = count};
	pthread_t thread;

	cr_assert_eq(pthread_create(&thread, NULL, start_sessions, &errand), 0);
	run_until(errand.done);
	pthread_join(thread, NULL);
	return errand.rc;
}

static int
connect_raw(int tos)
{
	int fd = socket(options.server.ss_family, SOCK_STREAM, 0);

	cr_assert_eq(setsockopt(fd, IPPROTO_IP, IP_TOS, &tos, sizeof(tos)), 0);
	cr_assert_eq(connect(fd, (struct sockaddr *)&options.server, sizeof(options.server)), 0);
	return fd;
}

Test(sockets, four_modes_beside_a_silent_client_and_a_garbling_one)
{
	int silent = connect_raw(0), garbling = connect_raw(0);
	uint8_t garbage[1000];

	memset(garbage, 0xff, sizeof(garbage));
	cr_assert_eq(write(garbling, garbage, sizeof(garbage)), sizeof(garbage));
	options.login.optional_modes = TWAMP_MODE_DSCP_ECN;
	for (size_t i = 0; i < 4; i++) {
		options.login.modes = 1 << i;
		cr_assert_eq(connect_clients(i, 1), 0, "%s", cause.text);
		cr_assert_eq(twamp_client_modes(clients[i]), 1U << i | TWAMP_MODE_DSCP_ECN);
	}
	cr_assert(rig.running == 4 && rig.last_session.tag == 42);
	cr_assert_eq(recv(garbling, garbage, sizeof(garbage), MSG_WAITALL), 64 + 48);
	cr_assert_eq(twamp_client_stop(clients[2], &cause), 0);
	run_until(rig.running == 3);
	close(silent);
	close(garbling);
	run_until(twamp_server_stats(server).connections == 4);
	cr_assert_eq(twamp_server_stats(server).counters[TWAMP_MODE_REFUSED], 1);
}

Test(sockets, two_thousand_connections_with_a_session_each)
{
	struct rlimit limit;

	getrlimit(RLIMIT_NOFILE, &limit);
	if (limit.rlim_cur < 2 * CROWD + 90)
		cr_skip_test("the limit on open files is too low for both ends");
	cr_assert_eq(connect_clients(0, CROWD - 100), 0, "%s", cause.text);
	options.login.modes = TWAMP_MODE_ENCRYPTED;
	cr_assert_eq(connect_clients(CROWD - 100, 100), 0, "%s", cause.text);
	cr_assert(rig.running == CROWD && twamp_server_stats(server).connections == CROWD);
	for (size_t i = 0; i < CROWD; i++) {
		twamp_client_close(clients[i]);
		clients[i] = NULL;
	}
	run_until(twamp_server_stats(server).sessions == 0);
	cr_assert(rig.reserved == 0 && twamp_server_stats(server).connections == 0 &&
		  rig.log_lines == 0);
}

Test(sockets, the_listing_pages)
{
	const char *user, *modes, *state, *sender;
	int id, tag, port, dscp;

	options.login.modes = TWAMP_MODE_ENCRYPTED | TWAMP_MODE_INDIVIDUAL;
	cr_assert_eq(connect_clients(0, 3), 0, "%s", cause.text);

	json_t *list = twamp_server_list(server, 1, 1);

	cr_assert_eq(json_unpack(list, "[{si si ss ss s[{ss ss si si}!]}!]", "id", &id, "tag", &tag,
				 "user", &user, "modes", &modes, "sessions", "state", &state,
				 "sender", &sender, "sender_port", &port, "dscp", &dscp),
		     0);
	cr_assert(id == 2 && tag == 42 && port == 10001 && dscp == 10);
	cr_assert(!strcmp(user, RIG_USER) && !strcmp(modes, "encrypted,individual"));
	cr_assert(!strcmp(state, "running") && !strcmp(sender, "127.0.0.1"));
	json_decref(list);
}

Test(sockets, listeners_and_policy_change_while_running)
{
	cr_assert_eq(connect_clients(0, 1), 0, "%s", cause.text);
	cr_assert_not_null(twamp_server_listen(server, bind_loopback("::1"), 43, &cause));
	zero_addresses = true;
	cr_assert_eq(connect_clients(1, 1), 0, "%s", cause.text);
	cr_assert(rig.last_session.tag == 43 && !ip_is_v4(&rig.last_session.sender));
	twamp_server_unlisten(server, listener);
	cr_assert_eq(rig.running, 1);
	cr_assert_eq(twamp_client_start(clients[0], &cause), -ECONNRESET);
	cr_assert_str_eq(cause.text, "the server closed the connection before Start-Ack");
	cr_assert_eq(twamp_client_start(clients[0], &cause), -ENOTCONN);
	rig.denies = true;
	twamp_server_recheck(server);
	cr_assert(rig.reserved == 0 && twamp_server_stats(server).connections == 0);
	cr_assert_eq(connect_clients(2, 1), -EPERM);
}

Test(sockets, new_waits_apply_to_live_connections)
{
	struct twamp_settings settings = rig.service.settings;

	cr_assert_eq(connect_clients(0, 1), 0, "%s", cause.text);
	settings.kdf_count = 3000;
	cr_assert_eq(twamp_server_configure(server, &settings, &cause), -EINVAL);
	settings.kdf_count = 2048;
	settings.refwait_ns = settings.servwait_ns = NS_PER_MS;
	cr_assert_eq(twamp_server_configure(server, &settings, &cause), 0);
	run_until(twamp_server_stats(server).counters[TWAMP_SERVWAIT_EXPIRED] == 1);
	cr_assert(rig.reserved == 0 &&
		  twamp_server_stats(server).counters[TWAMP_REFWAIT_EXPIRED] == 1);
}

/* The server's end is the socket whose peer is the client's. */
static int
tos_of_server_end(int client)
{
	struct sockaddr_in ours, peer;
	socklen_t size = sizeof(ours);
	int tos = -1;

	getsockname(client, (struct sockaddr *)&ours, &size);
	run_until(poll(&(struct pollfd){client, POLLIN, 0}, 1, 0) == 1);
	for (int fd = 0; fd < 256; fd++) {
		size = sizeof(peer);
		if (getpeername(fd, (struct sockaddr *)&peer, &size) == 0 &&
		    memcmp(&peer, &ours, sizeof(ours)) == 0)
			getsockopt(fd, IPPROTO_IP, IP_TOS, &tos, &(socklen_t){sizeof(tos)});
	}
	close(client);
	return tos;
}

Test(sockets, the_connection_takes_the_dscp_of_the_syn)
{
	rig.policy.dscps = UINT64_C(1) << 46;
	cr_assert_eq(tos_of_server_end(connect_raw(46 << 2)), 46 << 2);
	cr_assert_eq(tos_of_server_end(connect_raw(10 << 2)), 0);
}

Test(sockets, connections_leave_descriptors_for_the_rest_of_the_program)
{
	struct rlimit limit;

	getrlimit(RLIMIT_NOFILE, &limit);
	setrlimit(RLIMIT_NOFILE, &(struct rlimit){60, limit.rlim_max});
	cr_assert_eq(connect_clients(0, 1), -ECONNRESET);
	cr_assert_not_null(strstr(rig.last_line.text, "ulimit -n"));
	setrlimit(RLIMIT_NOFILE, &limit);
	cr_assert_eq(connect_clients(0, 1), 0, "%s", cause.text);
}

Test(sockets, the_client_names_a_closed_port_and_a_silent_server)
{
	int fd = bind_loopback("127.0.0.1");

	cr_assert_eq(twamp_client_open(&options, &clients[0], &cause), -ECONNREFUSED);
	cr_assert_not_null(strstr(cause.text, "cannot connect to 127.0.0.1 TCP port"));
	cr_assert_eq(listen(fd, 1), 0);
	options.timeout_ns = 50 * NS_PER_MS;
	cr_assert_eq(twamp_client_open(&options, &clients[0], &cause), -ETIMEDOUT);
	close(fd);
}

static char finished[8];

static void
note_finished(void *owner, const uint8_t *key)
{
	cr_assert_not_null(key);
	finished[strlen(finished)] = *(const char *)owner;
}

Test(sockets, a_newcomer_overtakes_a_burst_of_derivations)
{
	struct twamp_deriver *deriver = twamp_deriver_create(base, note_finished);
	struct twamp_derivation derivation = {passphrase, .count = TWAMP_LEAST_COUNT};
	static const uint32_t ranks[] = {0, 1, 2, 3, 0};
	static char owners[] = "abcdN";
	struct twamp_job *jobs[ARRAY_SIZE(ranks)];

	for (size_t i = 0; i < ARRAY_SIZE(ranks); i++)
		jobs[i] = twamp_deriver_submit(deriver, &derivation, ranks[i], &owners[i]);
	twamp_deriver_cancel(deriver, jobs[0]); /* already with the thread */
	twamp_deriver_cancel(deriver, jobs[2]);
	run_until(strlen(finished) == 3);
	cr_assert_str_eq(finished, "Nbd");
	twamp_deriver_destroy(deriver);
}
