/* SPDX-License-Identifier: BSD-3-Clause */
/* The resolver against DNS servers on loopback, with files of its own and a short second. */
#include <criterion/criterion.h>
#include <event2/dns.h>
#include <event2/dns_struct.h>
#include <stdio.h>
#include <unistd.h>

#include "clock/system.h"
#include "control/sender/names.h"

/* Only a failing test waits this long. */
#define PATIENCE_NS (60 * NS_PER_S)
#define SECOND_NS (10 * NS_PER_MS)
#define CROWD 10000

struct server {
	int fd;
	uint16_t port;
	struct evdns_server_port *dns;
	const char *name;         /* the one that exists; NULL for all */
	const char *addresses[3]; /* of both families */
	int error;                /* the answer to everything, if it is not 0 */
	int ttl;
	int questions;
};

struct seen {
	struct name_watch *watch;
	bool unwatch;
	int calls;
	struct cause last; /* the address or the cause */
};

static struct event_base *loop;
static struct names *names;
static struct server first, second;
static char folder[] = "/tmp/test-names-XXXXXX", hosts[64], resolv[64];
static int calls;

#define run_until(condition)                                                                       \
	for (int64_t since = clock_read_ns(CLOCK_MONOTONIC); !(condition);)                        \
	run_once(since)

static void
run_once(int64_t since)
{
	if (clock_read_ns(CLOCK_MONOTONIC) - since > PATIENCE_NS)
		cr_assert_fail("it never happened");
	event_base_loopexit(loop, &(struct timeval){.tv_usec = 1000});
	event_base_dispatch(loop);
}

static void
answer(struct evdns_server_request *request, void *context)
{
	const struct evdns_server_question *question = request->questions[0];
	struct server *server = context;
	const bool exists = server->name == NULL || strcasecmp(question->name, server->name) == 0;
	const int error = server->error ?: exists ? 0 : DNS_ERR_NOTEXIST;
	struct ip_addr address;
	struct cause cause;

	server->questions++;
	for (size_t i = 0; error == 0 && i < 3 && server->addresses[i] != NULL; i++) {
		ip_parse(server->addresses[i], &address, &cause);
		if (ip_is_v4(&address) == (question->type == EVDNS_TYPE_A))
			evdns_server_request_add_reply(
				request, EVDNS_ANSWER_SECTION, question->name, question->type,
				EVDNS_CLASS_INET, server->ttl, ip_size(&address), 0,
				(const char *)ip_bytes(&address));
	}
	evdns_server_request_respond(request, error);
}

static void
serve(struct server *server, const char *address)
{
	struct sockaddr_in local = {AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
	socklen_t size = sizeof(local);

	*server = (struct server){socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0),
				  .addresses = {address}};
	cr_assert_eq(bind(server->fd, (struct sockaddr *)&local, size), 0);
	cr_assert_eq(getsockname(server->fd, (struct sockaddr *)&local, &size), 0);
	server->port = ntohs(local.sin_port);
	server->dns = evdns_add_server_port_with_base(loop, server->fd, 0, answer, server);
}

/* The socket stays open, so that nobody else gets the questions. */
static void
silence(struct server *server)
{
	server->fd = dup(server->fd);
	evdns_close_server_port(server->dns);
	server->dns = NULL;
}

static void
replace_file(const char *path, const char *text)
{
	char draft[80];

	snprintf(draft, sizeof(draft), "%s.new", path);

	FILE *out = fopen(draft, "w");

	cr_assert(out != NULL && fputs(text, out) >= 0 && fclose(out) == 0);
	cr_assert_eq(rename(draft, path), 0);
}

static void
configure(const struct server *one, const struct server *other, const char *more)
{
	char text[256];

	snprintf(
		text, sizeof(text),
		"options timeout:30 attempts:5\nnameserver 127.0.0.1:%u\n%snameserver 127.0.0.1:%u\n%s",
		one->port, other == NULL ? "#" : "", other == NULL ? 0 : other->port, more);
	replace_file(resolv, text);
}

static void
set_up(void)
{
	cr_assert_not_null(mkdtemp(folder));
	snprintf(hosts, sizeof(hosts), "%s/hosts", folder);
	snprintf(resolv, sizeof(resolv), "%s/resolv.conf", folder);
	loop = event_base_new();
	serve(&first, "192.0.2.1");
	serve(&second, "192.0.2.2");
	configure(&first, NULL, "");
	names = names_create_with(loop, &(struct names_options){hosts, resolv, SECOND_NS});
}

static void
tear_down(void)
{
	names_destroy(names);
	if (first.dns != NULL)
		evdns_close_server_port(first.dns);
	evdns_close_server_port(second.dns);
	/* evdns frees an answer when it has delivered it. */
	event_base_loop(loop, EVLOOP_NONBLOCK);
	event_base_free(loop);
	unlink(hosts);
	unlink(resolv);
	rmdir(folder);
}

TestSuite(names, .init = set_up, .fini = tear_down);

static void
note(void *context, const struct ip_addr *address, const struct cause *cause)
{
	struct seen *seen = context;

	calls++;
	seen->calls++;
	cause_write(&seen->last, "%s", address != NULL ? ip_format(address).text : cause->text);
	if (seen->unwatch)
		names_unwatch(seen->watch);
}

static void
watch(struct seen *seen, const char *host, int family)
{
	*seen = (struct seen){0};
	seen->watch = names_watch(names, host, family, note, seen);
	cr_assert(seen->watch != NULL && seen->calls == 0);
}

static void
expect_call(struct seen *seen, int number, const char *text)
{
	run_until(seen->calls >= number);
	cr_assert_str_eq(seen->last.text, text);
	cr_assert_eq(seen->calls, number);
}

static void
expect_once(const char *host, int family, const char *text)
{
	struct seen seen;

	watch(&seen, host, family);
	seen.unwatch = true;
	expect_call(&seen, 1, text);
}

static void
await_questions(const struct server *server, int more)
{
	const int goal = server->questions + more;

	run_until(server->questions >= goal);
}

/* For tests in which a busy machine must not look like a silent server. */
static void
lengthen_second(int64_t second_ns)
{
	names_destroy(names);
	names = names_create_with(loop, &(struct names_options){hosts, resolv, second_ns});
}

Test(names, families)
{
	first.addresses[1] = "2001:db8::1";
	expect_once("a.test", AF_UNSPEC, "192.0.2.1");
	expect_once("a.test", AF_INET6, "2001:db8::1");
	first.addresses[0] = "2001:db8::1";
	expect_once("a.test", AF_UNSPEC, "2001:db8::1");
	expect_once("a.test", AF_INET, "cannot resolve a.test: the name has no IPv4 address");
}

Test(names, an_address_is_kept_until_another_replaces_it)
{
	struct seen seen;

	watch(&seen, "a.test", AF_UNSPEC);
	expect_call(&seen, 1, "192.0.2.1");
	first.addresses[0] = "192.0.2.9";
	first.addresses[1] = "192.0.2.1";
	await_questions(&first, 2);
	first.error = DNS_ERR_REFUSED;
	await_questions(&first, 2);
	first.error = DNS_ERR_NOTEXIST;
	await_questions(&first, 2);
	cr_assert_eq(seen.calls, 1);
	first.error = 0;
	first.addresses[1] = NULL;
	expect_call(&seen, 2, "192.0.2.9");
}

Test(names, a_failure_is_told_once_and_retried_ever_later)
{
	const int64_t start = clock_read_ns(CLOCK_MONOTONIC);
	struct seen seen;

	first.name = "b.test";
	watch(&seen, "a.test", AF_UNSPEC);
	await_questions(&first, 5);
	cr_assert_geq(clock_read_ns(CLOCK_MONOTONIC) - start, (4 + 8 + 16) * SECOND_NS);
	expect_call(&seen, 1, "cannot resolve a.test: there is no such name");
	first.name = NULL;
	expect_call(&seen, 2, "192.0.2.1");
}

Test(names, the_ttl_sets_the_next_question)
{
	const int64_t start = clock_read_ns(CLOCK_MONOTONIC);
	struct seen seen;

	first.ttl = 50;
	watch(&seen, "a.test", AF_INET);
	await_questions(&first, 2);
	cr_assert_geq(clock_read_ns(CLOCK_MONOTONIC) - start, 48 * SECOND_NS);
}

Test(names, the_search_list)
{
	lengthen_second(NS_PER_S);
	configure(&first, NULL, "search one.test two.test\n");
	first.name = "a.two.test";
	expect_once("a", AF_UNSPEC, "192.0.2.1");
	cr_assert_eq(first.questions, 2);
	expect_once("a.two.test", AF_UNSPEC, "192.0.2.1");
	cr_assert_eq(first.questions, 3);
	expect_once("a.", AF_UNSPEC, "cannot resolve a.: there is no such name");
}

Test(names, servers_are_asked_in_order)
{
	lengthen_second(10 * SECOND_NS);
	configure(&first, &second, "options attempts:1\n");
	expect_once("a.test", AF_INET, "192.0.2.1");
	expect_once("b.test", AF_INET, "192.0.2.1");
	silence(&first);
	expect_once("c.test", AF_INET, "192.0.2.2");
}

Test(names, a_silent_server_is_named_and_can_be_replaced)
{
	struct seen seen;

	configure(&first, NULL, "options timeout:1\n");
	silence(&first);
	watch(&seen, "a.test", AF_INET);
	expect_call(&seen, 1, "cannot resolve a.test: the DNS servers fail or do not answer");
	configure(&second, NULL, "");
	expect_call(&seen, 2, "192.0.2.2");
}

Test(names, the_hosts_file_comes_first_and_is_followed)
{
	struct seen seen;

	replace_file(hosts, "# 192.0.2.5 a.test\n2001:db8::7 a.test\n192.0.2.7\tb A.Test # c\n");
	watch(&seen, "a.test.", AF_UNSPEC);
	expect_call(&seen, 1, "192.0.2.7");
	expect_once("a.test", AF_INET6, "2001:db8::7");
	cr_assert_eq(first.questions, 0);
	unlink(hosts);
	expect_call(&seen, 2, "192.0.2.1");
	replace_file(hosts, "192.0.2.8 a.test\n");
	expect_call(&seen, 3, "192.0.2.8");
}

Test(names, a_crowd_is_paced_and_can_be_left_at_any_time)
{
	static struct seen crowd[CROWD];
	const int64_t start = clock_read_ns(CLOCK_MONOTONIC);
	char host[32];
	int left = 0, right = 0;

	first.ttl = 300;
	for (int i = 0; i < CROWD; i++) {
		snprintf(host, sizeof(host), "site-%d.test", i);
		crowd[i].watch = names_watch(names, host, AF_UNSPEC, note, &crowd[i]);
	}
	await_questions(&first, 1);
	for (int i = 0; i < CROWD; i += 2) {
		left += crowd[i].calls == 0;
		names_unwatch(crowd[i].watch);
	}
	run_until(calls == CROWD - left);
	cr_assert_geq(clock_read_ns(CLOCK_MONOTONIC) - start, CROWD / 2 / 1000 * SECOND_NS);
	for (int i = 1; i < CROWD; i += 2)
		right += crowd[i].calls == 1 && strcmp(crowd[i].last.text, "192.0.2.1") == 0;
	cr_assert_eq(right, CROWD / 2);
}

Test(names, mistyped_addresses_are_not_names)
{
	static const char *const good[] = {"a", "3com", "a_b.test.", "10.1.2.3.example", "x-1.y2"};
	static const char *const bad[] = {
		"",           ".",           "a..b",   ".a",
		"-a",         "a-.b",        "a b",    "::1",
		"7",          "192.0.2.300", "10.1.2", "192.0.2.1",
		"192.0.2.1a", "0x7f000001",  "a.1.",   "z\u00fcrich.test"};
	char longest[NAMES_MAX_LENGTH + 1] = "";

	for (size_t i = 0; i < ARRAY_SIZE(good); i++)
		cr_expect(names_is_valid(good[i]), "%s", good[i]);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		cr_expect_not(names_is_valid(bad[i]), "%s", bad[i]);
	for (int i = 0; i < NAMES_MAX_LENGTH - 1; i++)
		longest[i] = i % 64 == 63 ? '.' : 'a';
	expect_once(longest, AF_INET, "192.0.2.1");
	longest[NAMES_MAX_LENGTH - 1] = 'a';
	cr_assert_null(names_watch(names, longest, AF_INET, note, NULL));
}
