/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Finds the next hops that workers ask for on shared.wanted_hops, from the host interface's routes
 * and neighbours, and keeps them in the rules for a minute after each was last asked for.
 */
#include "base/log.h"
#include "control/core/commit.h"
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

#define WARN_INTERVAL_NS (10 * NS_PER_S)

struct tracked {
	struct next_hop hop; /* first, so that the rules' order serves */
	bool settled;        /* whether it is reachable is known */
	int64_t first_asked_ns;
	int64_t asked_ns;
	int64_t look_at_ns;
	int64_t old_way_until_ns; /* set while the kernel asks the link for a new way */
};

struct next_hops {
	struct table_type type;
	struct table tracked;
	struct event *timer;
	int64_t warn_at_ns;
};

extern const struct feature feature_next_hops;

static struct next_hops *
state_of(const struct control *control)
{
	return control_state(control, &feature_next_hops);
}

static void
take_requests(struct control *control, int64_t now_ns)
{
	struct table *table = &state_of(control)->tracked;
	struct next_hop wanted[BURST];
	unsigned int count = rte_ring_dequeue_burst_elem(control->dataplane.shared.wanted_hops,
							 wanted, sizeof(wanted[0]), BURST, NULL);
	struct cause ignored;

	for (unsigned int i = 0; i < count; i++) {
		const struct tracked *known = table_find(table, &wanted[i]);
		struct tracked tracked = known != NULL ? *known
						       : (struct tracked){.hop = wanted[i],
									  .first_asked_ns = now_ns};

		tracked.asked_ns = now_ns;
		table_put(table, &tracked, &ignored);
	}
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
	tracked->look_at_ns = now_ns + (tracked->settled ? RECHECK_NS : POLL_INTERVAL_NS);
	if (tracked->settled == old.settled && (!old.settled || is_same_way(hop, &old.hop)))
		return false;
	if (hop->routed && !hop->reachable && now_ns >= state_of(control)->warn_at_ns) {
		log_warning("%s gets no replies: %s", ip_format(&hop->addr).text, cause.text);
		state_of(control)->warn_at_ns = now_ns + WARN_INTERVAL_NS;
	}
	return true;
}

/* Returns whether workers should be told. */
static bool
refresh(struct control *control, int64_t now_ns)
{
	struct table *table = &state_of(control)->tracked;
	unsigned int looks = 0;
	bool changed = false;
	struct cause ignored;

	for (size_t i = table->count; i-- > 0 && looks < LOOKS_PER_POLL;) {
		const struct tracked old = *(const struct tracked *)table->items[i];
		struct tracked new = old;

		if (now_ns - old.asked_ns > LIFETIME_NS) {
			changed |= table_remove(table, &old) == 0;
		} else if (now_ns >= old.look_at_ns) {
			looks++;
			changed |= look_again(control, &new, now_ns);
			table_put(table, &new, &ignored);
		}
	}
	return changed;
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	struct table *hops = &draft->rules.tables[RULES_NEXT_HOPS];
	const struct tracked *tracked;

	if (control == NULL)
		return 0;
	table_clear(hops);
	TABLE_FOREACH(tracked, &state_of(control)->tracked)
		if (tracked->settled && table_put(hops, &tracked->hop, cause) < 0)
			return -ENOMEM;
	return 0;
}

static void
on_poll(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);
	struct cause ignored;

	(void)fd;
	(void)what;
	take_requests(control, now_ns);

	struct config *draft = refresh(control, now_ns) ? config_copy(control->config) : NULL;

	if (draft != NULL && finish(control, draft, &ignored) == 0)
		control_publish_quietly(control, draft);
	else
		config_destroy(draft);
}

static int
start(struct control *control, struct cause *cause)
{
	struct next_hops *hops = state_of(control);

	hops->type = *rules_table_type(RULES_NEXT_HOPS);
	hops->type.item_size = sizeof(struct tracked);
	hops->tracked.type = &hops->type;
	hops->timer = control_every(control, POLL_INTERVAL_NS, on_poll, control, cause);
	return hops->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(state_of(control)->timer);
	table_clear(&state_of(control)->tracked);
}

const struct feature feature_next_hops = {
	.state_size = sizeof(struct next_hops), .start = start, .finish = finish, .stop = stop};
