/* SPDX-License-Identifier: BSD-3-Clause */
/* `peer` and `session`: who is answered, and how. */
#include "control/policy/settings.h"

/* This and struct provision start with the settings, so that settings_options describes both. */
struct peer_values {
	struct settings settings;
	struct ip_prefix prefix;
};

_Static_assert(offsetof(struct provision, settings) == 0, "a provision is its command's values");

static const struct param peer_params[] = {
	{"PREFIX", &param_prefix, PARAM_FIELD(struct peer_values, prefix),
	 .help = "the senders' addresses; the longest prefix wins"},
	{0},
};

static const struct param session_params[] = {
	{"SENDER", &param_address, PARAM_FIELD(struct provision, sender),
	 .help = "the Session-Sender's address"},
	{0},
};

static const struct param identity_options[] = {
	{"sender-port", &param_quantity, PARAM_FIELD(struct provision, sender_port),
	 "any unless given", .least = 1, .greatest = UINT16_MAX},
	{"reflector", &param_address, PARAM_FIELD(struct provision, reflector),
	 .help = "our address; any unless given"},
	{"reflector-port", &param_quantity, PARAM_FIELD(struct provision, reflector_port),
	 "any unless given", .least = 1, .greatest = UINT16_MAX},
	{"ssid", &param_quantity, PARAM_FIELD(struct provision, ssid), "any unless given",
	 .least = 1, .greatest = UINT16_MAX},
	{0},
};

static int
check_keys_exist(const struct rules *rules, const struct settings *settings, struct cause *cause)
{
	const struct key_names *lists[] = {&settings->auth, &settings->hmac_tlv};

	for (size_t i = 0; i < ARRAY_SIZE(lists) * KEYS_AT_ONCE; i++) {
		const char *name = lists[i / KEYS_AT_ONCE]->names[i % KEYS_AT_ONCE];

		if (name[0] != '\0' && rules_key(rules, name) == NULL)
			return cause_set(cause, ENOENT,
					 "there is no key '%s'; give 'key add' first",
					 words_safe_to_echo(name));
	}
	return 0;
}

/*
 * Warns a user at the shell who adds a prefix without a key inside one that needs a key. The new
 * prefix inherits nothing, which is easy to forget.
 */
static void
warn_if_key_is_lifted(const struct invocation *call, const struct peer *peer)
{
	const struct config *running = call->control != NULL ? call->control->config : NULL;

	if (running != NULL && call->out != stdout && peer->settings.auth.names[0][0] == '\0' &&
	    peer->settings.access != ACCESS_DENY &&
	    running->rules.policies[rules_peer_policy(&running->rules, &peer->prefix.addr)]
			    .auth[0] != NULL)
		fprintf(call->out,
			"warning: %s no longer needs a key; a new prefix inherits no settings\n",
			prefix_format(&peer->prefix).text);
}

static int
run_peer_set(struct invocation *call)
{
	const struct peer_values *values = call->values;
	struct rules *rules = &call->draft->rules;
	struct peer peer = {.prefix = prefix_network(&values->prefix),
			    .settings = default_settings};
	const struct peer *old = table_find(&rules->tables[RULES_PEERS], &peer);

	/* 192.0.2.7/24 could mean the host or the network, so refuse it rather than guess. */
	if (!ip_equal(&peer.prefix.addr, &values->prefix.addr))
		return cause_set(call->cause, EINVAL, "%s has host bits set; did you mean %s?",
				 prefix_format(&values->prefix).text,
				 prefix_format(&peer.prefix).text);
	if (old != NULL) {
		peer.given = old->given;
		peer.settings = old->settings;
		atomic_init(&peer.buckets.trains.paid_at,
			    atomic_load(&old->buckets.trains.paid_at));
	}
	peer.given |= call->given[0];
	params_merge(settings_options, call->given[0], &values->settings, &peer.settings);
	if (old == NULL)
		warn_if_key_is_lifted(call, &peer);
	/* A bucket's level is stored as a time, which is wrong at another rate, so refill it. */
	if (old != NULL &&
	    old->settings.train_limit.bits_per_s != peer.settings.train_limit.bits_per_s)
		atomic_init(&peer.buckets.trains.paid_at, 0);
	return check_keys_exist(rules, &peer.settings, call->cause) ?: settings_check(&peer.settings, &peer.prefix, call->cause)
		?: table_put(&rules->tables[RULES_PEERS], &peer, call->cause);
}

static int
run_peer_del(struct invocation *call)
{
	const struct peer_values *values = call->values;

	if (table_remove(&call->draft->rules.tables[RULES_PEERS], &values->prefix) < 0)
		return cause_set(call->cause, ENOENT, "there is no peer %s",
				 prefix_format(&values->prefix).text);
	return 0;
}

static int
run_session_add(struct invocation *call)
{
	struct provision provision = *(const struct provision *)call->values;
	struct rules *rules = &call->draft->rules;

	if (!ip_is_host(&provision.sender))
		return cause_set(call->cause, EINVAL, "%s cannot be a sender's address",
				 ip_format(&provision.sender).text);
	if (!ip_is_unspecified(&provision.reflector) &&
	    ip_is_v4(&provision.reflector) != ip_is_v4(&provision.sender))
		return cause_set(call->cause, EINVAL,
				 "the sender and the reflector must both be IPv4 or both IPv6");
	if (table_find(&rules->tables[RULES_PROVISIONS], &provision) != NULL)
		return cause_set(call->cause, EEXIST,
				 "that session is already provisioned; give 'session del' first");
	provision.given = call->given[1];
	return check_keys_exist(rules, &provision.settings, call->cause)
		       ?: table_put(&rules->tables[RULES_PROVISIONS], &provision, call->cause);
}

static int
run_session_del(struct invocation *call)
{
	if (table_remove(&call->draft->rules.tables[RULES_PROVISIONS], call->values) < 0)
		return cause_set(
			call->cause, ENOENT,
			"no session is provisioned with exactly those addresses, ports and SSID");
	return 0;
}

/*
 * Gives each provisioned session its peer's settings where it has none of its own. Leaving out
 * `auth` must not exempt a session from the peer's key.
 */
static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	struct rules *rules = &draft->rules;
	struct table *provisions = &rules->tables[RULES_PROVISIONS];
	const struct provision *provision;

	(void)control;
	if (provisions->count > 0 && rules_seal(rules) < 0)
		return out_of_memory(cause);
	TABLE_FOREACH(provision, provisions) {
		struct provision merged = {0};

		memcpy(&merged, provision, offsetof(struct provision, buckets));
		memcpy(&merged.settings,
		       rules->policies[rules_peer_policy(rules, &provision->sender)].settings,
		       sizeof(merged.settings));
		params_merge(settings_options, provision->given, &provision->settings,
			     &merged.settings);
		if (!params_equal(settings_options, &merged.settings, &provision->settings) &&
		    table_put(provisions, &merged, cause) < 0)
			return -ENOMEM;
	}
	return 0;
}

static void
print(const struct config *config, FILE *out)
{
	const struct provision *provision;
	const struct peer *peer;

	TABLE_FOREACH(peer, &config->rules.tables[RULES_PEERS]) {
		fprintf(out, "peer set %s", prefix_format(&peer->prefix).text);
		params_print(settings_options, peer->given, &peer->settings, out);
		fputc('\n', out);
	}
	TABLE_FOREACH(provision, &config->rules.tables[RULES_PROVISIONS]) {
		fprintf(out, "session add %s", ip_format(&provision->sender).text);
		params_print(identity_options, params_nonzero(identity_options, provision),
			     provision, out);
		params_print(settings_options, provision->given, &provision->settings, out);
		fputc('\n', out);
	}
}

static const struct command commands[] = {
	{"peer set PREFIX", "Set the policy for senders in a prefix",
	 COMMAND_CONFIGURES | COMMAND_NEEDS_OPTION, run_peer_set, .params = peer_params,
	 .options = {settings_options}},
	{"peer del PREFIX", "Remove a policy", COMMAND_CONFIGURES, run_peer_del,
	 .params = peer_params},
	{"session add SENDER", "Provision a session", COMMAND_CONFIGURES, run_session_add,
	 .params = session_params, .options = {identity_options, settings_options}},
	{"session del SENDER", "Remove a provisioned session", COMMAND_CONFIGURES, run_session_del,
	 .params = session_params, .options = {identity_options}},
	{0},
};

const struct feature feature_peers = {.commands = commands, .print = print, .finish = finish};
