/* SPDX-License-Identifier: BSD-3-Clause */
#include "ready.h"

#include "base/log.h"

/* A log line has 511 characters, and these keep the longest addresses and names within that. */
#define MOST_NAMED 4
#define LIST_ROOM 170

/** The first few items of a list, and a count of the rest. */
struct names {
	struct cause text;
	unsigned int named;
	unsigned int more;
};

static void
add_name(struct names *names, const struct cause *name)
{
	const struct cause before = names->text;

	if (names->more > 0 || names->named == MOST_NAMED ||
	    strlen(before.text) + strlen(name->text) > LIST_ROOM)
		names->more++;
	else
		cause_write(&names->text, "%s%s%s", before.text, names->named++ > 0 ? ", " : "",
			    name->text);
}

static struct cause
finish_names(const struct names *names)
{
	struct cause text = names->named > 0 ? names->text : (struct cause){"none"};

	if (names->more > 0)
		cause_write(&text, "%s and %u more", names->text.text, names->more);
	return text;
}

/* An address that is given to an --iface port is in the table twice, the second time as learned. */
static bool
is_copy(const struct table *addresses, const struct local_address *address)
{
	struct local_address given = *address;

	given.vlan = 0;
	return address->vlan == VLAN_ANY && table_find(addresses, &given) != NULL;
}

static struct cause
name_address(const struct local_address *address, bool with_port)
{
	const bool tagged = address->vlan != 0 && address->vlan != VLAN_ANY;
	struct cause name, port = {""};

	if (with_port)
		cause_write(&port, " port %u", address->port);
	cause_write(&name, "%s%s%s%s", ip_format(&address->prefix.addr).text, port.text,
		    tagged ? " vlan " : "", tagged ? vlan_format(address->vlan).text : "");
	return name;
}

/* Link-local addresses come last, since a sender seldom wants one. */
static struct cause
name_addresses(const struct control *control)
{
	const struct table *addresses = &control->config->rules.tables[RULES_ADDRESSES];
	const struct local_address *address;
	struct names names = {0};

	for (int link_local = 0; link_local < 2; link_local++) {
		TABLE_FOREACH(address, addresses) {
			if (ip_is_v6_link_local(&address->prefix.addr) != link_local ||
			    is_copy(addresses, address))
				continue;

			const struct cause name =
				name_address(address, control->dataplane.port_count > 1);

			add_name(&names, &name);
		}
	}
	return finish_names(&names);
}

static struct cause
name_listeners(const struct rules *rules)
{
	const struct listener *listener;
	struct names names = {0};

	TABLE_FOREACH(listener, &rules->tables[RULES_LISTENERS]) {
		struct cause name;

		if (listener->implied)
			continue;
		cause_write(&name, "%u %s", listener->port, listener->name);
		add_name(&names, &name);
	}
	return finish_names(&names);
}

static void
warn_of_bare_ports(const struct control *control)
{
	const struct dataplane *dataplane = &control->dataplane;
	const struct local_address *address;
	bool addressed[MAX_PORTS] = {false};

	TABLE_FOREACH(address, &control->config->rules.tables[RULES_ADDRESSES])
		addressed[address->port] = true;
	for (uint16_t id = 0; id < dataplane->port_count; id++)
		if (!addressed[id])
			log_warning(
				"port %u has no address, so it answers nothing yet; give it one with '%s'",
				id,
				dataplane->ports[id].setup.shared ? "ip address add"
								  : "port N address add");
}

void
ready_announce(const struct control *control)
{
	warn_of_bare_ports(control);
	log_info(
		"ready: %u port(s), %u worker(s); the host's firewall does not apply to test packets; addresses: %s; listeners: %s",
		control->dataplane.port_count, control->dataplane.worker_count,
		name_addresses(control).text, name_listeners(&control->config->rules).text);
}
