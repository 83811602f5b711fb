/* SPDX-License-Identifier: BSD-3-Clause */
/* What lib/twamp's server asks of the reflector: policy, users, ports and sessions. */
#include <unistd.h>

#include "control/twamp/twamp.h"
#include "text/log.h"

/** Kept with each of the server's sessions. */
struct booking {
	struct negotiated key; /* without the session's keys */
	int socket;            /* holds the port on an --iface port; or -1 */
};

static bool
owns_address(void *context, uint64_t tag, const struct ip_addr *address)
{
	const struct control *control = context;
	const struct host *host = host_by_serial(control, tag);

	return host != NULL && !ip_is_multicast(address) &&
	       rules_port_has(&control->config->rules, host->port, host->vlan, address);
}

static bool
admit(void *context, const struct twamp_ends *ends, struct twamp_policy *allowed)
{
	const struct rules *rules = &((const struct control *)context)->config->rules;
	const struct policy *policy = &rules->policies[rules_peer_policy(rules, &ends->peer)];

	allowed->dscps = policy->dscp;
	allowed->modes &= policy->settings->twamp_modes | TWAMP_MODES_EXTENSIONS;
	/* A peer that must authenticate its STAMP packets cannot get round that by TWAMP. */
	if (policy->auth[0] != NULL)
		allowed->modes &= ~(TWAMP_MODE_OPEN | TWAMP_MODE_MIXED);
	return policy->settings->access == ACCESS_ALLOW &&
	       owns_address(context, ends->tag, &ends->local);
}

static bool
find_user(void *context, const char *name, struct twamp_user *found)
{
	const struct user *user =
		table_find(&((const struct control *)context)->config->tables[CONFIG_USERS], name);

	if (user == NULL)
		return false;
	found->passphrase = user->passphrase;
	found->modes &= user->modes;
	return true;
}

static bool
has_sibling(const struct table *reserved, struct negotiated key)
{
	key.sender_port = 0;

	size_t at = table_lower_bound(reserved, &key);
	const struct negotiated *next = at < reserved->count ? reserved->items[at] : NULL;

	if (next != NULL)
		key.sender_port = next->sender_port;
	return next != NULL && reserved->type->compare(next, &key) == 0;
}

/*
 * A session that is alone on its port takes packets from any source port, so NAT does no harm.
 * Beside STAMP or, if `share` allows, beside the same sender's other sessions, it needs its own.
 */
static bool
try_port(struct control *control, const struct host *host, const struct twamp_session *session,
	 uint16_t port, bool share, struct booking *booking)
{
	const struct table *reserved = &control->twamp->reserved;
	uint8_t kind = control->config->rules.udp_listeners[port];
	bool listened = kind != LISTENER_NONE && kind != LISTENER_TWAMP_TEST;

	booking->key.receiver_port = port;

	bool alone = !listened && !has_sibling(reserved, booking->key);

	booking->key.sender_port = alone ? 0 : session->sender_port;
	if (!alone && ((listened ? !listener_reflects(kind) : !share) ||
		       session->sender_port == 0 || table_find(reserved, &booking->key) != NULL))
		return false;
	if (listened || host->vlan != VLAN_ANY)
		return true;
	booking->socket = host_hold_udp(host, port, true);
	return booking->socket >= 0;
}

static bool
choose_port(struct control *control, const struct host *host, const struct twamp_session *session,
	    struct booking *booking)
{
	const struct port_range range = control->config->twamp.ports;
	uint16_t asked = session->receiver_port, *last = &control->twamp->last_port;
	uint8_t kind = control->config->rules.udp_listeners[asked];
	bool in_range = asked >= range.first && asked <= range.last;

	if ((in_range || (listener_reflects(kind) && kind != LISTENER_TWAMP_TEST)) &&
	    try_port(control, host, session, asked, false, booking))
		return true;
	for (int share = 0; share < 2; share++) {
		for (int left = range.last - range.first; left >= 0; left--) {
			*last = *last >= range.first && *last < range.last ? *last + 1
									   : range.first;
			if (try_port(control, host, session, *last, share, booking))
				return true;
		}
	}
	return false;
}

static void
free_booking(struct booking *booking)
{
	if (booking->socket >= 0)
		close(booking->socket);
	free(booking);
}

static int
reserve_port(void *context, struct twamp_session *session, struct cause *cause)
{
	struct control *control = context;
	const struct host *host = host_by_serial(control, session->tag);
	struct booking *booking = host != NULL ? malloc(sizeof(*booking)) : NULL;

	if (booking == NULL)
		return out_of_memory(cause);
	*booking = (struct booking){
		.key = {.sender = session->sender,
			.receiver = session->receiver,
			.port = host->port,
			.vlan = host->vlan,
			.serial = ++control->twamp->last_serial},
		.socket = -1,
	};

	int rc = choose_port(control, host, session, booking)
			 ? table_put(&control->twamp->reserved, &booking->key, cause)
			 : cause_set(cause, EADDRINUSE,
				     "no test port is free; widen 'twamp set ports'");

	if (rc < 0) {
		free_booking(booking);
		return rc;
	}
	session->receiver_port = booking->key.receiver_port;
	session->host_data = booking;
	return 0;
}

static void
release_port(void *context, struct twamp_session *session)
{
	struct booking *booking = session->host_data;

	table_remove(&((struct control *)context)->twamp->reserved, &booking->key);
	free_booking(booking);
}

static int
start(void *context, struct twamp_session *session, struct cause *cause)
{
	struct control *control = context;
	const struct booking *booking = session->host_data;
	struct negotiated running = booking->key;

	running.test = session->test;

	int rc = table_put(&control->twamp->running, &running, cause);

	explicit_bzero(&running, sizeof(running));
	if (rc == 0 &&
	    twamp_publish(control, control->config->rules.udp_listeners[session->receiver_port] !=
					   LISTENER_NONE) < 0) {
		table_remove(&control->twamp->running, &booking->key);
		rc = out_of_memory(cause);
	}
	return rc;
}

static void
forget_flow(struct worker *worker, void *key)
{
	session_table_forget(&worker->sessions, key);
}

static void
stop(void *context, struct twamp_session *session)
{
	struct control *control = context;
	const struct negotiated *key = &((const struct booking *)session->host_data)->key;
	const struct negotiated *running = table_find(&control->twamp->running, key);
	uint64_t flow = atomic_load(&running->last_flow);
	struct session_key learned =
		session_key_make(&key->sender, &key->receiver, flow & UINT16_MAX,
				 key->receiver_port, key->port, flow >> 16, key->serial);
	struct cause ignored;

	learned.link |= SESSION_LINK_TWAMP;
	table_remove(&control->twamp->running, key);
	twamp_publish(control, false);
	if (flow != 0)
		dataplane_call_all(&control->dataplane, forget_flow, &learned, &ignored);
}

static int64_t
idle_ns(void *context, const struct twamp_session *session)
{
	const struct negotiated *running =
		table_find(&((struct control *)context)->twamp->running,
			   &((const struct booking *)session->host_data)->key);
	int64_t last_ns = atomic_load(&running->last_packet_ns);

	return last_ns == 0 ? INT64_MAX : MAX(0, clock_read_ns(CLOCK_MONOTONIC) - last_ns);
}

static void
log_line(void *context, const char *line)
{
	(void)context;
	log_info("%s", line);
}

struct twamp_host
twamp_callbacks(struct control *control)
{
	return (struct twamp_host){
		.context = control,
		.admit = admit,
		.find_user = find_user,
		.owns_address = owns_address,
		.reserve_port = reserve_port,
		.release_port = release_port,
		.start = start,
		.stop = stop,
		.idle_ns = idle_ns,
		.log = log_line,
	};
}
