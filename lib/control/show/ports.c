/* SPDX-License-Identifier: BSD-3-Clause */
/* `show ports`. */
#include "control/host/host.h"
#include "shell/render.h"

static json_t *
describe_addresses(const struct rules *rules, uint16_t port)
{
	const struct local_address *address;
	json_t *list = json_array();

	TABLE_FOREACH(address, &rules->tables[RULES_ADDRESSES]) {
		struct addr_text text = ip_is_multicast(&address->prefix.addr)
						? ip_format(&address->prefix.addr)
						: prefix_format(&address->prefix);
		bool tagged = address->vlan != 0 && address->vlan != VLAN_ANY;

		if (address->port == port)
			json_array_append_new(
				list, json_sprintf("%s%s%s", text.text, tagged ? " vlan " : "",
						   tagged ? vlan_format(address->vlan).text : ""));
	}
	return list;
}

static int
run_show_ports(struct invocation *call)
{
	const struct rules *rules = &call->control->config->rules;
	json_t *rows = json_array();

	for (uint16_t id = 0; id < rules->port_count; id++) {
		const struct port *port = &call->control->dataplane.ports[id];
		const struct host *host =
			port->setup.shared ? host_find(call->control, id, 0) : NULL;
		struct rte_eth_link link = {0};
		bool up = host != NULL ? host->up
				       : rte_eth_link_get_nowait(id, &link) == 0 &&
						 link.link_status == RTE_ETH_LINK_UP;

		json_array_append_new(
			rows, json_pack("{si so ss ss ss si si si sb so}", "port", id, "name",
					json_text(host != NULL ? host->name : port->name), "driver",
					port->driver, "link", up ? "up" : "down", "mac",
					mac_format(rules->ports[id].mac).text, "mtu",
					rules->ports[id].mtu, "queues", port->setup.queues, "node",
					port->node, "owned", !port->setup.shared, "addresses",
					describe_addresses(rules, id)));
	}
	render_table(rows, "port name driver link mac mtu queues addresses", call->out);
	call->data = json_pack("{so}", "ports", rows);
	return 0;
}

static const struct command commands[] = {
	{"show ports", "Show each port's driver, link and addresses", .run = run_show_ports},
	{0},
};

const struct feature feature_show_ports = {.commands = commands};
