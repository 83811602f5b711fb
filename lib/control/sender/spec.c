/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/spec.h"

#include <rte_random.h>

#include "control/core/path.h"
#include "crypto/secret.h"
#include "shell/command.h"

#define FIELD(member) PARAM_FIELD(struct sender_spec, member)

/* stamp-ping refuses these with `light`. Released configurations may have them, so accept them. */
#define TOLERATED_WITH_LIGHT                                                                       \
	(PROBE_BIT(SSID) | PROBE_BIT(REPLY_DSCP) | PROBE_BIT(REPLY_ECN) | PROBE_BIT(REPLY_INTERVAL))

/* An imported sender remembers as few probes as if it were one of so many sessions. */
#define MANY_SESSIONS 4096

_Static_assert(sizeof(struct sender_spec) + sizeof(void *) <=
		       sizeof(((struct parsed_command *)0)->values),
	       "a spec is its command's values");

struct own_key {
	char sender[SENDER_NAME_SIZE];
	struct key key;
};

extern const struct feature feature_own_keys;

const struct param sender_params[] = {
	{"port", &param_quantity, FIELD(port), "the DPDK port", .greatest = MAX_PORTS - 1,
	 .preset = "0", .argument = "N"},
	{"vlan", &param_vlan, FIELD(vlan), "the VLAN, or two for QinQ", .argument = "ID[.ID]"},
	{"worker", &param_quantity, FIELD(worker), "which of the port's workers sends",
	 .greatest = RTE_MAX_LCORE - 1, .preset = "0", .argument = "N"},
	{"source", &param_address, FIELD(source),
	 "one of the port's addresses; by default the nearest", .argument = "ADDR"},
	{"mac", &param_mac, FIELD(mac), "the next hop; by default it is looked up",
	 .argument = "MAC"},
	{"sessions", &param_quantity, FIELD(sessions), "each with the next source port and SSID",
	 .least = 1, .greatest = MAX_SENDER_SESSIONS, .preset = "1", .argument = "COUNT"},
	{PROBE_PORT_PARAM("dst-port", FIELD(dst_port))},
	{"key-file", &param_text, FIELD(key_file), "authenticated mode, with this key in hex",
	 .argument = "PATH"},
	{"auth", &param_name, FIELD(auth), "authenticated mode, with a key from 'key add'",
	 .argument = "KEY", .names = "key"},
	{"hmac-tlv", &param_name, FIELD(hmac_tlv), "the HMAC TLV alone, with such a key",
	 .argument = "KEY", .names = "key"},
	{"timestamp", &param_choice, FIELD(timestamp), "another way to give ptp",
	 .choices = "ntp|ptp", .argument = "FORMAT"},
	{"sla", &param_title, FIELD(sla), "judge each interval by this, from 'sla set'",
	 .argument = "NAME", .names = "SLA"},
	{"sheet", &param_title, FIELD(sheet), "it belongs to this sheet; 'sender import' sets it",
	 .argument = "NAME"},
	{"labels", &param_text, FIELD(labels), "for metrics and reports, as a JSON object",
	 .argument = "JSON"},
	{0},
};

uint64_t
sender_param_bit(const char *name)
{
	return params_bit(sender_params, params_find(sender_params, name));
}

/* The port, the format of timestamps and the number of sessions can each be given in two ways. */
static int
merge_spellings(struct sender_spec *spec, struct cause *cause)
{
	if (spec->target.port != 0) {
		if (spec->given & sender_param_bit("dst-port") &&
		    spec->dst_port != spec->target.port)
			return cause_set(cause, EINVAL, "the port is given twice, as %u and as %u",
					 spec->target.port, spec->dst_port);
		spec->dst_port = spec->target.port;
	}
	if (spec->given & sender_param_bit("timestamp") && spec->probe.given & PROBE_BIT(PTP))
		return cause_set(cause, EINVAL, "give ptp or timestamp, not both");
	if (spec->probe.given & PROBE_BIT(PATHS)) {
		if (spec->given & sender_param_bit("sessions"))
			return cause_set(cause, EINVAL, "give paths or sessions, not both");
		spec->sessions = spec->probe.paths;
	}
	return 0;
}

static int
read_own_key(struct sender_spec *spec, const struct invocation *call)
{
	struct own_key own = {0};
	struct secret secret;
	int rc = path_resolve(call, spec->key_file, own.key.path, sizeof(own.key.path))
			 ?: secret_read_file(own.key.path, &secret, call->cause);

	if (rc == 0) {
		memcpy(own.sender, spec->name, sizeof(own.sender));
		key_set_secret(&own.key, secret.bytes, secret.length);
		spec->own_key = own.key.fingerprint;
		rc = table_put(draft_table(call->draft, &feature_own_keys), &own, call->cause);
	}
	spec->key_file = NULL;
	explicit_bzero(&secret, sizeof(secret));
	explicit_bzero(&own, sizeof(own));
	return rc;
}

void
sender_spec_forget_key(struct config *draft, const struct sender_spec *spec)
{
	table_remove(draft_table(draft, &feature_own_keys), spec->name);
}

int
sender_spec_complete(struct sender_spec *spec, const struct invocation *call)
{
	const uint64_t keys = call->given[SPEC_SENDER] &
			      (sender_param_bit("key-file") | sender_param_bit("auth") |
			       sender_param_bit("hmac-tlv"));
	const struct ip_addr *target = &spec->target.addr;
	const bool named = spec->target.host[0] != '\0';
	struct cause *cause = call->cause;

	copy_tail(spec->origin, sizeof(spec->origin), call->origin.text);
	spec->given = call->given[SPEC_SENDER] & ~sender_param_bit("labels");
	spec->aliased = call->aliased[SPEC_PROBE];
	spec->probe.given = call->given[SPEC_PROBE];
	spec->negotiation.given = call->given[SPEC_NEGOTIATION];
	if (!(spec->probe.given & PROBE_BIT(SSID)))
		spec->probe.ssid = probe_options_default().ssid;

	struct probe_options strict = spec->probe;

	if (strict.given & PROBE_BIT(LIGHT))
		strict.given &= ~TOLERATED_WITH_LIGHT;
	if (probe_options_check(&strict, "", cause) < 0 || merge_spellings(spec, cause) < 0)
		return -EINVAL;
	if (!named && !ip_is_host(target))
		return cause_set(
			cause, EINVAL,
			"%s is not one host's address; stamp-ping can probe a multicast group",
			ip_format(target).text);
	if (!ip_is_unspecified(&spec->source) &&
	    ((!named && ip_is_v4(&spec->source) != ip_is_v4(target)) || !ip_is_host(&spec->source)))
		return cause_set(cause, EINVAL,
				 "the source must be a host's address of the target's family");
	if ((keys & (keys - 1)) != 0)
		return cause_set(
			cause, EINVAL,
			"give one of key-file, auth and hmac-tlv: authenticated mode signs the TLVs too");
	return keys == sender_param_bit("key-file") ? read_own_key(spec, call) : 0;
}

/* Returns the given options that matter apart from their value: flags, and those that add a TLV. */
static uint64_t
switches_of(const struct sender_spec *spec)
{
	uint64_t switches = 0;

	PARAMS_FOREACH(param, probe_params)
		if (param->type == &param_flag || param->tag != 0)
			switches |= params_bit(probe_params, param);
	return spec->probe.given & switches;
}

bool
sender_spec_equal(const struct sender_spec *a, const struct sender_spec *b)
{
	PARAMS_FOREACH(param, sender_params)
		if (param->offset < offsetof(struct sender_spec, sla) &&
		    memcmp((const char *)a + param->offset, (const char *)b + param->offset,
			   param->size) != 0)
			return false;
	return strcmp(a->name, b->name) == 0 && ip_equal(&a->target.addr, &b->target.addr) &&
	       strcmp(a->target.host, b->target.host) == 0 && switches_of(a) == switches_of(b) &&
	       params_equal(probe_params, a, b) && a->negotiation.given == b->negotiation.given &&
	       a->negotiation.modes == b->negotiation.modes &&
	       a->negotiation.test_port == b->negotiation.test_port &&
	       strcmp(a->negotiation.user, b->negotiation.user) == 0 && a->own_key == b->own_key;
}

const struct key *
sender_spec_key(const struct sender_spec *spec, const struct config *whole)
{
	if (spec->own_key == 0)
		return rules_key(&whole->rules, spec->auth)
			       ?: rules_key(&whole->rules, spec->hmac_tlv);

	const struct own_key *own = table_find(config_table(whole, &feature_own_keys), spec->name);

	return own != NULL ? &own->key : NULL;
}

/* In released configurations, `reply-interval` adds no TLV unless another option asks for one. */
static struct probe_options
without_lone_reply_interval(struct probe_options probe)
{
	if (!(probe.given & (PROBE_BIT(REPLY_COUNT) | PROBE_BIT(REPLY_SIZE))))
		probe.given &= ~PROBE_BIT(REPLY_INTERVAL);
	return probe;
}

int
sender_spec_config(const struct sender_spec *spec, const struct config *whole,
		   struct sender_config *config, struct cause *cause)
{
	const char *key_name = spec->auth[0] != '\0' ? spec->auth : spec->hmac_tlv;
	const struct key *key = sender_spec_key(spec, whole);
	struct probe_options probe = without_lone_reply_interval(spec->probe);

	/* Until its session has terms, a negotiated sender is like a light one. */
	probe.given |= spec->negotiation.given != 0 ? PROBE_BIT(LIGHT) : 0;
	if (key_name[0] != '\0' && key == NULL)
		return cause_set(cause, ENOENT, "sender %s needs the key '%s'", spec->name,
				 words_safe_to_echo(key_name));
	*config = probe_options_config(&probe, sender_spec_is_pooled(spec) ? MANY_SESSIONS
									   : spec->sessions);
	if (spec->timestamp == TIMESTAMP_PTP)
		config->timestamp_format = TIMESTAMP_PTP;
	config->authenticated = key != NULL && spec->hmac_tlv[0] == '\0';
	config->key = key != NULL ? &key->hmac : NULL;
	return sender_config_check(config, cause);
}

int
sender_spec_source(const struct sender_spec *spec, const struct rules *rules,
		   const struct sender_config *config, const struct ip_addr *target,
		   struct ip_addr *source, struct cause *cause)
{
	const struct local_address *nearest =
		rules_source_for(rules, spec->port, spec->vlan, target);
	const bool chosen = !ip_is_unspecified(&spec->source);

	if (!ip_is_host(target))
		return cause_set(cause, EINVAL, "%s is not one host's address",
				 ip_format(target).text);
	if (nearest == NULL)
		return cause_set(cause, EADDRNOTAVAIL, "port %u has no address to reach %s from",
				 spec->port, ip_format(target).text);
	if (chosen && !rules_port_has(rules, spec->port, spec->vlan, &spec->source))
		return cause_set(cause, EADDRNOTAVAIL, "port %u does not have the address %s",
				 spec->port, ip_format(&spec->source).text);
	if (ip_header_length(target) + UDP_HEADER_LEN + sender_config_max_length(config) >
	    rules->ports[spec->port].mtu)
		return cause_set(cause, EMSGSIZE,
				 "probes of that size are too large for port %u's MTU of %u",
				 spec->port, rules->ports[spec->port].mtu);
	*source = chosen ? spec->source : nearest->prefix.addr;
	return 0;
}

int
sender_spec_setup(const struct sender_spec *spec, const struct config *whole,
		  struct sender_setup *setup, struct cause *cause)
{
	const struct rules *rules = &whole->rules;
	struct envelope *envelope = &setup->envelope;

	*setup = (struct sender_setup){
		.envelope = {.protocol = IPPROTO_UDP,
			     .ident = ip_is_v4(&spec->target.addr) ? IPV4_DONT_FRAGMENT : 0,
			     .dst = spec->target.addr},
		.port = spec->port,
		.first_port = spec->probe.source_port,
		.dst_port = spec->dst_port,
		.sessions = spec->sessions,
		.negotiated = spec->negotiation.given != 0,
		.rotates = spec->probe.given & PROBE_BIT(PATHS),
	};
	if (sender_spec_config(spec, whole, &setup->config, cause) < 0 ||
	    (spec->target.host[0] == '\0' &&
	     sender_spec_source(spec, rules, &setup->config, &envelope->dst, &envelope->src,
				cause) < 0))
		return -EINVAL;
	setup->config.seed = rte_rand();
	setup->any_ssid = setup->config.format == SENDER_STAMP && !setup->config.authenticated &&
			  !(spec->probe.given & PROBE_BIT(SSID));
	envelope->tag_count = vlan_write_tags(envelope->tags, spec->vlan);
	memcpy(envelope->src_mac, rules->ports[spec->port].mac, MAC_LEN);
	memcpy(envelope->dst_mac, spec->mac, MAC_LEN);
	return 0;
}

const struct sender_spec *
sender_spec_find(const struct config *config, const char *name, struct cause *cause)
{
	struct sender_spec key;

	snprintf(key.name, sizeof(key.name), "%s", name);

	const struct sender_spec *spec = table_find(sender_specs(config), &key);

	if (spec == NULL)
		cause_write(cause, "there is no sender %s", name);
	return spec;
}

static int
compare_specs(const void *a, const void *b)
{
	return table_compare_names(((const struct sender_spec *)a)->name,
				   ((const struct sender_spec *)b)->name);
}

static const struct table_type specs = {"senders", MAX_SENDERS, sizeof(struct sender_spec),
					compare_specs};

const struct feature feature_sender_specs = {.table_type = &specs};

static const struct table_type own_keys = {"senders", MAX_SENDERS, sizeof(struct own_key),
					   table_compare_names};

const struct feature feature_own_keys = {.table_type = &own_keys};
