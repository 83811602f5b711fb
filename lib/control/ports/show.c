/* SPDX-License-Identifier: BSD-3-Clause */
/* The `show port` commands, and the ports' metrics. */
#include "control/observe/exposition.h"
#include "control/observe/port_status.h"
#include "control/ports/link.h"
#include "control/ports/ports.h"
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
describe_firmware(const struct port *port)
{
	char version[256] = "";

	return rte_eth_dev_fw_version_get(port->id, version, sizeof(version)) == 0 &&
			       version[0] != '\0'
		       ? json_text(version)
		       : json_null();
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

/* The link is read afresh, since the last poll may be a quarter of a second old. */
static struct port_status
fresh_status(struct control *control, uint16_t id)
{
	link_follow(&control->dataplane.ports[id]);
	return observe_port(control, id);
}

static json_t *
describe_port(struct control *control, uint16_t id)
{
	const struct rules *rules = &control->config->rules;
	struct port *port = &control->dataplane.ports[id];
	const struct port_status status = fresh_status(control, id);
	json_t *row = json_pack("{si so ss ss ss si si si sb so}", "port", id, "name",
				json_text(status.name), "driver", port->driver, "link",
				status.up ? "up" : "down", "mac",
				mac_format(rules->ports[id].mac).text, "mtu", rules->ports[id].mtu,
				"queues", port->setup.queues, "node", port->node, "owned",
				!port->setup.shared, "addresses", describe_addresses(rules, id));

	json_put(row, "firmware", describe_firmware(port));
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
	if (port_command_check(call, NULL) < 0)
		return -ENODEV;
	call->data = describe_port(call->control, *(const uint16_t *)call->values);
	render_fields(call->data, call->out);
	return 0;
}

#define COLUMN(id, name, meaning) " " name

static int
run_show_port_stats(struct invocation *call)
{
	const char *choice = *(const char *const *)call->values;
	uint64_t first = 0, last = call->control->dataplane.port_count - 1;

	if (strcasecmp(choice, "all") != 0) {
		if (quantity_parse(QUANTITY_COUNT, choice, 0, last, &first, call->cause) < 0)
			return -EINVAL;
		last = first;
	}

	json_t *rows = json_array();

	for (uint64_t id = first; id <= last; id++) {
		const struct port_status status = observe_port(call->control, id);

		json_array_append_new(rows,
				      json_put_counters(json_pack("{sI}", "port", JSON_INT(id)),
							port_counters, status.counts));
	}
	render_table(rows, "port" PORT_COUNTERS(COLUMN), call->out);
	call->data = json_pack("{so}", "ports", rows);
	return 0;
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	const struct dataplane *dataplane = &control->dataplane;
	struct port_status each[MAX_PORTS] = {0};

	(void)cause;
	expose_gauge(page, "port_up", "1 while the link is up");
	for (uint16_t id = 0; id < dataplane->port_count; id++) {
		each[id] = fresh_status(control, id);

		/* An interface's name is any bytes, and a label must be UTF-8. */
		json_t *name = json_text(each[id].name);

		expose_count(page,
			     LABELS("port", each[id].number, "name", json_string_value(name) ?: "",
				    "driver", dataplane->ports[id].driver),
			     each[id].up);
		json_decref(name);
	}
	COUNTERS_FOREACH(counter, port_counters) {
		char name[sizeof(page->family)];

		snprintf(name, sizeof(name), "port_%s", counter->name);
		expose_counter(page, name, counter->meaning);
		for (uint16_t id = 0; id < dataplane->port_count; id++)
			expose_count(page, LABELS("port", each[id].number),
				     each[id].counts[counter->id]);
	}
	return 0;
}

static void
clear_stats(struct control *control)
{
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		rte_eth_stats_reset(id);
		control->dataplane.ports[id].state.resets = 0;
	}
}

static const struct counter_group counters[] = {{"show port stats", port_counters}, {0}};

static const struct param port_param[] = {PORT_NUMBER_PARAM, {0}};

static const struct param port_or_all[] = {
	{"PORT", &param_text, 0, sizeof(const char *), "all, or a port's number", .choices = "all"},
	{0},
};

static const struct command commands[] = {
	{"show ports", "Show each port's driver, link and addresses", .run = run_show_ports},
	{"show port info N", "Show a port's profile, rings, offloads and filters",
	 .run = run_show_port_info, .params = port_param},
	{"show port stats PORT", "Show the drivers' counters", .run = run_show_port_stats,
	 .params = port_or_all},
	{0},
};

const struct feature feature_show_ports = {
	.commands = commands,
	.counters = counters,
	.metrics = metrics,
	.clear_stats = clear_stats,
};
