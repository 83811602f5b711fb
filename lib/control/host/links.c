/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/links.h"

#include <errno.h>

#include "base/util.h"
#include "wire/frame.h"

/* Linux stacks devices no deeper than this. */
#define MOST_NESTING 8

struct listing {
	struct table *table;
	int rc;
};

static int
compare_links(const void *left, const void *right)
{
	const struct link_state *a = left, *b = right;

	return ORDER(a->ifindex, b->ifindex);
}

static int
compare_addresses(const void *left, const void *right)
{
	const struct link_address *a = left, *b = right;

	return ORDER(a->ifindex, b->ifindex) ?: ip_compare(&a->prefix.addr, &b->prefix.addr);
}

static const struct table_type link_type = {"links", 65536, sizeof(struct link), compare_links};
static const struct table_type address_type = {"addresses", 65536, sizeof(struct link_address),
					       compare_addresses};

static const struct link *
find(const struct table *table, int ifindex)
{
	return table_find(table, &(struct link_state){.ifindex = ifindex});
}

const struct link *
links_find(const struct links *links, int ifindex)
{
	return find(&links->links, ifindex);
}

static const struct link *
find_top(const struct table *table, int ifindex)
{
	const struct link *link = find(table, ifindex);

	for (int depth = 0; depth < MOST_NESTING && link->is_member; depth++)
		link = find(table, link->state.master) ?: link;
	return link;
}

const struct link *
links_top(const struct links *links, int ifindex)
{
	return find_top(&links->links, ifindex);
}

bool
links_master_is_port(const struct links *links, const struct link *link)
{
	for (int depth = 0; depth < MOST_NESTING && link->is_member; depth++) {
		link = links_find(links, link->state.master);
		if (link == NULL || link->is_port)
			return link != NULL;
	}
	return false;
}

/* What is past a table's limit is left out, so that it costs only itself. */
static void
keep(struct listing *listing, const void *item)
{
	struct cause ignored;

	if (table_put(listing->table, item, &ignored) == -ENOMEM)
		listing->rc = -ENOMEM;
}

static void
note_link(const struct link_state *state, void *listing)
{
	keep(listing, &(struct link){.state = *state});
}

static void
note_address(int ifindex, const struct ip_prefix *prefix, void *listing)
{
	keep(listing, &(struct link_address){*prefix, ifindex});
}

/* Records that these ports lie under a link. Returns whether that was news. */
static bool
stack(struct listing *stacked, const struct table *all, const struct link_state *state,
      uint32_t ports, uint32_t vlan, bool is_port)
{
	const struct link *known = find(stacked->table, state->ifindex),
			  *master = find(all, state->master);
	struct link link = {.state = *state, .ports = ports, .vlan = vlan, .is_port = is_port};

	if (known != NULL && (known->ports | ports) == known->ports)
		return false;
	if (known != NULL) {
		link.ports |= known->ports;
		link.is_port = known->is_port;
	}
	if (master != NULL && master->state.kind == LINK_VRF)
		link.vrf = state->master;
	else
		link.is_member = master != NULL;
	keep(stacked, &link);
	return true;
}

/* Adds the links that lie directly on those found so far. Returns whether there were any. */
static bool
stack_one_level(struct listing *stacked, const struct table *all)
{
	const struct link *each;
	bool found = false;

	TABLE_FOREACH(each, all) {
		const struct link *under = find(stacked->table, each->state.parent),
				  *known = find(stacked->table, each->state.ifindex);

		/* A VLAN or macvlan that is a port itself gets its frames there. */
		if (under != NULL && (known == NULL || !known->is_port))
			found |= stack(stacked, all, &each->state, under->ports,
				       under->vlan |
					       each->state.vlan_id
						       << (under->vlan == 0 ? VLAN_ID_BITS : 0),
				       false);
		under = find(stacked->table, each->state.ifindex);
		if (under != NULL && under->is_member)
			found |= stack(stacked, all, &find(all, each->state.master)->state,
				       under->ports, under->vlan, false);
	}
	return found;
}

static int
stack_on_ports(struct table *table, const struct table *all, struct served_link *const *served,
	       size_t count)
{
	struct listing stacked = {.table = table};

	for (size_t i = 0; i < count; i++) {
		const struct link *now =
			served[i]->gone ? NULL : find(all, served[i]->state.ifindex);

		served[i]->gone = now == NULL;
		if (now != NULL) {
			served[i]->state = now->state;
		} else {
			served[i]->state.up = false;
			served[i]->state.master = 0;
		}
		stack(&stacked, all, &served[i]->state, 1U << served[i]->port, 0, true);
	}
	for (int depth = 0; depth < MOST_NESTING && stack_one_level(&stacked, all); depth++)
		continue;
	for (size_t i = 0; i < count && stacked.rc == 0; i++) {
		struct link top = *find_top(table, served[i]->state.ifindex);

		top.top_of |= 1U << served[i]->port;
		keep(&stacked, &top);
	}
	return stacked.rc;
}

static void
find_left_out(struct links *links, const struct table *all)
{
	const struct link *each;

	TABLE_FOREACH(each, all) {
		const struct link *master = links_find(links, each->state.master);

		if (master != NULL && master->state.kind != LINK_VRF && !master->is_port &&
		    !links_master_is_port(links, master) &&
		    links_find(links, each->state.ifindex) == NULL) {
			links->left_out = each->state;
			return;
		}
	}
}

/* A listing that a change has interrupted can miss a link, so ask for it by itself. */
static void
confirm_served(struct listing *all, struct mnl_socket *netlink, const struct served_link *served)
{
	struct link_state state;

	if (find(all->table, served->state.ifindex) == NULL &&
	    netlink_get_link(netlink, served->state.ifindex, &state) == 0)
		note_link(&state, all);
}

int
links_read(struct links *links, struct mnl_socket *netlink, struct served_link *const *served,
	   size_t count)
{
	struct links fresh = {.links.type = &link_type, .addresses.type = &address_type};
	struct table all = {.type = &link_type};
	struct listing link_listing = {.table = &all},
		       address_listing = {.table = &fresh.addresses};
	int rc = netlink_list_links(netlink, note_link, &link_listing)
			 ?: netlink_list_addresses(netlink, note_address, &address_listing);

	for (size_t i = 0; i < count; i++)
		confirm_served(&link_listing, netlink, served[i]);
	rc = rc ?: link_listing.rc ?: address_listing.rc ?: stack_on_ports(&fresh.links, &all, served, count);
	find_left_out(&fresh, &all);
	table_clear(&all);
	if (rc == 0)
		*links = fresh;
	else
		links_free(&fresh);
	return rc;
}

static bool
same_link(const struct link *a, const struct link *b)
{
	return a->state.ifindex == b->state.ifindex && a->state.mtu == b->state.mtu &&
	       a->state.up == b->state.up && a->state.master == b->state.master &&
	       a->ports == b->ports && a->vlan == b->vlan &&
	       memcmp(a->state.mac, b->state.mac, MAC_LEN) == 0 &&
	       strcmp(a->state.name, b->state.name) == 0;
}

bool
links_equal(const struct links *a, const struct links *b)
{
	bool same = a->links.count == b->links.count && a->addresses.count == b->addresses.count;

	for (size_t i = 0; i < a->links.count && same; i++)
		same = same_link(table_at(&a->links, i), table_at(&b->links, i));
	for (size_t i = 0; i < a->addresses.count && same; i++) {
		const struct link_address *one = table_at(&a->addresses, i),
					  *other = table_at(&b->addresses, i);

		same = compare_addresses(one, other) == 0 &&
		       one->prefix.length == other->prefix.length;
	}
	return same;
}

void
links_free(struct links *links)
{
	table_clear(&links->links);
	table_clear(&links->addresses);
}
