/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/twamp/callbacks.h"

#include <unistd.h>

#include "base/log.h"
#include "control/host/iface.h"
#include "control/twamp/refusals.h"
#include "control/twamp/servable.h"
#include "control/twamp/users.h"

static bool
owns_address(void *context, uint64_t tag, const struct ip_addr *address)
{
	const struct control *control = context;
	const struct host *host = host_by_serial(control, tag);

	return host != NULL && !ip_is_multicast(address) &&
	       rules_port_has(&control->config->rules, host->port, host->vlan, address);
}

/* The kernel does not say which member of a bond a connection came by, so the first counts. */
static struct scope
scope_of(const struct control *control, const struct host *host, int ifindex)
{
	const struct links *links = iface_links(control);
	const struct link *link =
		host->vlan == VLAN_ANY
			? links_find(links, ifindex) ?: links_find(links, host->ifindex)
			: NULL;

	if (link != NULL)
		return scope_of_link(__builtin_ctz(link->ports), link->vlan);
	return scope_of_link(host->port, host->vlan != VLAN_ANY ? host->vlan : 0);
}

static bool
admit(void *context, const struct twamp_ends *ends, struct twamp_policy *allowed)
{
	const struct control *control = context;
	const struct host *host = host_by_serial(control, ends->tag);

	if (host == NULL)
		return false;

	const struct policy *policy = rules_peer_policy(
		&control->config->rules, scope_of(control, host, ends->ifindex), &ends->peer);

	allowed->dscps = policy->dscp;
	allowed->modes &= policy_twamp_modes(policy) | TWAMP_MODES_EXTENSIONS;
	return policy->settings->access == ACCESS_ALLOW &&
	       owns_address(context, ends->tag, &ends->local);
}

static bool
find_user(void *context, const char *name, struct twamp_user *found)
{
	const struct user *user = twamp_find_user(((const struct control *)context)->config, name);

	if (user == NULL)
		return false;
	found->passphrase = user->passphrase;
	found->modes &= user->modes;
	return true;
}

static enum twamp_accept
check_session(void *context, const struct twamp_session *session, uint32_t padding,
	      struct cause *cause)
{
	const struct host *host = host_by_serial(context, session->tag);

	/* reserve_port() refuses a session whose interface has gone. */
	return host == NULL ? TWAMP_ACCEPT_OK
			    : twamp_check_servable(context, host->port, host->vlan, session,
						   padding, cause);
}

/* Returns the first reservation that is not less than the key, or NULL. */
static const struct reservation *
reservation_from(const struct twamp *twamp, const struct negotiated *key)
{
	return table_at(&twamp->reservations, table_lower_bound(&twamp->reservations, key));
}

/*
 * Returns the first reservation that differs from the key only in its source port, or NULL. One
 * that accepts any source port sorts first.
 */
static const struct reservation *
first_sibling(const struct twamp *twamp, struct negotiated key)
{
	key.sender_port = 0;

	const struct reservation *next = reservation_from(twamp, &key);

	if (next == NULL)
		return NULL;
	key.sender_port = next->key.sender_port;
	return twamp->reservation_type.compare(next, &key) == 0 ? next : NULL;
}

static bool
has_listener(const struct control *control, uint16_t port)
{
	return control->config->rules.udp_listeners[port] != LISTENER_NONE;
}

/*
 * Binds a socket to the test port of an --iface port. It keeps other programs off that port, and
 * stops the kernel from sending "port unreachable".
 */
static int
hold(const struct host *host, struct reservation *reservation)
{
	int fd = host_hold_udp(host, reservation->key.receiver_port, true);

	if (fd < 0)
		return fd == -EMFILE || fd == -ENFILE ? -EMFILE : -EADDRINUSE;
	if (twamp_file_is_reserved(fd)) {
		close(fd);
		return -EMFILE;
	}
	reservation->socket = fd;
	return 0;
}

/*
 * Tries to reserve one UDP port. If no listener and no other session of this sender uses the port,
 * the session accepts any source port, so that it works through a NAT. Otherwise it is recognised
 * by the source port that it announced. Returns 0, -EADDRINUSE if another port should be tried, or
 * -EMFILE.
 */
static int
try_port(const struct control *control, const struct host *host, uint16_t port, bool share,
	 struct reservation *reservation)
{
	bool listened = has_listener(control, port);

	reservation->key.receiver_port = port;

	const struct reservation *sibling = first_sibling(twamp_of(control), reservation->key);
	bool alone = !listened && sibling == NULL;

	reservation->key.sender_port = alone ? 0 : reservation->announced_port;
	if (listened && !listener_reflects(control->config->rules.udp_listeners[port]))
		return -EADDRINUSE;
	if (!alone &&
	    (!share || reservation->announced_port == 0 ||
	     (sibling != NULL && sibling->announced_port == reservation->announced_port) ||
	     table_find(&twamp_of(control)->reservations, reservation) != NULL))
		return -EADDRINUSE;
	return listened || host->vlan != VLAN_ANY ? 0 : hold(host, reservation);
}

/*
 * Tries the port that the client asked for, then the range's ports that the session would have to
 * itself, and then those that it would share.
 */
static int
choose_port(struct control *control, const struct host *host, const struct twamp_session *session,
	    struct reservation *reservation)
{
	const struct port_range range = twamp_config_of(control->config)->ports;
	uint16_t asked = session->receiver_port, *last = &twamp_of(control)->last_port;
	bool listened = has_listener(control, asked);
	int rc = -EADDRINUSE;

	if (listened || (asked >= range.first && asked <= range.last))
		rc = try_port(control, host, asked, listened && !session->translated, reservation);
	for (int share = 0; share < 2; share++) {
		for (int left = range.last - range.first; left >= 0 && rc == -EADDRINUSE; left--) {
			*last = *last >= range.first && *last < range.last ? *last + 1
									   : range.first;
			rc = try_port(control, host, *last, share, reservation);
		}
	}
	return rc;
}

static int
reserve_port(void *context, struct twamp_session *session, struct cause *cause)
{
	struct control *control = context;
	const struct host *host = host_by_serial(control, session->tag);
	struct twamp *twamp = twamp_of(control);

	if (host == NULL)
		return cause_set(cause, ENODEV, "its interface has gone");

	struct reservation reservation = {
		.key = {.sender = session->sender,
			.receiver = session->receiver,
			.port = host->port,
			.vlan = host->vlan,
			.serial = ++twamp->last_serial},
		.announced_port = session->sender_port,
		.socket = -1,
	};
	int rc = choose_port(control, host, session, &reservation);

	if (rc == -EMFILE)
		return cause_set(cause, EMFILE, "too many open files; raise 'ulimit -n'");
	if (rc < 0)
		return cause_set(cause, EADDRINUSE,
				 "no test port is free; widen 'twamp set ports'");
	rc = table_put(&twamp->reservations, &reservation, cause);
	if (rc < 0) {
		if (reservation.socket >= 0)
			close(reservation.socket);
		return rc;
	}
	session->receiver_port = reservation.key.receiver_port;
	session->host_data = (void *)table_find(&twamp->reservations, &reservation);
	return 0;
}

static void
release_port(void *context, struct twamp_session *session)
{
	const struct reservation *reservation = session->host_data;

	if (reservation->socket >= 0)
		close(reservation->socket);
	table_remove(&twamp_of(context)->reservations, reservation);
}

int
twamp_check_listeners(const struct control *control, const struct config *draft,
		      struct cause *cause)
{
	const struct listener *listener;

	TABLE_FOREACH(listener, &draft->rules.tables[RULES_LISTENERS]) {
		const struct reservation *first = reservation_from(
			twamp_of(control), &(struct negotiated){.receiver_port = listener->port});

		if (listener->protocol == IPPROTO_UDP && first != NULL &&
		    first->key.receiver_port == listener->port &&
		    !has_listener(control, listener->port))
			return cause_set(
				cause, EADDRINUSE,
				"a TWAMP session has UDP port %u; choose a port outside 'twamp set ports'",
				listener->port);
	}
	return 0;
}

static int
start(void *context, struct twamp_session *session, struct cause *cause)
{
	struct control *control = context;
	const struct reservation *reservation = session->host_data;
	struct twamp *twamp = twamp_of(control);
	struct negotiated running = reservation->key;

	running.test = session->test;

	const int rc = table_put(&twamp->running, &running, cause);

	explicit_bzero(&running, sizeof(running));
	twamp->started = true;
	twamp->listened |= has_listener(control, session->receiver_port);
	return rc;
}

static void
flush(void *control)
{
	if (twamp_of(control)->started)
		twamp_publish(control);
}

static void
pause_walk(void *context)
{
	(void)context;
	task_pause();
}

static void
stop(void *context, struct twamp_session *session)
{
	struct control *control = context;

	table_remove(&twamp_of(control)->running,
		     &((const struct reservation *)session->host_data)->key);
	twamp_publish_soon(control);
}

static int64_t
idle_ns(void *context, const struct twamp_session *session)
{
	const struct negotiated *running =
		table_find(&twamp_of(context)->running,
			   &((const struct reservation *)session->host_data)->key);
	int64_t last_ns = atomic_load(&running->last_packet_ns);

	return last_ns == 0 ? INT64_MAX : MAX(0, clock_read_ns(CLOCK_MONOTONIC) - last_ns);
}

static void
log_line(void *context, const char *line)
{
	(void)context;
	log_info("%s", line);
}

static void
report(void *control, const struct twamp_report *event)
{
	const struct host *host = host_by_serial(control, event->ends->tag);

	if (host != NULL)
		twamp_note_refusal(control, scope_of(control, host, event->ends->ifindex), event);
}

struct twamp_host
twamp_callbacks(struct control *control)
{
	return (struct twamp_host){
		.context = control,
		.admit = admit,
		.find_user = find_user,
		.owns_address = owns_address,
		.check_session = check_session,
		.reserve_port = reserve_port,
		.release_port = release_port,
		.start = start,
		.stop = stop,
		.flush = flush,
		.pause = pause_walk,
		.idle_ns = idle_ns,
		.log = log_line,
		.report = report,
	};
}
