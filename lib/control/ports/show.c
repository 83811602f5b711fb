/* SPDX-License-Identifier: BSD-3-Clause */
/* `show ports` and `show port info`. */
#include "control/host/host.h"
#include "control/ports/link.h"
#include "control/ports/profile_file.h"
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

static json_t *
describe_offloads(uint64_t offloads, const char *(*name)(uint64_t offload))
{
	json_t *list = json_array();

	for (; offloads != 0; offloads &= offloads - 1)
		json_array_append_new(list, json_string(name(offloads & -offloads)));
	return list;
}

static json_t *
describe_device(const struct port *port)
{
	const struct port_profile *profile = &port->setup.profile;
	const struct port_state *state = &port->state;

	return json_pack(
		"{so so so si sI si si so so sb sb ss}", "profile",
		profile->name[0] != '\0' ? json_text(profile->name) : json_null(), "tested",
		profile_word(PROFILE_TESTED, profile->tested), "arguments",
		json_text(port_arguments(port->id)), "speed_mbit", (int)link_speed_mbit(port),
		"link_changes", (json_int_t)state->link_changes, "rx_ring", port->rx_ring,
		"tx_ring", port->tx_ring, "rx_offloads",
		describe_offloads(port->rx_offloads, rte_eth_dev_rx_offload_name), "tx_offloads",
		describe_offloads(port->tx_offloads, rte_eth_dev_tx_offload_name), "rss",
		port->rss_types != 0, "steered", port->steered, "multicast",
		port->setup.shared || port->steered ? "kernel"
		: state->all_multicast              ? "all"
						    : "filtered");
}

static json_t *
describe_port(struct control *control, uint16_t id)
{
	const struct rules *rules = &control->config->rules;
	struct port *port = &control->dataplane.ports[id];
	const struct host *host = port->setup.shared ? host_find(control, id, 0) : NULL;

	link_follow(port);

	bool up = host != NULL ? host->up : port->state.link.link_status == RTE_ETH_LINK_UP;
	json_t *row = json_pack("{si so ss ss ss si si si sb so}", "port", id, "name",
				json_text(host != NULL ? host->name : port->name), "driver",
				port->driver, "link", up ? "up" : "down", "mac",
				mac_format(rules->ports[id].mac).text, "mtu", rules->ports[id].mtu,
				"queues", port->setup.queues, "node", port->node, "owned",
				!port->setup.shared, "addresses", describe_addresses(rules, id));

	json_object_update_new(row, describe_device(port));
	return row;
}

static int
run_show_ports(struct invocation *call)
{
	json_t *rows = json_array();

	for (uint16_t id = 0; id < call->control->dataplane.port_count; id++)
		json_array_append_new(rows, describe_port(call->control, id));
	render_table(rows, "port name driver link mac mtu queues addresses", call->out);
	call->data = json_pack("{so}", "ports", rows);
	return 0;
}

static int
run_show_port_info(struct invocation *call)
{
	uint16_t id = *(const uint16_t *)call->values, count = call->control->dataplane.port_count;

	if (id >= count)
		return cause_set(call->cause, ENODEV, "there is no port %u; the ports are 0 to %u",
				 id, count - 1);
	call->data = describe_port(call->control, id);
	render_fields(call->data, call->out);
	return 0;
}

static const struct param port_param[] = {
	{"N", &param_quantity, 0, sizeof(uint16_t), "the port's number", .greatest = MAX_PORTS - 1},
	{0}};

static const struct command commands[] = {
	{"show ports", "Show each port's driver, link and addresses", .run = run_show_ports},
	{"show port info N", "Show a port's profile, rings, offloads and filters",
	 .run = run_show_port_info, .params = port_param},
	{0},
};

const struct feature feature_show_ports = {.commands = commands};
