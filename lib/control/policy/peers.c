/* SPDX-License-Identifier: BSD-3-Clause */
/* `peer` and `session`: who is answered, and how. */
#include "control/policy/doors.h"
#include "control/policy/rule_names.h"
#include "reflect/settings.h"

_Static_assert(offsetof(struct peer, rule.settings) == 0 &&
		       offsetof(struct provision, rule.settings) == 0,
	       "a rule is its command's values, so that settings_options describes it");

static const struct param peer_params[] = {
	{"PREFIX", &param_prefix, PARAM_FIELD(struct peer, prefix),
	 .help = "the senders' addresses; the narrowest scope wins, then the longest prefix"},
	{0},
};

static const struct param session_params[] = {
	{"SENDER", &param_address, PARAM_FIELD(struct provision, sender),
	 .help = "the Session-Sender's address"},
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

static int
check_rule(const struct invocation *call, const struct rule *rule)
{
	const int port = rule->scope.port - 1;

	if (call->control != NULL && port >= call->control->dataplane.port_count)
		return cause_set(call->cause, ENODEV, "there is no port %d; the ports are 0 to %u",
				 port, call->control->dataplane.port_count - 1);
	return check_keys_exist(&call->draft->rules, &rule->settings, call->cause);
}

static int
run_peer_set(struct invocation *call)
{
	const struct peer *values = call->values;
	struct rules *rules = &call->draft->rules;
	struct peer peer = {{default_settings, .scope = values->rule.scope},
			    prefix_network(&values->prefix)};
	const struct peer *old = table_find(&rules->tables[RULES_PEERS], &peer);
	const bool is_new = old == NULL;

	/* 192.0.2.7/24 could mean the host or the network, so refuse it rather than guess. */
	if (!ip_equal(&peer.prefix.addr, &values->prefix.addr))
		return cause_set(call->cause, EINVAL, "%s has host bits set; did you mean %s?",
				 prefix_format(&values->prefix).text,
				 prefix_format(&peer.prefix).text);
	if (call->given[0] == 0)
		return cause_set(
			call->cause, EINVAL,
			"'peer set PREFIX' needs a setting and its value; 'help peer' lists them");
	if (!is_new) {
		peer.rule.given = old->rule.given;
		peer.rule.settings = old->rule.settings;
	}
	peer.rule.given |= call->given[0];
	params_merge(settings_options, call->given[0], &values->rule.settings, &peer.rule.settings);

	const int rc = check_rule(call, &peer.rule) ?: settings_check(&peer.rule.settings, &peer.prefix, call->cause)
		?: table_put(&rules->tables[RULES_PEERS], &peer, call->cause);

	/* A file is reviewed as a whole, since a later line may close what this one leaves open. */
	if (rc == 0 && call->origin.text[0] == '\0')
		doors_check_change(rules, &peer, is_new, call->given[0], call->out);
	return rc;
}

static int
run_peer_del(struct invocation *call)
{
	struct rules *rules = &call->draft->rules, *before = malloc(sizeof(*before));

	if (before == NULL)
		return out_of_memory(call->cause);
	rules_copy(before, rules);

	const int rc = table_remove(&rules->tables[RULES_PEERS], call->values);

	if (rc == 0 && call->origin.text[0] == '\0')
		doors_check_removal(before, rules, call->values, call->out);
	rules_free(before);
	free(before);
	if (rc == -ENOENT)
		return cause_set(call->cause, ENOENT, "there is no peer %s",
				 peer_name(call->values).text);
	return rc < 0 ? out_of_memory(call->cause) : 0;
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
	provision.rule.given = call->given[1];
	return check_rule(call, &provision.rule)
		       ?: table_put(&rules->tables[RULES_PROVISIONS], &provision, call->cause);
}

static int
run_session_del(struct invocation *call)
{
	if (table_remove(&call->draft->rules.tables[RULES_PROVISIONS], call->values) < 0)
		return cause_set(
			call->cause, ENOENT,
			"no session is provisioned with exactly those addresses, ports, SSID and scope");
	return 0;
}

static void
review(const struct config *config)
{
	doors_check_all(&config->rules);
}

static void
print(const struct config *config, FILE *out)
{
	const struct provision *provision;
	const struct peer *peer;

	TABLE_FOREACH(peer, &config->rules.tables[RULES_PEERS]) {
		fprintf(out, "peer set %s", prefix_format(&peer->prefix).text);
		params_print(scope_options, params_nonzero(scope_options, peer), peer, out);
		params_print(settings_options, peer->rule.given, peer, out);
		fputc('\n', out);
	}
	TABLE_FOREACH(provision, &config->rules.tables[RULES_PROVISIONS]) {
		fprintf(out, "session add %s", ip_format(&provision->sender).text);
		params_print(identity_options, params_nonzero(identity_options, provision),
			     provision, out);
		params_print(settings_options, provision->rule.given, provision, out);
		fputc('\n', out);
	}
}

static const struct command commands[] = {
	{"peer set PREFIX", "Set the policy for senders in a prefix",
	 COMMAND_CONFIGURES | COMMAND_NEEDS_OPTION, run_peer_set, .params = peer_params,
	 .options = {settings_options, scope_options}, .defaults = &default_settings},
	{"peer del PREFIX", "Remove a policy", COMMAND_CONFIGURES, run_peer_del,
	 .params = peer_params, .options = {scope_options}},
	{"session add SENDER", "Provision a session", COMMAND_CONFIGURES, run_session_add,
	 .params = session_params, .options = {identity_options, settings_options}},
	{"session del SENDER", "Remove a provisioned session", COMMAND_CONFIGURES, run_session_del,
	 .params = session_params, .options = {identity_options}},
	{0},
};

const struct feature feature_peers = {.commands = commands, .print = print, .review = review};
