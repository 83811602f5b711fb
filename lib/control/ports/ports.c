/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/ports/ports.h"

#include "control/core/path.h"
#include "control/ports/devices.h"
#include "control/ports/filters.h"
#include "control/ports/mtu.h"
#include "control/ports/profile_file.h"
#include "control/ports/reset.h"

struct port_values {
	uint16_t port;
	uint16_t number;
	uint32_t vlan;
	struct ip_prefix prefix;
	struct port_options options;
	const char *path;
};

#define FIELD(member) PARAM_FIELD(struct port_values, member)

extern const struct feature feature_ports;

#define LATENCY_RANGE .kind = QUANTITY_DURATION, .greatest = NS_PER_MS

/* Each command takes the port's number and one more value. */
/* clang-format off */
#define PORT_AND(...) {PORT_NUMBER_PARAM, {__VA_ARGS__}, {0}}
/* clang-format on */

static const struct param address_params[] =
	PORT_AND("ADDR/LEN", &param_prefix, FIELD(prefix), .help = "an address and its subnet");
static const struct param group_params[] =
	PORT_AND("GROUP", &param_address, FIELD(prefix.addr), .help = "a multicast address");
static const struct param mtu_params[] =
	PORT_AND("MTU", &param_quantity, FIELD(options.mtu), "the largest IP packet", .least = 576,
		 .greatest = MAX_MTU);
static const struct param member_params[] =
	PORT_AND("ID", &param_quantity, FIELD(number), "N + 1 unless given", .least = 1,
		 .greatest = UINT16_MAX);
static const struct param profile_params[] =
	PORT_AND("FILE", &param_text, FIELD(path), .help = "settings as in drivers-cfg");
static const struct param timestamps_params[] =
	PORT_AND("MODE", &param_choice, FIELD(options.timestamps),
		 "hardware fails at start where auto would use software", .least = 1,
		 .choices = TIMESTAMP_MODES);
static const struct param clock_params[] =
	PORT_AND("SOURCE", &param_choice, FIELD(options.clock),
		 "tai or utc if a daemon keeps the NIC's clock so", .least = 1,
		 .choices = PORT_CLOCK_SOURCES);
static const struct param steering_params[] =
	PORT_AND("MODE", &param_choice, FIELD(options.steering),
		 "on fails at start where auto would take all traffic", .least = 1,
		 .choices = STEERING_MODES);
static const struct param ingress_params[] =
	PORT_AND("TIME", &param_quantity, FIELD(options.ingress_latency_ns),
		 "from the wire to where packets are timestamped", LATENCY_RANGE);
static const struct param egress_params[] =
	PORT_AND("TIME", &param_quantity, FIELD(options.egress_latency_ns),
		 "from where packets are timestamped to the wire", LATENCY_RANGE);

static const struct param vlan_option[] = {
	{"vlan", &param_vlan, FIELD(vlan), .help = "ID, or OUTER.INNER for QinQ"}, {0}};

const struct port_options *
port_options_of(const struct config *config)
{
	return config_settings(config, &feature_ports);
}

int
port_command_check(const struct invocation *call, const char *owned)
{
	uint16_t id = *(const uint16_t *)call->values;

	if (call->control == NULL)
		return 0;

	const struct dataplane *dataplane = &call->control->dataplane;

	if (id >= dataplane->port_count)
		return cause_set(call->cause, ENODEV, "there is no port %u; the ports are 0 to %u",
				 id, dataplane->port_count - 1);
	if (owned != NULL && dataplane->ports[id].setup.shared)
		return cause_set(
			call->cause, EINVAL,
			"port %u is an --iface port and follows the kernel's %s; change that with 'ip'",
			id, owned);
	return 0;
}

static struct local_address
address_of(const struct invocation *call)
{
	const struct port_values *values = call->values;

	return (struct local_address){
		.prefix = values->prefix, .port = values->port, .vlan = values->vlan};
}

static int
run_address_add(struct invocation *call)
{
	const struct local_address address = address_of(call);

	if (!ip_is_host(&address.prefix.addr))
		return cause_set(call->cause, EINVAL,
				 "%s cannot be a host's address; for a group use 'port N join'",
				 ip_format(&address.prefix.addr).text);
	return port_command_check(call, NULL)
		       ?: rules_put_address(&call->draft->rules, &address, call->cause);
}

static int
run_join(struct invocation *call)
{
	struct local_address group = address_of(call);

	if (!ip_is_multicast(&group.prefix.addr))
		return cause_set(call->cause, EINVAL, "%s is not a multicast address",
				 ip_format(&group.prefix.addr).text);
	group.prefix.length = 128;
	return port_command_check(call, NULL)
		       ?: rules_put_address(&call->draft->rules, &group, call->cause);
}

static int
run_leave(struct invocation *call)
{
	const struct local_address address = address_of(call);

	if (table_remove(&call->draft->rules.tables[RULES_ADDRESSES], &address) < 0)
		return cause_set(call->cause, ENOENT, "port %u does not have %s%s", address.port,
				 ip_format(&address.prefix.addr).text,
				 address.vlan != 0 ? " on that VLAN" : "");
	return 0;
}

static int
run_address_del(struct invocation *call)
{
	const struct local_address address = address_of(call);
	const bool added =
		table_find(&call->draft->rules.tables[RULES_ADDRESSES], &address) != NULL;

	return port_command_check(call, added ? NULL : "addresses") ?: run_leave(call);
}

static struct port_options *
draft_options(const struct invocation *call)
{
	struct port_options *each_port = draft_settings(call->draft, &feature_ports);

	return &each_port[((const struct port_values *)call->values)->port];
}

/* Sets the field of the port's options that the command's second value describes. */
static int
run_option(struct invocation *call)
{
	struct port_values values = {.options = *draft_options(call)};

	params_merge(&call->command->params[1], 1, call->values, &values);
	*draft_options(call) = values.options;
	return port_command_check(call, call->command->data);
}

static int
run_profile(struct invocation *call)
{
	struct port_options *options = draft_options(call);
	const char *given = ((const struct port_values *)call->values)->path;

	if (path_resolve(call, given, options->profile, sizeof(options->profile)) < 0 ||
	    profile_read(&(struct port_profile){0}, options->profile, call->cause) < 0)
		return -EINVAL;
	return port_command_check(call, NULL);
}

static int
run_micro_session_id(struct invocation *call)
{
	const struct port_values *values = call->values;

	call->draft->rules.ports[values->port].micro_session_id = values->number;
	return port_command_check(call, NULL);
}

/* Returns the name of a setting that has changed but is fixed at start, or NULL. */
static const char *
fixed_setting(const struct port *port, const struct port_options *wanted)
{
	const struct port_options *started = &port->state.options;

	if (!port->setup.shared && port->setup.mtu != mtu_choose(port, wanted))
		return "MTU";
	if (strcmp(started->profile, wanted->profile) != 0)
		return "profile";
	if (started->timestamps != wanted->timestamps)
		return "timestamp mode";
	if (started->clock != wanted->clock)
		return "clock source";
	return started->steering != wanted->steering ? "steering" : NULL;
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	if (control == NULL)
		return 0;
	draft->rules.port_count = control->dataplane.port_count;
	for (uint16_t id = 0; id < draft->rules.port_count; id++) {
		const struct port *port = &control->dataplane.ports[id];
		struct port_rules *rules = &draft->rules.ports[id];
		const char *fixed = fixed_setting(port, &port_options_of(draft)[id]);

		if (fixed != NULL)
			return cause_set(
				cause, EBUSY,
				"the %s of port %u is fixed at start; restart to change it", fixed,
				id);
		memcpy(rules->mac, port->mac, MAC_LEN);
		rules->mtu = port->setup.mtu;
		rules->partial_checksums = port->partial_checksums;
		rules->reassembles = port->reassembles;
		rules->shared = port->setup.shared;
		rules->hears_others = port->setup.profile.hears_others && !port_replays(port);
	}
	return 0;
}

static const struct command commands[] = {
	{"port N address add ADDR/LEN",
	 "Answer at an address; an --iface port has its host's already", COMMAND_CONFIGURES,
	 run_address_add, .params = address_params, .options = {vlan_option}},
	{"port N address del ADDR/LEN", "Take it away", COMMAND_CONFIGURES, run_address_del,
	 .params = address_params, .options = {vlan_option}},
	{"port N join GROUP", "Answer test packets sent to a multicast group", COMMAND_CONFIGURES,
	 run_join, .params = group_params, .options = {vlan_option}},
	{"port N leave GROUP", "Leave the group", COMMAND_CONFIGURES, run_leave,
	 .params = group_params, .options = {vlan_option}},
	{"port N mtu MTU", "Set the MTU of a port that DPDK owns; at start only",
	 COMMAND_CONFIGURES, run_option, .params = mtu_params, .data = "MTU"},
	{"port N profile FILE", "Override its driver's profile; at start only", COMMAND_CONFIGURES,
	 run_profile, .params = profile_params},
	{"port N timestamps MODE", "Choose the source of its timestamps; at start only",
	 COMMAND_CONFIGURES, run_option, .params = timestamps_params},
	{"port N clock SOURCE", "Say how its clock is mapped to system time; at start only",
	 COMMAND_CONFIGURES, run_option, .params = clock_params},
	{"port N steering MODE", "Take only test traffic, by flow rules; at start only",
	 COMMAND_CONFIGURES, run_option, .params = steering_params, .data = "filters"},
	{"port N ingress-latency TIME", "Make its receive times earlier by this much",
	 COMMAND_CONFIGURES, run_option, .params = ingress_params},
	{"port N egress-latency TIME", "Make its transmit times later by this much",
	 COMMAND_CONFIGURES, run_option, .params = egress_params},
	{"port N micro-session-id ID", "Name the port as a member of a LAG (RFC 9534)",
	 COMMAND_CONFIGURES, run_micro_session_id, .params = member_params},
	{0},
};

static void
print_options(unsigned int id, const struct port_options *options, FILE *out)
{
	const struct port_values values = {.options = *options};

	for (const struct command *command = commands; command->syntax != NULL; command++) {
		const char *keyword = command->syntax + strlen("port N ");
		const struct param *value = &command->params[1];

		if (command->run == run_profile && options->profile[0] != '\0') {
			fprintf(out, "port %u profile ", id);
			words_print_quoted(out, options->profile);
			fputc('\n', out);
		}
		if (command->run != run_option || params_nonzero(value, &values) == 0)
			continue;
		fprintf(out, "port %u %.*s ", id, (int)strcspn(keyword, " "), keyword);
		value->type->print(value, (const char *)&values + value->offset, out);
		fputc('\n', out);
	}
}

static void
print(const struct config *config, FILE *out)
{
	const struct local_address *address;

	for (unsigned int id = 0; id < MAX_PORTS; id++) {
		print_options(id, &port_options_of(config)[id], out);
		if (config->rules.ports[id].micro_session_id != 0)
			fprintf(out, "port %u micro-session-id %u\n", id,
				config->rules.ports[id].micro_session_id);
	}
	TABLE_FOREACH(address, &config->rules.tables[RULES_ADDRESSES]) {
		if (address->learned)
			continue;
		if (ip_is_multicast(&address->prefix.addr))
			fprintf(out, "port %u join %s", address->port,
				ip_format(&address->prefix.addr).text);
		else
			fprintf(out, "port %u address add %s", address->port,
				prefix_format(&address->prefix).text);
		param_print_vlan(address->vlan, out);
		fputc('\n', out);
	}
}

/* This runs before the --iface ports are created, which need no arguments from a profile. */
static int
attach(struct control *control, const struct config *config, struct dataplane_setup *setup,
       struct cause *cause)
{
	(void)control;
	(void)setup;
	return devices_add_arguments(port_options_of(config), cause);
}

static int
prepare(struct control *control, const struct config *config, struct dataplane_setup *setup,
	struct cause *cause)
{
	struct dataplane *dataplane = &control->dataplane;
	int rc = 0;

	if (dataplane->port_count == 0)
		return cause_set(
			cause, ENODEV,
			"there is no port; give --iface NAME, or bind a NIC to vfio-pci, or give an EAL --vdev");
	for (uint16_t id = 0; id < dataplane->port_count && rc == 0; id++) {
		const struct port_options *options = &port_options_of(config)[id];
		struct port *port = &dataplane->ports[id];

		port->state.options = *options;
		rc = devices_choose_profile(id, options, &setup->ports[id].profile, cause);
		if (rc < 0 || setup->ports[id].shared)
			continue;
		rc = mtu_ask_kernel(port, &setup->ports[id].profile, options, cause);
		setup->ports[id].mtu = mtu_choose(port, options);
	}
	return rc;
}

static int
start(struct control *control, struct cause *cause)
{
	int rc = 0;

	for (uint16_t id = 0; id < control->dataplane.port_count && rc == 0; id++)
		rc = reset_watch(&control->dataplane.ports[id], cause);
	return rc;
}

static void
published(struct control *control)
{
	for (uint16_t id = 0; id < control->dataplane.port_count; id++)
		filters_follow(&control->dataplane.ports[id], control->rules);
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	int rc = 0;

	for (uint16_t id = 0; id < control->dataplane.port_count && rc == 0; id++)
		rc = filters_acquire(&control->dataplane.ports[id], &draft->rules, cause);
	return rc;
}

static void
settle(struct control *control)
{
	for (uint16_t id = 0; id < control->dataplane.port_count; id++)
		filters_settle(&control->dataplane.ports[id], control->rules);
}

static void
stop(struct control *control)
{
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		reset_unwatch(&control->dataplane.ports[id]);
		filters_release(&control->dataplane.ports[id]);
	}
}

const struct feature feature_ports = {
	.commands = commands,
	.settings_size = MAX_PORTS * sizeof(struct port_options),
	.print = print,
	.attach = attach,
	.prepare = prepare,
	.start = start,
	.stop = stop,
	.finish = finish,
	.acquire = acquire,
	.published = published,
	.settle = settle,
};
