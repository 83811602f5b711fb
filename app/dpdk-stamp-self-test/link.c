/* SPDX-License-Identifier: BSD-3-Clause */
#include "link.h"

#include <errno.h>
#include <string.h>

#include "clock/system.h"

#define POLL_NS (10 * NS_PER_MS)

/* This is far longer than a probe's timeout. */
#define COLLECT_TIMEOUT_NS (60 * NS_PER_S)

/* RFC 2544 sets these aside for benchmarks. */
static const char *const own_addresses[LINK_ENDS] = {"198.18.0.1", "198.18.0.2"};

/* Takes the port's first address of one family, given the rows of `show ports`. */
static bool
take_address(struct link_end *end, const json_t *ports, bool v6)
{
	const json_t *item;
	size_t i;

	json_array_foreach(json_get(json_array_get(ports, end->port), "addresses"), i, item) {
		const char *text = json_string_value(item);
		const int length = strcspn(text, "/");

		/* A multicast group has no prefix length. */
		if (text[length] == '/' && (strchr(text, ':') != NULL) == v6 &&
		    strstr(text, "vlan") == NULL) {
			snprintf(end->address, sizeof(end->address), "%.*s", length, text);
			return true;
		}
	}
	return false;
}

/* A kernel interface keeps the addresses that it has. IPv4 is used if both ends can. */
static int
choose_addresses(struct link *link, const json_t *ports, struct cause *cause)
{
	int rc = 0;

	if (take_address(&link->ends[0], ports, false) &&
	    take_address(&link->ends[1], ports, false))
		return 0;
	if (take_address(&link->ends[0], ports, true) && take_address(&link->ends[1], ports, true))
		return 0;
	for (unsigned int i = 0; i < MIN(link->port_count, ARRAY_SIZE(own_addresses)) && rc == 0;
	     i++) {
		struct link_end *end = &link->ends[i];
		const json_t *row = json_array_get(ports, i);

		if (take_address(end, ports, false))
			continue;
		if (!json_is_true(json_get(row, "owned")))
			return cause_set(
				cause, EADDRNOTAVAIL,
				"%s has no address to test with; try 'ip address add %s/24 dev %s'",
				json_get_text(row, "name"), own_addresses[i],
				json_get_text(row, "name"));
		snprintf(end->address, sizeof(end->address), "%s", own_addresses[i]);
		rc = instance_ask(link->instance, NULL, cause, "port %u address add %s/24",
				  end->port, end->address);
	}
	if (link->port_count == 1)
		link->ends[1] = link->ends[0];
	return rc;
}

int
link_open(struct link *link, struct instance *instance, const json_t *ports, struct cause *cause)
{
	*link = (struct link){.instance = instance, .port_count = json_array_size(ports)};
	if (link->port_count == 0 || link->port_count > LINK_ENDS)
		return cause_set(
			cause, EINVAL,
			"there are %u ports; name two that are cabled together, or one that is looped",
			link->port_count);
	for (unsigned int i = 0; i < LINK_ENDS; i++) {
		struct link_end *end = &link->ends[i];
		const json_t *row = json_array_get(ports, i % link->port_count);

		end->port = json_get_int(row, "port");
		end->queues = json_get_int(row, "queues");
		snprintf(end->mac, sizeof(end->mac), "%s", json_get_text(row, "mac"));
		if (strcmp(end->mac, "00:00:00:00:00:00") == 0)
			return cause_set(cause, EINVAL, "port %u has no MAC address to send to",
					 end->port);
	}
	return choose_addresses(link, ports, cause);
}

int
link_start_sender(const struct link *link, unsigned int from, unsigned int number,
		  const char *options, struct cause *cause)
{
	const struct link_end *near = &link->ends[from], *far = &link->ends[!from];

	return instance_ask(
		       link->instance, NULL, cause,
		       "sender add test%u %s port %u worker %u source %s mac %s no-closing-probes %s",
		       number, far->address, near->port, number, near->address, far->mac, options)
		       ?: instance_ask(link->instance, NULL, cause, "sender start test%u", number);
}

int
link_stop_sender(const struct link *link, unsigned int number, struct cause *cause)
{
	return instance_ask(link->instance, NULL, cause, "sender stop test%u", number);
}

static bool
is_settled(const json_t *results)
{
	return json_get_int(results, "pending") == 0;
}

static bool
is_answered(const json_t *results)
{
	return json_get_int(results, "received") > 0;
}

/* Reads a sender's results until they meet the condition. Returns 1 if the time runs out first. */
static int
poll_sender(const struct link *link, unsigned int number, bool (*condition)(const json_t *results),
	    int64_t wait_ns, json_t **results, struct cause *cause)
{
	const int64_t deadline_ns = clock_read_ns(CLOCK_MONOTONIC) + wait_ns;
	int rc;

	do {
		json_decref(*results);
		*results = NULL;
		rc = instance_pause(link->instance, POLL_NS, cause)
			     ?: instance_ask(link->instance, results, cause, "show sender test%u",
					     number);
		if (rc < 0 || condition(*results))
			return rc;
	} while (clock_read_ns(CLOCK_MONOTONIC) < deadline_ns);
	return 1;
}

int
link_collect_sender(const struct link *link, unsigned int number, json_t **results,
		    struct cause *cause)
{
	*results = NULL;

	const int rc = poll_sender(link, number, is_settled, COLLECT_TIMEOUT_NS, results, cause);

	if (rc > 0)
		return cause_set(cause, ETIMEDOUT, "a sender does not finish");
	return rc ?: instance_ask(link->instance, NULL, cause, "sender del test%u", number);
}

/* The counters show how far the probes got. */
static int
explain_silence(const struct link *link, struct cause *cause)
{
	json_t *ports = NULL, *stats = NULL;
	const json_t *row;
	size_t i;

	if (instance_ask(link->instance, &ports, cause, "show ports") == 0 &&
	    instance_ask(link->instance, &stats, cause, "show stats") == 0) {
		const char *reason;
		const json_t *count;

		if (json_get_int(stats, "received") > 0)
			cause_write(cause, "probes arrive, but no reply comes back");
		else if (link->port_count == 1)
			cause_write(
				cause,
				"port 0 does not receive its own probes; loop it, or name two ports");
		else
			cause_write(
				cause,
				"port 1 receives no probe from port 0; are they cabled together?");
		json_object_foreach(json_get(stats, "dropped"), reason, count)
			if (json_integer_value(count) > 0)
				cause_write(cause, "probes arrive, but are dropped as '%s'",
					    reason);
		json_array_foreach(json_get(ports, "ports"), i, row)
			if (strcmp(json_get_text(row, "link"), "up") != 0)
				cause_write(cause, "the link of port %zu is down; check the cable",
					    i);
	}
	json_decref(ports);
	json_decref(stats);
	return -ENOLINK;
}

int
link_await_answer(const struct link *link, unsigned int number, int64_t wait_ns,
		  struct cause *cause)
{
	json_t *results = NULL;
	const int rc = poll_sender(link, number, is_answered, wait_ns, &results, cause);

	json_decref(results);
	if (rc > 0)
		return explain_silence(link, cause);
	return rc;
}

int
link_check(const struct link *link, int64_t wait_ns, struct cause *cause)
{
	int rc = link_start_sender(link, 0, 0, "interval 5ms", cause);

	rc = rc ?: link_await_answer(link, 0, wait_ns, cause);
	return rc ?: instance_ask(link->instance, NULL, cause, "sender del test0");
}
