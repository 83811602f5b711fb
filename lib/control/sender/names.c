/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A watch rests on its timer, waits in a queue, or has a lookup. A tick takes a few from the
 * queues, so that neither the loop nor a DNS server gets all the names at once.
 */
#include "control/sender/names.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "control/sender/names_dns.h"

#define TICKS_PER_S 100
#define DUE_PER_TICK 100
#define LOOKUPS_PER_TICK 10
#define REVIEWS_PER_TICK 500

#define FILES_PERIOD_S 2
#define LEAST_TTL_S 5
#define MOST_TTL_S 300
#define FIRST_RETRY_S 2
#define LAST_RETRY_S 60

#define MAX_LABEL_LENGTH 63
#define DIGITS "0123456789"

enum queue {
	DUE,      /* for the hosts file, which must not wait for a silent DNS server */
	UNHEARD,  /* for the DNS, and first, because their owners know nothing yet */
	RENEWING, /* for the DNS */
	QUEUES,
};

TAILQ_HEAD(watch_list, name_watch);

struct name_watch {
	struct names *names;
	names_fn *callback;
	void *context;
	int family;
	bool known;
	bool from_hosts;
	struct ip_addr address;
	enum names_fault told;
	unsigned int retry_s;
	struct event *timer;
	struct watch_list *queue;
	struct names_lookup *lookup;
	TAILQ_ENTRY(name_watch) in_queue;
	TAILQ_ENTRY(name_watch) in_all;
	char host[];
};

struct names {
	struct event_base *loop;
	char *hosts_path;
	char *resolv_path;
	int64_t second_ns;
	struct event *tick;
	struct names_files *files;
	struct hosts_file *hosts;
	struct resolv_file resolv;
	struct names_dns *dns;
	uint32_t count;
	struct watch_list all;
	struct watch_list queues[QUEUES];
	struct name_watch *review; /* the next to be held against a changed file */
	bool review_dns;           /* resolv.conf is among the changed */
};

static void
start_timer(struct event *timer, int64_t ns)
{
	evtimer_add(timer, (&(struct timeval){ns / NS_PER_S, ns % NS_PER_S / NS_PER_US}));
}

static void
wake(struct names *names)
{
	if (!evtimer_pending(names->tick, NULL))
		start_timer(names->tick, names->second_ns / TICKS_PER_S);
}

static void
withdraw(struct name_watch *watch)
{
	evtimer_del(watch->timer);
	if (watch->queue != NULL)
		TAILQ_REMOVE(watch->queue, watch, in_queue);
	if (watch->lookup != NULL)
		names_dns_cancel(watch->lookup);
	watch->queue = NULL;
	watch->lookup = NULL;
}

static void
enqueue(struct name_watch *watch, enum queue queue)
{
	withdraw(watch);
	watch->queue = &watch->names->queues[queue];
	TAILQ_INSERT_TAIL(watch->queue, watch, in_queue);
	wake(watch->names);
}

static void
on_rested(evutil_socket_t fd, short what, void *watch)
{
	(void)fd;
	(void)what;
	enqueue(watch, DUE);
}

/* Up to an eighth is added, so that names that were asked together drift apart. */
static void
rest(struct name_watch *watch, unsigned int seconds)
{
	const int64_t ms = MIN(seconds, MOST_TTL_S * 8 / 9) * (1000 + arc4random_uniform(125));

	start_timer(watch->timer, ms * watch->names->second_ns / 1000);
}

/* The callback may end the watch, so it comes last here and in fail(). */
static void
adopt(struct name_watch *watch, const struct names_answer *answer)
{
	struct ip_addr chosen = answer->addresses[0];

	watch->retry_s = 0;
	for (size_t i = 0; i < answer->count; i++) {
		if (watch->known && ip_equal(&answer->addresses[i], &watch->address))
			return;
		if (!ip_is_v4(&chosen) && ip_is_v4(&answer->addresses[i]))
			chosen = answer->addresses[i];
	}
	watch->known = true;
	watch->address = chosen;
	watch->callback(watch->context, &chosen, NULL);
}

static const char *
explain_fault(enum names_fault fault, int family)
{
	static const char *const texts[] = {
		[NAMES_UNKNOWN] = "there is no such name",
		[NAMES_NO_ADDRESS] = "the name has no address",
		[NAMES_NO_ANSWER] = "the DNS servers fail or do not answer",
		[NAMES_REFUSED] = "the DNS servers refuse the question",
		[NAMES_TRUNCATED] = "the answer is too long for UDP",
		[NAMES_CANNOT_ASK] = "out of memory, sockets or threads",
	};

	if (fault != NAMES_NO_ADDRESS || family == AF_UNSPEC)
		return texts[fault];
	return family == AF_INET ? "the name has no IPv4 address" : "the name has no IPv6 address";
}

static void
fail(struct name_watch *watch, enum names_fault fault)
{
	struct cause cause;

	watch->retry_s = MIN(MAX(2 * watch->retry_s, FIRST_RETRY_S), LAST_RETRY_S);
	rest(watch, watch->retry_s);
	if (watch->known || watch->told == fault)
		return;
	watch->told = fault;
	cause_write(&cause, "cannot resolve %s: %s", watch->host,
		    explain_fault(fault, watch->family));
	watch->callback(watch->context, NULL, &cause);
}

static void
on_answer(void *owner, const struct names_answer *answer)
{
	struct name_watch *watch = owner;

	watch->lookup = NULL;
	if (answer->fault != NAMES_FOUND) {
		fail(watch, answer->fault);
		return;
	}
	rest(watch, MAX(answer->ttl_s, LEAST_TTL_S));
	adopt(watch, answer);
}

/* A name from the hosts file needs no timer, because a change of that file is noticed. */
static void
try_hosts(struct name_watch *watch)
{
	struct names_answer answer;

	withdraw(watch);
	answer.count = hosts_file_find(watch->names->hosts, watch->host, watch->family,
				       answer.addresses, NAMES_MAX_ANSWERS);
	watch->from_hosts = answer.count > 0;
	if (watch->from_hosts)
		adopt(watch, &answer);
	else
		enqueue(watch, watch->known || watch->told != NAMES_FOUND ? RENEWING : UNHEARD);
}

static void
try_dns(struct name_watch *watch)
{
	struct names_dns *dns = watch->names->dns;
	const int in_use = watch->known && !ip_is_v4(&watch->address) ? AF_INET6 : AF_INET;
	const bool either = watch->family == AF_UNSPEC;

	withdraw(watch);
	if (dns != NULL)
		watch->lookup = names_dns_ask(dns, watch->host, either ? in_use : watch->family,
					      either, watch);
	if (watch->lookup == NULL)
		fail(watch, NAMES_CANNOT_ASK);
}

static void
review_next(struct names *names)
{
	struct name_watch *watch = names->review;
	struct ip_addr address;

	names->review = TAILQ_NEXT(watch, in_all);
	if (names->review_dns || watch->from_hosts ||
	    hosts_file_find(names->hosts, watch->host, watch->family, &address, 1) > 0)
		enqueue(watch, DUE);
}

static void
on_dropped(void *owner)
{
	struct name_watch *watch = owner;

	watch->lookup = NULL;
	enqueue(watch, DUE);
}

static void
on_files(void *context, struct hosts_file *hosts, const struct resolv_file *resolv)
{
	struct names *names = context;

	/* DHCP clients write the same resolv.conf again and again. */
	if (resolv != NULL && resolv_file_equal(resolv, &names->resolv))
		return;
	names->review_dns = resolv != NULL || (names->review != NULL && names->review_dns);
	names->review = TAILQ_FIRST(&names->all);
	if (resolv != NULL) {
		names_dns_destroy(names->dns, on_dropped);
		names->dns = NULL;
		names->resolv = *resolv;
	} else {
		hosts_file_free(names->hosts);
		names->hosts = hosts;
	}
	wake(names);
}

static struct name_watch *
next_for_dns(const struct names *names)
{
	if (names->dns != NULL && !names_dns_has_room(names->dns))
		return NULL;
	return TAILQ_FIRST(&names->queues[UNHEARD]) ?: TAILQ_FIRST(&names->queues[RENEWING]);
}

static void
work(struct names *names)
{
	for (int i = 0; i < REVIEWS_PER_TICK && names->review != NULL; i++)
		review_next(names);
	for (int i = 0; i < DUE_PER_TICK && !TAILQ_EMPTY(&names->queues[DUE]); i++)
		try_hosts(TAILQ_FIRST(&names->queues[DUE]));
	if (names->dns == NULL && next_for_dns(names) != NULL)
		names->dns =
			names_dns_create(names->loop, &names->resolv, names->second_ns, on_answer);
	for (int i = 0; i < LOOKUPS_PER_TICK && next_for_dns(names) != NULL; i++)
		try_dns(next_for_dns(names));
}

static void
on_tick(evutil_socket_t fd, short what, void *argument)
{
	struct names *names = argument;

	(void)fd;
	(void)what;
	if (names->files == NULL)
		names->files =
			names_files_follow(names->loop, names->hosts_path, names->resolv_path,
					   FILES_PERIOD_S * names->second_ns, on_files, names);
	if (names->files == NULL) {
		for (int i = 0; i < DUE_PER_TICK && !TAILQ_EMPTY(&names->queues[DUE]); i++)
			try_dns(TAILQ_FIRST(&names->queues[DUE]));
	} else if (names->hosts != NULL && names->resolv.server_count > 0) {
		work(names);
	} else {
		return; /* the files will wake us */
	}
	for (int i = 0; i < QUEUES; i++)
		if (names->review != NULL || !TAILQ_EMPTY(&names->queues[i]))
			wake(names);
}

struct name_watch *
names_watch(struct names *names, const char *host, int family, names_fn *callback, void *context)
{
	if (names->count == NAMES_MAX_WATCHES || !names_is_valid(host))
		return NULL;

	const size_t size = strlen(host) + 1;
	struct name_watch *watch = calloc(1, sizeof(*watch) + size);

	if (watch == NULL || (watch->timer = evtimer_new(names->loop, on_rested, watch)) == NULL) {
		free(watch);
		return NULL;
	}
	watch->names = names;
	watch->callback = callback;
	watch->context = context;
	watch->family = family;
	memcpy(watch->host, host, size);
	TAILQ_INSERT_TAIL(&names->all, watch, in_all);
	names->count++;
	enqueue(watch, DUE);
	return watch;
}

void
names_unwatch(struct name_watch *watch)
{
	if (watch == NULL)
		return;

	struct names *names = watch->names;

	withdraw(watch);
	if (names->review == watch)
		names->review = TAILQ_NEXT(watch, in_all);
	TAILQ_REMOVE(&names->all, watch, in_all);
	names->count--;
	event_free(watch->timer);
	free(watch);
}

struct names *
names_create_with(struct event_base *loop, const struct names_options *options)
{
	struct names *names = calloc(1, sizeof(*names));

	if (names == NULL)
		return NULL;
	names->loop = loop;
	names->hosts_path = strdup(options->hosts_path ?: "/etc/hosts");
	names->resolv_path = strdup(options->resolv_path ?: "/etc/resolv.conf");
	names->second_ns = options->second_ns ?: NS_PER_S;
	names->tick = evtimer_new(loop, on_tick, names);
	TAILQ_INIT(&names->all);
	for (int i = 0; i < QUEUES; i++)
		TAILQ_INIT(&names->queues[i]);
	if (names->hosts_path != NULL && names->resolv_path != NULL && names->tick != NULL)
		return names;
	names_destroy(names);
	return NULL;
}

struct names *
names_create(struct event_base *loop)
{
	return names_create_with(loop, &(struct names_options){0});
}

void
names_destroy(struct names *names)
{
	if (names == NULL)
		return;
	for (struct name_watch *watch = TAILQ_FIRST(&names->all), *next; watch != NULL;
	     watch = next) {
		next = TAILQ_NEXT(watch, in_all);
		names_unwatch(watch);
	}
	names_dns_destroy(names->dns, on_dropped);
	names_files_stop(names->files);
	hosts_file_free(names->hosts);
	if (names->tick != NULL)
		event_free(names->tick);
	free(names->hosts_path);
	free(names->resolv_path);
	free(names);
}

bool
names_is_valid(const char *host)
{
	static const char allowed[] =
		"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS "-_";
	const char *label = host;
	size_t length;

	for (;; label += length + 1) {
		length = strspn(label, allowed);
		if (length == 0 || length > MAX_LABEL_LENGTH || label[0] == '-' ||
		    label[length - 1] == '-' || (label[length] != '.' && label[length] != '\0'))
			return false;
		if (label[length] == '\0' || label[length + 1] == '\0')
			break;
	}
	/* The last label is no number, and does not end what began as an address: 192.0.2.1a. */
	return label + length - host < NAMES_MAX_LENGTH && strspn(label, DIGITS) < length &&
	       strncasecmp(label, "0x", 2) != 0 &&
	       (label == host || host + strspn(host, DIGITS ".") <= label);
}
