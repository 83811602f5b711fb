/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/gateways.h"

#include "control/ports/ports.h"

struct gateway_values {
	uint16_t port;
	uint32_t vlan;
	struct ip_addr addr;
};

extern const struct feature feature_gateways;

/* A link has one gateway for each address family. */
static int
compare_gateways(const void *left, const void *right)
{
	const struct gateway *a = left, *b = right;

	return ORDER(a->port, b->port) ?: ORDER(a->vlan, b->vlan) ?: ORDER(ip_size(&a->addr), ip_size(&b->addr));
}

static const struct table_type gateways = {"gateways", 8192, sizeof(struct gateway),
					   compare_gateways};

const struct table *
gateways_of(const struct config *config)
{
	return config_table(config, &feature_gateways);
}

static struct gateway
gateway_of(const struct invocation *call)
{
	const struct gateway_values *values = call->values;

	return (struct gateway){values->addr, values->port, values->vlan};
}

static int
run_gateway_add(struct invocation *call)
{
	const struct gateway gateway = gateway_of(call);

	if (!ip_is_host(&gateway.addr))
		return cause_set(call->cause, EINVAL, "%s cannot be a router's address",
				 ip_format(&gateway.addr).text);
	return port_command_check(call, "routes")
		       ?: table_put(draft_table(call->draft, &feature_gateways), &gateway,
				    call->cause);
}

static int
run_gateway_del(struct invocation *call)
{
	const struct gateway gateway = gateway_of(call);
	struct table *table = draft_table(call->draft, &feature_gateways);
	const struct gateway *old = table_find(table, &gateway);

	if (old == NULL || !ip_equal(&old->addr, &gateway.addr))
		return cause_set(call->cause, ENOENT, "%s is not a gateway there",
				 ip_format(&gateway.addr).text);
	return table_remove(table, &gateway);
}

static void
print(const struct config *config, FILE *out)
{
	const struct gateway *gateway;

	TABLE_FOREACH(gateway, gateways_of(config)) {
		fprintf(out, "port %u gateway add %s", gateway->port,
			ip_format(&gateway->addr).text);
		param_print_vlan(gateway->vlan, out);
		fputc('\n', out);
	}
}

static const struct param gateway_params[] = {
	PORT_NUMBER_PARAM,
	{"ADDR", &param_address, PARAM_FIELD(struct gateway_values, addr),
	 .help = "a router on the link"},
	{0},
};

static const struct param vlan_option[] = {
	{"vlan", &param_vlan, PARAM_FIELD(struct gateway_values, vlan),
	 .help = "ID, or OUTER.INNER for QinQ"},
	{0},
};

static const struct command commands[] = {
	{"port N gateway add ADDR", "Name its router, for packets that are not plain replies",
	 COMMAND_CONFIGURES, run_gateway_add, .params = gateway_params, .options = {vlan_option}},
	{"port N gateway del ADDR", "Forget the router", COMMAND_CONFIGURES, run_gateway_del,
	 .params = gateway_params, .options = {vlan_option}},
	{0},
};

const struct feature feature_gateways = {
	.commands = commands, .table_type = &gateways, .print = print};
