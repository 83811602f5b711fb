/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Each server has an evdns base of its own, because one base would ask them in rotation, and a
 * public server that is only a fall-back would deny every second internal name.
 */
#include "control/sender/names_dns.h"

#include <event2/dns.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>

/* A socket's usual buffer holds this many answers. */
#define MAX_LOOKUPS 128

/* After a silence, this many lookups start at the next server. */
#define LOOKUPS_AVOIDING 1000

struct names_lookup {
	struct names_dns *dns;
	uintptr_t serial;
	const char *name;
	void *owner; /* NULL once cancelled */
	int first_family;
	int family;
	bool either;
	bool exists;       /* some form of the name does, but has no address */
	unsigned int form; /* of the name: as it is, or in a domain of the search list */
	unsigned int server;
	unsigned int failures; /* of servers, for this question */
	LIST_ENTRY(names_lookup) in_flight;
};

struct names_dns {
	struct resolv_file resolv;
	struct evdns_base *bases[RESOLV_MAX_SERVERS];
	names_answer_fn *answered;
	unsigned int lookups;
	unsigned int first_server;
	unsigned int avoiding; /* lookups until the first server is tried first again */
};

/* evdns may call back after its base is freed, so it is given a serial number, not a pointer. */
static _Thread_local LIST_HEAD(, names_lookup) in_flight;
static _Thread_local uintptr_t last_serial;

static void on_reply(int result, char type, int count, int ttl, void *addresses, void *serial);

static void
free_lookup(struct names_lookup *lookup)
{
	lookup->dns->lookups--;
	LIST_REMOVE(lookup, in_flight);
	free(lookup);
}

static void
finish(struct names_lookup *lookup, const struct names_answer *answer)
{
	names_answer_fn *answered = lookup->dns->answered;
	void *owner = lookup->owner;

	free_lookup(lookup);
	answered(owner, answer);
}

/* Writes the lookup's form of the name, or the next that fits. Returns false after the last. */
static bool
write_form(struct names_lookup *lookup, char *text, size_t size)
{
	const struct resolv_file *resolv = &lookup->dns->resolv;
	const char *name = lookup->name;
	const unsigned int domains = name[strlen(name) - 1] == '.' ? 0 : resolv->domain_count;
	unsigned int dots = 0;

	for (const char *at = name; *at != '\0'; at++)
		dots += *at == '.';

	const unsigned int bare = dots >= resolv->ndots ? 0 : domains;

	for (; lookup->form <= domains; lookup->form++) {
		const unsigned int form = lookup->form;
		const size_t length = form == bare
					      ? snprintf(text, size, "%s", name)
					      : snprintf(text, size, "%s.%s", name,
							 resolv->domains[form - (form > bare)]);

		if (length < size)
			return true;
	}
	return false;
}

/* Returns NAMES_FOUND if a question is on its way. */
static enum names_fault
ask(struct names_lookup *lookup)
{
	struct evdns_base *base = lookup->dns->bases[lookup->server];
	void *serial = (void *)lookup->serial;
	char name[RESOLV_DOMAIN_SIZE - 1];

	if (!write_form(lookup, name, sizeof(name)))
		return lookup->exists ? NAMES_NO_ADDRESS : NAMES_UNKNOWN;
	return (lookup->family == AF_INET ? evdns_base_resolve_ipv4 : evdns_base_resolve_ipv6)(
		       base, name, DNS_QUERY_NO_SEARCH, on_reply, serial) != NULL
		       ? NAMES_FOUND
		       : NAMES_CANNOT_ASK;
}

static enum names_fault
ask_next_form(struct names_lookup *lookup, bool exists)
{
	lookup->failures = 0;
	lookup->exists |= exists;
	if (exists && lookup->either && lookup->family == lookup->first_family) {
		lookup->family = lookup->family == AF_INET ? AF_INET6 : AF_INET;
	} else {
		lookup->family = lookup->first_family;
		lookup->form++;
	}
	return ask(lookup);
}

/* A failure does not move on to the next form, which could be another host. */
static enum names_fault
ask_next_server(struct names_lookup *lookup, int result)
{
	struct names_dns *dns = lookup->dns;
	const unsigned int next = (lookup->server + 1) % dns->resolv.server_count;

	if (result == DNS_ERR_TIMEOUT && lookup->server == dns->first_server) {
		dns->first_server = next;
		dns->avoiding = LOOKUPS_AVOIDING;
	}
	lookup->server = next;
	if (++lookup->failures < dns->resolv.server_count)
		return ask(lookup);
	if (result == DNS_ERR_TRUNCATED)
		return NAMES_TRUNCATED;
	/* evdns reports SERVFAIL as a timeout. */
	return result == DNS_ERR_TIMEOUT || result == DNS_ERR_SERVERFAILED ? NAMES_NO_ANSWER
									   : NAMES_REFUSED;
}

static void
on_reply(int result, char type, int count, int ttl, void *addresses, void *serial)
{
	struct names_answer answer = {.ttl_s = MAX(ttl, 0)};
	struct names_lookup *lookup = LIST_FIRST(&in_flight);
	const uint8_t *bytes = addresses;

	while (lookup != NULL && lookup->serial != (uintptr_t)serial)
		lookup = LIST_NEXT(lookup, in_flight);
	if (lookup == NULL)
		return;
	if (lookup->owner == NULL) {
		free_lookup(lookup);
		return;
	}
	if (result == DNS_ERR_NONE && count > 0)
		for (int i = 0; i < MIN(count, NAMES_MAX_ANSWERS); i++)
			answer.addresses[answer.count++] = type == DNS_IPv4_A
								   ? ip_from_v4(bytes + 4 * i)
								   : ip_from_v6(bytes + 16 * i);
	else if (result == DNS_ERR_NONE || result == DNS_ERR_NODATA || result == DNS_ERR_NOTEXIST)
		answer.fault = ask_next_form(lookup, result != DNS_ERR_NOTEXIST);
	else
		answer.fault = ask_next_server(lookup, result);
	if (answer.count > 0 || answer.fault != NAMES_FOUND)
		finish(lookup, &answer);
}

bool
names_dns_has_room(const struct names_dns *dns)
{
	return dns->lookups < MAX_LOOKUPS;
}

struct names_lookup *
names_dns_ask(struct names_dns *dns, const char *name, int family, bool either, void *owner)
{
	struct names_lookup *lookup = malloc(sizeof(*lookup));

	if (lookup == NULL)
		return NULL;
	if (dns->avoiding > 0 && --dns->avoiding == 0)
		dns->first_server = 0;
	*lookup = (struct names_lookup){
		.dns = dns,
		.serial = ++last_serial,
		.name = name,
		.owner = owner,
		.first_family = family,
		.family = family,
		.either = either,
		.server = dns->first_server,
	};
	LIST_INSERT_HEAD(&in_flight, lookup, in_flight);
	dns->lookups++;
	if (ask(lookup) == NAMES_FOUND)
		return lookup;
	free_lookup(lookup);
	return NULL;
}

/* The question is still out, so it keeps its place until evdns has done with it. */
void
names_dns_cancel(struct names_lookup *lookup)
{
	lookup->owner = NULL;
}

static void
ignore_log(int is_warning, const char *message)
{
	(void)is_warning;
	(void)message;
}

static void
set_number(struct evdns_base *base, const char *option, int64_t value)
{
	char text[24];

	snprintf(text, sizeof(text), "%lld", (long long)value);
	evdns_base_set_option(base, option, text);
}

static bool
configure(struct evdns_base *base, const struct resolv_file *resolv, unsigned int server,
	  int64_t second_ns)
{
	const struct sockaddr *address = (const struct sockaddr *)&resolv->servers[server];
	char timeout[32];

	snprintf(timeout, sizeof(timeout), "%f", (double)resolv->timeout_s * second_ns / NS_PER_S);
	evdns_base_set_option(base, "timeout:", timeout);
	set_number(base, "attempts:", resolv->attempts);
	set_number(base, "max-inflight:", MAX_LOOKUPS + 1);
	/* Some servers do not return a name in the case in which it was asked. */
	set_number(base, "randomize-case:", 0);
	/* evdns probes a failed server by asking for google.com. Our own questions do as well. */
	set_number(base, "initial-probe-timeout:", 3600);
	return evdns_base_nameserver_sockaddr_add(base, address,
						  address->sa_family == AF_INET
							  ? sizeof(struct sockaddr_in)
							  : sizeof(struct sockaddr_in6),
						  0) == 0;
}

struct names_dns *
names_dns_create(struct event_base *loop, const struct resolv_file *resolv, int64_t second_ns,
		 names_answer_fn *answered)
{
	struct names_dns *dns = calloc(1, sizeof(*dns));

	if (dns == NULL)
		return NULL;
	evdns_set_log_fn(ignore_log);
	dns->resolv = *resolv;
	dns->answered = answered;
	dns->resolv.server_count = 0;
	/* A server is left out if the host lacks its address family. */
	for (unsigned int i = 0; i < resolv->server_count; i++) {
		struct evdns_base *base = evdns_base_new(loop, 0);

		if (base != NULL && configure(base, resolv, i, second_ns))
			dns->bases[dns->resolv.server_count++] = base;
		else if (base != NULL)
			evdns_base_free(base, 0);
	}
	if (dns->resolv.server_count > 0)
		return dns;
	free(dns);
	return NULL;
}

void
names_dns_destroy(struct names_dns *dns, void (*dropped)(void *owner))
{
	if (dns == NULL)
		return;
	for (struct names_lookup *lookup = LIST_FIRST(&in_flight), *next; lookup != NULL;
	     lookup = next) {
		next = LIST_NEXT(lookup, in_flight);
		if (lookup->dns != dns)
			continue;
		if (lookup->owner != NULL)
			dropped(lookup->owner);
		free_lookup(lookup);
	}
	for (unsigned int i = 0; i < dns->resolv.server_count; i++)
		evdns_base_free(dns->bases[i], 0);
	free(dns);
}
