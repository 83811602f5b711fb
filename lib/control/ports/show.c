/* SPDX-License-Identifier: BSD-3-Clause */
/* The `show port` and `clear port` commands, and the ports' metrics. */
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

/** The ports that a command is about. It is all of them if the command has no such value. */
struct port_choice {
	bool only_one;
	uint16_t id;
};

static int
parse_port_choice(const struct param *param, const char *text, void *field, struct cause *cause)
{
	uint64_t id;

	(void)param;
	if (strcasecmp(text, "all") == 0)
		return 0;
	if (quantity_parse(QUANTITY_COUNT, text, 0, MAX_PORTS - 1, &id, cause) < 0)
		return cause_set(cause, EINVAL,
				 "'%s' is not all, or a port's number from 'show ports'",
				 words_safe_to_echo(text));
	*(struct port_choice *)field = (struct port_choice){true, id};
	return 0;
}

/* Returns the end of the range of chosen ports, and sets its start. Returns 0 if there is no such
 * port. */
static uint16_t
chosen_ports(const struct invocation *call, uint16_t *first)
{
	const struct port_choice *choice = call->values;
	const uint16_t count = call->control->dataplane.port_count;

	*first = choice->id;
	if (choice->id < count)
		return choice->only_one ? choice->id + 1 : count;
	cause_write(call->cause, "there is no port %u; the ports are 0 to %d", choice->id,
		    count - 1);
	return 0;
}

/* Makes the command's result of a row for each chosen port. Returns the rows, or NULL and a cause.
 */
static json_t *
describe_chosen(struct invocation *call, json_t *(*describe)(struct control *control, uint16_t id))
{
	uint16_t id;
	const uint16_t end = chosen_ports(call, &id);

	if (end == 0)
		return NULL;

	json_t *rows = json_array();

	for (; id < end; id++) {
		json_array_append_new(rows, describe(call->control, id));
		task_pause();
	}
	call->data = json_pack("{so}", "ports", rows);
	if (call->data == NULL)
		cause_write(call->cause, "out of memory");
	return json_get(call->data, "ports");
}

/* The command's `data` names the columns. */
static int
run_show_ports(struct invocation *call)
{
	json_t *rows = describe_chosen(call, describe_port);

	if (rows == NULL)
		return -ENODEV;
	render_table(rows, call->command->data, call->out);
	return 0;
}

static int
show_each(struct invocation *call, json_t *(*describe)(struct control *control, uint16_t id))
{
	json_t *rows = describe_chosen(call, describe), *row;
	size_t i;

	json_array_foreach(rows, i, row) {
		fputs(i > 0 ? "\n" : "", call->out);
		render_fields(row, call->out);
	}
	return rows != NULL ? 0 : -ENODEV;
}

static int
run_show_port_info(struct invocation *call)
{
	const int rc = show_each(call, describe_port);
	json_t *all = call->data;

	/* The result for one port is its object, and not a list of one. */
	if (rc == 0 && ((const struct port_choice *)call->values)->only_one) {
		call->data = json_incref(json_array_get(json_get(all, "ports"), 0));
		json_decref(all);
	}
	return rc;
}

static json_t *
describe_counters(struct control *control, uint16_t id)
{
	return json_put_counters(json_pack("{si}", "port", id), port_counters,
				 observe_port(control, id).counts);
}

#define COLUMN(id, name, meaning) " " name

static int
run_show_port_stats(struct invocation *call)
{
	json_t *rows = describe_chosen(call, describe_counters);

	if (rows == NULL)
		return -ENODEV;
	render_table(rows, "port" PORT_COUNTERS(COLUMN), call->out);
	return 0;
}

/* Returns null if the driver will not tell. */
static json_t *
read_xstats(uint16_t id)
{
	const int room = MAX(rte_eth_xstats_get_names(id, NULL, 0), 0);
	struct rte_eth_xstat_name *names = calloc(room + 1, sizeof(*names));
	struct rte_eth_xstat *values = calloc(room + 1, sizeof(*values));
	const int count =
		names != NULL && values != NULL && rte_eth_xstats_get_names(id, names, room) == room
			? rte_eth_xstats_get(id, values, room)
			: -1;
	json_t *xstats = count > 0 && count <= room ? json_object() : json_null();

	for (int i = 0; i < count && count <= room; i++)
		if (values[i].id < (uint64_t)room)
			json_put_int(xstats, names[values[i].id].name, JSON_INT(values[i].value));
	free(names);
	free(values);
	return xstats;
}

static json_t *
describe_xstats(struct control *control, uint16_t id)
{
	(void)control;
	return json_pack("{si so}", "port", id, "xstats", read_xstats(id));
}

static int
run_show_port_xstats(struct invocation *call)
{
	return show_each(call, describe_xstats);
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
clear_port(struct control *control, uint16_t id)
{
	rte_eth_stats_reset(id);
	control->dataplane.ports[id].state.resets = 0;
	FEATURES_FOREACH(feature)
		if (feature->clear_port != NULL)
			feature->clear_port(control, id);
}

static void
clear_stats(struct control *control)
{
	for (uint16_t id = 0; id < control->dataplane.port_count; id++)
		clear_port(control, id);
}

/* Most drivers cannot zero the extended counters and keep the basic ones, so those always go. */
static int
clear_chosen(struct invocation *call, bool extended)
{
	uint16_t id;
	const uint16_t end = chosen_ports(call, &id);

	for (; id < end; id++) {
		if (extended)
			rte_eth_xstats_reset(id);
		clear_port(call->control, id);
	}
	return end > 0 ? 0 : -ENODEV;
}

static int
run_clear_port_stats(struct invocation *call)
{
	return clear_chosen(call, false);
}

static int
run_clear_port_xstats(struct invocation *call)
{
	return clear_chosen(call, true);
}

static const struct counter_group counters[] = {{"show port stats", port_counters}, {0}};

static const struct param_type port_choice = {.parse = parse_port_choice};

static const struct param port_or_all[] = {
	{"PORT", &port_choice, 0, sizeof(struct port_choice), "all, or a port's number",
	 .choices = "all"},
	{0},
};

static const struct command commands[] = {
	{"show ports", "Show each port's driver, link and addresses", .run = run_show_ports,
	 .data = "port name driver link mac mtu queues addresses"},
	{"show port summary PORT", "Show a port's MAC address, driver, link and speed",
	 .run = run_show_ports, .params = port_or_all,
	 .data = "port mac name driver link speed_mbit"},
	{"show port info PORT", "Show a port's profile, rings, offloads and filters",
	 .run = run_show_port_info, .params = port_or_all},
	{"show port stats PORT", "Show the drivers' counters", .run = run_show_port_stats,
	 .params = port_or_all},
	{"show port xstats PORT", "Show the drivers' extended counters",
	 .run = run_show_port_xstats, .params = port_or_all},
	{"clear port stats PORT", "Zero the drivers' counters", .run = run_clear_port_stats,
	 .params = port_or_all},
	{"clear port xstats PORT", "Zero their extended counters too", .run = run_clear_port_xstats,
	 .params = port_or_all},
	{0},
};

const struct feature feature_show_ports = {
	.commands = commands,
	.counters = counters,
	.metrics = metrics,
	.clear_stats = clear_stats,
};
