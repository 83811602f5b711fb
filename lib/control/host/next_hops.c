/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Finds the next hops that workers ask for on shared.wanted_hops, from the host interface's routes
 * and neighbours, and keeps them in the rules for a minute after each was last asked for.
 */
#include "base/log.h"
#include "control/core/commit.h"
#include "control/host/host.h"
#include "control/host/routes.h"

#define POLL_INTERVAL_NS (2 * NS_PER_MS)
#define RECHECK_NS NS_PER_S
#define LIFETIME_NS (60 * NS_PER_S)

/* Linux gives up on a neighbour after 3 s, but can be set to go on asking for much longer. */
#define RESOLVE_LIMIT_NS (5 * NS_PER_S)

/* A next hop that is there has answered by then, even if it needed a second request. */
#define OLD_WAY_NS (1500 * NS_PER_MS)

/* Each look is a few system calls, and the event loop has other work. */
#define LOOKS_PER_POLL 16

/* Each search takes an entry in the kernel's neighbour table, which has 1024 by default. */
#define MOST_UNSETTLED 512

#define WARN_INTERVAL_NS (10 * NS_PER_S)

struct tracked {
	struct next_hop hop; /* first, so that the rules' order serves */
	bool settled;        /* whether it is reachable is known */
	struct claimant holder;
	int64_t first_asked_ns;
	int64_t asked_ns;
	int64_t look_at_ns;
	int64_t old_way_until_ns; /* set while the kernel asks the link for a new way */
};

struct next_hops {
	struct table_type type;
	struct table tracked;
	struct table settled; /* of struct next_hop, for the workers */
	bool changed;         /* since they were last given that */
	size_t next_look;     /* a place in `tracked` */
	struct share_key share_key;
	struct shares tracked_shares;
	struct shares unsettled_shares;
	struct event *timer;
	int64_t warn_at_ns;
};

extern const struct feature feature_next_hops;

static struct next_hops *
state_of(const struct control *control)
{
	return control_state(control, &feature_next_hops);
}

static bool
is_same_way(const struct next_hop *a, const struct next_hop *b)
{
	return a->reachable == b->reachable && a->as_arrived == b->as_arrived &&
	       a->egress_port == b->egress_port && a->egress_vlan == b->egress_vlan &&
	       a->mtu == b->mtu && memcmp(a->mac, b->mac, MAC_LEN) == 0 &&
	       memcmp(a->source_mac, b->source_mac, MAC_LEN) == 0;
}

/* Returns whether anything has changed. */
static bool
look_again(struct control *control, struct tracked *tracked, int64_t now_ns)
{
	const struct tracked old = *tracked;
	struct next_hop *hop = &tracked->hop;
	struct cause cause;
	const bool worked = old.settled && old.hop.reachable;
	const bool first_look = old.look_at_ns == 0 || (worked && old.old_way_until_ns == 0);
	const bool known = routes_look_up(control, hop, first_look, &cause);

	/* A new route or a flushed neighbour must not cost replies while the link is asked. */
	tracked->old_way_until_ns =
		known || !worked ? 0 : old.old_way_until_ns ?: now_ns + OLD_WAY_NS;
	if (now_ns < tracked->old_way_until_ns) {
		*hop = old.hop;
		tracked->look_at_ns = now_ns + POLL_INTERVAL_NS;
		return false;
	}
	tracked->settled |= known || now_ns - old.first_asked_ns > RESOLVE_LIMIT_NS;
	/* A neighbour that is there answers at once; one that is not takes seconds. */
	tracked->look_at_ns = now_ns + (tracked->settled ? RECHECK_NS
							 : MAX(POLL_INTERVAL_NS,
							       (now_ns - old.first_asked_ns) / 8));
	if (tracked->settled == old.settled && (!old.settled || is_same_way(hop, &old.hop)))
		return false;
	if (hop->routed && !hop->reachable && now_ns >= state_of(control)->warn_at_ns) {
		log_warning("%s gets no replies: %s", ip_format(&hop->addr).text, cause.text);
		state_of(control)->warn_at_ns = now_ns + WARN_INTERVAL_NS;
	}
	return true;
}

static void
count(struct next_hops *hops, const struct tracked *tracked, int change)
{
	shares_count(&hops->tracked_shares, tracked->holder, change);
	shares_count(&hops->unsettled_shares, tracked->holder, tracked->settled ? 0 : change);
}

/* Looks a next hop up, and stores the result. `old` is NULL for one that is not tracked yet. */
static void
update(struct control *control, const struct tracked *old, struct tracked tracked, int64_t now_ns)
{
	struct next_hops *hops = state_of(control);
	const struct host *host = host_find(control, tracked.hop.port, tracked.hop.vlan);
	const struct tracked before = old != NULL ? *old : tracked;
	const bool changed = (host == NULL || !host->busy) && look_again(control, &tracked, now_ns);
	struct cause ignored;

	if (table_put(&hops->tracked, &tracked, &ignored) < 0)
		return;
	count(hops, &before, old != NULL ? -1 : 0);
	count(hops, &tracked, 1);
	if (changed)
		hops->changed |= table_put(&hops->settled, &tracked.hop, &ignored) == 0;
}

static bool
has_room(const struct next_hops *hops, struct claimant claimant, bool favoured)
{
	return shares_admit(&hops->tracked_shares, claimant, favoured, hops->tracked.count,
			    MAX_NEXT_HOPS) &&
	       shares_admit(&hops->unsettled_shares, claimant, favoured,
			    hops->tracked.count - hops->settled.count, MOST_UNSETTLED);
}

/* A new next hop is looked up at once, so that it does not wait behind the others. */
static void
take_requests(struct control *control, int64_t now_ns)
{
	struct next_hops *hops = state_of(control);
	struct next_hop wanted[BURST];
	const unsigned int taken = rte_ring_dequeue_burst_elem(
		control->dataplane.shared.wanted_hops, wanted, sizeof(wanted[0]), BURST, NULL);
	struct cause ignored;

	for (const struct next_hop *hop = wanted; hop < wanted + taken; hop++) {
		const struct tracked *known = table_find(&hops->tracked, hop);
		struct tracked tracked =
			known != NULL
				? *known
				: (struct tracked){.hop = *hop,
						   .holder = share_claimant(
							   &hops->share_key,
							   (uint64_t)hop->port << 32 | hop->vlan,
							   hop->asker, hop->favoured),
						   .first_asked_ns = now_ns};

		tracked.asked_ns = now_ns;
		if (known != NULL)
			table_put(&hops->tracked, &tracked, &ignored);
		else if (has_room(hops, tracked.holder, hop->favoured))
			update(control, NULL, tracked, now_ns);
		else
			control->dataplane.counters.events[EVENT_NEXT_HOPS_LIMITED]++;
	}
}

/* Goes on round the table from where it last stopped, so that every next hop gets its turn. */
static void
refresh(struct control *control, int64_t now_ns)
{
	struct next_hops *hops = state_of(control);
	unsigned int looks = 0;

	for (size_t left = hops->tracked.count; left > 0 && looks < LOOKS_PER_POLL; left--) {
		hops->next_look = (hops->next_look + 1) % hops->tracked.count;

		const struct tracked *tracked = table_at(&hops->tracked, hops->next_look);

		if (now_ns - tracked->asked_ns > LIFETIME_NS) {
			count(hops, tracked, -1);
			hops->changed |= table_remove(&hops->settled, tracked) == 0;
			table_remove(&hops->tracked, tracked);
		} else if (now_ns >= tracked->look_at_ns) {
			looks++;
			update(control, tracked, *tracked, now_ns);
		}
	}
}

static void
fill(struct control *control, struct rules *rules)
{
	table_assign(&rules->tables[RULES_NEXT_HOPS], &state_of(control)->settled);
}

static void
on_poll(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);

	(void)fd;
	(void)what;
	take_requests(control, now_ns);
	refresh(control, now_ns);
	if (state_of(control)->changed)
		state_of(control)->changed = control_publish(control) < 0;
}

static int
start(struct control *control, struct cause *cause)
{
	struct next_hops *hops = state_of(control);

	hops->type = *rules_table_type(RULES_NEXT_HOPS);
	hops->type.item_size = sizeof(struct tracked);
	hops->tracked.type = &hops->type;
	hops->settled.type = rules_table_type(RULES_NEXT_HOPS);
	hops->share_key = share_key_make();
	hops->timer = control_every(control, POLL_INTERVAL_NS, on_poll, control, cause);
	return hops->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(state_of(control)->timer);
	table_clear(&state_of(control)->tracked);
	table_clear(&state_of(control)->settled);
}

const struct feature feature_next_hops = {
	.state_size = sizeof(struct next_hops), .start = start, .fill = fill, .stop = stop};
