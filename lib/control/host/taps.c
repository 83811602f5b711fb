/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps a TAP for each VLAN on which a port that DPDK owns has an address. */
#include <sys/resource.h>

#include "base/log.h"
#include "control/host/path_mtus.h"
#include "control/host/tap.h"

/* Workers cannot wake us without a system call, so their ring is polled. */
#define POLL_INTERVAL_NS NS_PER_MS
#define FRAMES_PER_POLL 256

/* The device, its namespace, its netlink socket and one that listens on TCP. */
#define FILES_PER_TAP 4
#define OTHER_FILES 128

struct taps {
	struct table entries;   /* of struct tap_entry */
	struct table addresses; /* these two are the tables that the TAPs were last made to match */
	struct table gateways;
	struct event *timer;
};

struct tap_entry {
	uint16_t port;
	uint32_t vlan;
	struct tap *tap;
};

static int
compare_entries(const void *left, const void *right)
{
	const struct tap_entry *a = left, *b = right;

	return ORDER(a->port, b->port) ?: ORDER(a->vlan, b->vlan);
}

static const struct table_type entry_type = {"TAPs", SIZE_MAX, sizeof(struct tap_entry),
					     compare_entries};

extern const struct feature feature_taps;

static struct taps *
state_of(const struct control *control)
{
	return control_state(control, &feature_taps);
}

static struct tap *
find_tap(const struct taps *taps, uint16_t port, uint32_t vlan)
{
	const struct tap_entry *entry =
		table_find(&taps->entries, &(struct tap_entry){port, .vlan = vlan});

	return entry != NULL ? entry->tap : NULL;
}

static void
on_poll(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	struct rte_mbuf *mbufs[FRAMES_PER_POLL];
	unsigned int count = rte_ring_dequeue_burst(control->dataplane.shared.to_host,
						    (void **)mbufs, FRAMES_PER_POLL, NULL);

	(void)fd;
	(void)what;
	for (unsigned int i = 0; i < count; i++) {
		uint8_t *data = rte_pktmbuf_mtod(mbufs[i], uint8_t *);
		struct frame frame;

		frame_parse(&frame, data, mbufs[i]->data_len);
		path_mtus_take_frame(control, mbufs[i]->port, &frame);

		struct tap *tap =
			find_tap(state_of(control), mbufs[i]->port, envelope_vlan(&frame.envelope));

		if (tap != NULL && tap->fd >= 0)
			tap_deliver(tap, &frame, data, mbufs[i]->data_len);
		else
			control->dataplane.counters.events[EVENT_HOST_LOST]++;
	}
	rte_pktmbuf_free_bulk(mbufs, count);
}

/* Without this check, many VLANs could leave the shell no descriptor to be reached by. */
static bool
has_descriptors(const struct control *control)
{
	struct rlimit limit;

	return getrlimit(RLIMIT_NOFILE, &limit) < 0 ||
	       state_of(control)->entries.count * FILES_PER_TAP + OTHER_FILES <= limit.rlim_cur;
}

static void
add_tap(struct control *control, uint16_t port, uint32_t vlan)
{
	struct tap *tap = calloc(1, sizeof(*tap));

	if (tap == NULL)
		return;
	tap->control = control;
	tap->fd = -1;
	tap->has_ipv6 =
		rules_source_for(&control->config->rules, port, vlan, &(struct ip_addr){0}) != NULL;
	tap->host =
		(struct host){.port = port, .main_for = 1U << port, .vlan = vlan, .namespace = -1};
	tap->addresses.type = control->config->rules.tables[RULES_ADDRESSES].type;
	tap->gateways.type = gateways_of(control->config)->type;
	tap->tags_length = vlan_write_tags(tap->tags, vlan) * VLAN_TAG_LEN;

	int rc = has_descriptors(control) ? tap_open(tap) : -EMFILE;
	struct cause ignored;

	if (table_put(&state_of(control)->entries, &(struct tap_entry){port, vlan, tap}, &ignored) <
	    0) {
		tap_close(tap);
		free(tap);
		return;
	}
	if (rc == 0 && (rc = host_register(control, &tap->host)) < 0)
		tap_close(tap);
	if (rc < 0)
		log_warning(
			"port %u%s%s has no host interface (%s): it reflects, but answers no ARP, ND or ping. A TAP needs /dev/net/tun, CAP_NET_ADMIN, CAP_SYS_ADMIN and four open files",
			port, vlan != 0 ? " vlan " : "", vlan != 0 ? vlan_format(vlan).text : "",
			strerror(-rc));
}

static void
remove_tap(struct tap *tap)
{
	if (tap->fd >= 0)
		host_unregister(tap->control, &tap->host);
	table_remove(&state_of(tap->control)->entries,
		     &(struct tap_entry){tap->host.port, .vlan = tap->host.vlan});
	tap_close(tap);
	free(tap);
}

static bool
has_address(const struct table *addresses, uint16_t port, uint32_t vlan)
{
	const struct local_address first = {.port = port, .vlan = vlan};
	const struct local_address *found =
		table_at(addresses, table_lower_bound(addresses, &first));

	return found != NULL && found->port == port && found->vlan == vlan;
}

/* Makes, changes or removes the TAP of one VLAN. */
static void
follow(struct control *control, uint16_t port, uint32_t vlan)
{
	const bool wanted =
		port < control->dataplane.port_count &&
		!control->dataplane.ports[port].setup.shared &&
		has_address(&control->config->rules.tables[RULES_ADDRESSES], port, vlan);

	if (wanted && find_tap(state_of(control), port, vlan) == NULL)
		add_tap(control, port, vlan);

	struct tap *tap = find_tap(state_of(control), port, vlan);

	if (tap != NULL && !wanted)
		remove_tap(tap);
	else if (tap != NULL && tap->fd >= 0)
		tap_configure(tap, control->config);
	task_pause();
}

static void
settle(struct control *control)
{
	struct taps *taps = state_of(control);
	struct table_changes addresses = {&taps->addresses,
					  .after = &control->config->rules.tables[RULES_ADDRESSES]};
	struct table_changes gateways = {&taps->gateways, .after = gateways_of(control->config)};

	while (table_next_change(&addresses)) {
		const struct local_address *address = addresses.new ?: addresses.old;

		follow(control, address->port, address->vlan);
	}
	while (table_next_change(&gateways)) {
		const struct gateway *gateway = gateways.new ?: gateways.old;

		follow(control, gateway->port, gateway->vlan);
	}
	table_assign(&taps->addresses, addresses.after);
	table_assign(&taps->gateways, gateways.after);
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	const struct table *addresses = &draft->rules.tables[RULES_ADDRESSES];
	const struct local_address *address, *last = NULL;
	size_t vlans = 0;

	if (control != NULL && table_is_same(addresses, &state_of(control)->addresses))
		return 0;
	TABLE_FOREACH(address, addresses) {
		vlans += !draft->rules.ports[address->port].shared &&
			 (last == NULL || last->port != address->port ||
			  last->vlan != address->vlan);
		last = address;
	}
	if (vlans > MAX_TAPS)
		return cause_set(
			cause, ENOSPC,
			"the limit is %d VLANs with addresses, over all the ports that DPDK owns",
			MAX_TAPS);
	return 0;
}

static int
start(struct control *control, struct cause *cause)
{
	state_of(control)->entries.type = &entry_type;
	if (control->iface_count == control->dataplane.port_count)
		return 0;
	state_of(control)->timer =
		control_every(control, POLL_INTERVAL_NS, on_poll, control, cause);
	return state_of(control)->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	struct taps *taps = state_of(control);

	while (taps->entries.count > 0)
		remove_tap(((const struct tap_entry *)table_at(&taps->entries, 0))->tap);
	table_clear(&taps->addresses);
	table_clear(&taps->gateways);
	control_cancel(state_of(control)->timer);
}

const struct feature feature_taps = {.state_size = sizeof(struct taps),
				     .start = start,
				     .finish = finish,
				     .settle = settle,
				     .stop = stop};
