/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/policy/rule_names.h"

static int
parse_port(const struct param *param, const char *text, void *field, struct cause *cause)
{
	const int rc = param_quantity.parse(param, text, field, cause);

	*(uint16_t *)field += 1;
	return rc;
}

static void
print_port(const struct param *param, const void *field, FILE *out)
{
	(void)param;
	fprintf(out, "%d", *(const uint16_t *)field - 1);
}

static const struct param_type scope_port = {parse_port, print_port};

/* clang-format off */
#define SCOPE_OPTIONS \
	{"port", &scope_port, PARAM_FIELD(struct rule, scope.port), \
	 "only on this port of 'show ports'", .greatest = MAX_PORTS - 1}, \
	{"vlan", &param_vlan, PARAM_FIELD(struct rule, scope.vlan), \
	 .help = "only on this VLAN: ID, or OUTER.INNER for QinQ"}
/* clang-format on */

const struct param scope_options[] = {SCOPE_OPTIONS, {0}};

const struct param identity_options[] = {
	{"sender-port", &param_quantity, PARAM_FIELD(struct provision, sender_port),
	 "any unless given", .least = 1, .greatest = UINT16_MAX},
	{"reflector", &param_address, PARAM_FIELD(struct provision, reflector),
	 .help = "our address; any unless given"},
	{"reflector-port", &param_quantity, PARAM_FIELD(struct provision, reflector_port),
	 "any unless given", .least = 1, .greatest = UINT16_MAX},
	{"ssid", &param_quantity, PARAM_FIELD(struct provision, ssid), "any unless given",
	 .least = 1, .greatest = UINT16_MAX},
	SCOPE_OPTIONS,
	{0},
};

static struct rule_name
name_rule(const char *address, const struct param *options, const void *rule)
{
	struct rule_name name = {""};
	FILE *out = fmemopen(name.text, sizeof(name.text), "w");

	if (out == NULL)
		return (struct rule_name){"(out of memory)"};
	fputs(address, out);
	params_print(options, params_nonzero(options, rule), rule, out);
	fclose(out);
	return name;
}

struct rule_name
peer_name(const struct peer *peer)
{
	return name_rule(prefix_format(&peer->prefix).text, scope_options, peer);
}

struct rule_name
provision_name(const struct provision *provision)
{
	return name_rule(ip_format(&provision->sender).text, identity_options, provision);
}
