/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps a TAP for each VLAN on which a port that DPDK owns has an address. */
#include "base/log.h"
#include "control/host/tap.h"

/* Workers cannot wake us without a system call, so their ring is polled. */
#define POLL_INTERVAL_NS NS_PER_MS
#define FRAMES_PER_POLL 256

struct taps {
	LIST_HEAD(, tap) list;
	struct event *timer;
};

extern const struct feature feature_taps;

static struct taps *
state_of(const struct control *control)
{
	return control_state(control, &feature_taps);
}

static struct tap *
find_tap(const struct taps *taps, uint16_t port, uint32_t vlan)
{
	struct tap *tap;

	LIST_FOREACH(tap, &taps->list, entry)
		if (tap->host.port == port && tap->host.vlan == vlan)
			break;
	return tap;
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

		struct tap *tap =
			find_tap(state_of(control), mbufs[i]->port, envelope_vlan(&frame.envelope));

		if (tap != NULL && tap->fd >= 0)
			tap_deliver(tap, &frame, data, mbufs[i]->data_len);
		else
			control->dataplane.counters.events[EVENT_HOST_LOST]++;
	}
	rte_pktmbuf_free_bulk(mbufs, count);
}

static void
add_tap(struct control *control, uint16_t port, uint32_t vlan)
{
	struct tap *tap = calloc(1, sizeof(*tap));

	if (tap == NULL)
		return;
	tap->control = control;
	tap->host = (struct host){.port = port, .main_for = 1U << port, .vlan = vlan};
	tap->addresses.type = control->config->rules.tables[RULES_ADDRESSES].type;
	tap->gateways.type = gateways_of(control->config)->type;
	tap->tags_length = vlan_write_tags(tap->tags, vlan) * VLAN_TAG_LEN;
	LIST_INSERT_HEAD(&state_of(control)->list, tap, entry);

	int rc = tap_open(tap);

	if (rc == 0)
		host_register(control, &tap->host);
	else
		log_warning(
			"port %u%s%s has no host interface (%s): it reflects, but answers no ARP, ND or ping. A TAP needs /dev/net/tun, CAP_NET_ADMIN and CAP_SYS_ADMIN",
			port, vlan != 0 ? " vlan " : "", vlan != 0 ? vlan_format(vlan).text : "",
			strerror(-rc));
}

static void
remove_tap(struct tap *tap)
{
	if (tap->fd >= 0)
		LIST_REMOVE(&tap->host, entry);
	LIST_REMOVE(tap, entry);
	tap_close(tap);
	free(tap);
}

static bool
has_address(const struct table *addresses, const struct host *host)
{
	const struct local_address first = {.port = host->port, .vlan = host->vlan};
	size_t at = table_lower_bound(addresses, &first);
	const struct local_address *found = at < addresses->count ? addresses->items[at] : NULL;

	return found != NULL && found->port == host->port && found->vlan == host->vlan;
}

static void
settle(struct control *control)
{
	const struct table *addresses = &control->config->rules.tables[RULES_ADDRESSES];
	const struct local_address *address;

	TABLE_FOREACH(address, addresses)
		if (!control->dataplane.ports[address->port].setup.shared &&
		    find_tap(state_of(control), address->port, address->vlan) == NULL)
			add_tap(control, address->port, address->vlan);
	for (struct tap *tap = LIST_FIRST(&state_of(control)->list), *next; tap != NULL;
	     tap = next) {
		next = LIST_NEXT(tap, entry);
		if (!has_address(addresses, &tap->host))
			remove_tap(tap);
		else if (tap->fd >= 0)
			tap_configure(tap, control->config);
	}
}

static int
start(struct control *control, struct cause *cause)
{
	if (control->iface_count == control->dataplane.port_count)
		return 0;
	state_of(control)->timer =
		control_every(control, POLL_INTERVAL_NS, on_poll, control, cause);
	return state_of(control)->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	for (struct tap *tap = LIST_FIRST(&state_of(control)->list), *next; tap != NULL;
	     tap = next) {
		next = LIST_NEXT(tap, entry);
		remove_tap(tap);
	}
	control_cancel(state_of(control)->timer);
}

const struct feature feature_taps = {
	.state_size = sizeof(struct taps), .start = start, .settle = settle, .stop = stop};
