/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/twamp/refusals.h"

#include "control/drops/drops.h"

/* An event is a refusal if it is listed. The cure is empty where the server's words include it. */
static const char *const cures[TWAMP_COUNTERS] = {
	[TWAMP_PEER_DENIED] = "",
	[TWAMP_CONNECTION_LIMIT] =
		"close idle connections, or raise 'twamp set connections' or 'twamp set peer-connections'",
	[TWAMP_ACCEPT_FAILED] = "",
	[TWAMP_MODE_DECLINED] =
		"choose a mode that 'twamp set modes' and the rule's twamp-modes both offer",
	[TWAMP_MODE_REFUSED] =
		"choose a mode that 'twamp set modes', the rule's twamp-modes and the user all allow",
	[TWAMP_AUTH_FAILED] =
		"give the client the name and the passphrase of a user from 'user add'",
	[TWAMP_DERIVATION_LIMIT] = "connect again later",
	[TWAMP_BAD_HMAC] = "check that the client uses the mode that it chose",
	[TWAMP_BAD_COMMAND] = "",
	[TWAMP_BAD_REQUEST] = "change the client's request",
	[TWAMP_TYPE_P_REFUSED] = "ask for a DSCP that the rule's dscp setting allows",
	[TWAMP_UNSERVABLE] = "",
	[TWAMP_SESSION_LIMIT] =
		"end idle sessions, or raise 'twamp set sessions' or 'twamp set peer-sessions'",
	[TWAMP_PORT_REFUSED] = "",
	[TWAMP_START_FAILED] = "",
};

static void
explain_denied(const struct drop_sample *sample, const struct rules *rules,
	       const struct matched_rule *rule, struct drop_words *words)
{
	struct drop_sample packet = *sample;
	const uint8_t access = rule->policy->settings->access;

	if (access == ACCESS_PROVISIONED) {
		cause_write(
			&words->why,
			"the rule has 'access provisioned', which admits no TWAMP-Control connection");
		words->cure = drop_advise_setting(sample, rule, "access allow");
		return;
	}
	if (access == ACCESS_ALLOW &&
	    rules_port_has(rules, sample->port, sample->vlan, &sample->destination)) {
		cause_write(&words->why, "the rule allows none of the server's modes%s",
			    rule->policy->auth[0] != NULL
				    ? "; with 'auth' it allows only authenticated and encrypted"
				    : "");
		cause_write(&words->cure, "%s, and check 'twamp set modes'",
			    drop_advise_setting(sample, rule, "twamp-modes any").text);
		return;
	}
	packet.reason = access == ACCESS_DENY ? DROP_DENIED : DROP_NOT_OURS;
	packet.detail = DETAIL_NONE;

	const struct drop_words as_packet = drop_explain(&packet, rules, rule);

	words->why = as_packet.why;
	words->cure = as_packet.cure;
}

void
twamp_note_refusal(struct control *control, struct scope scope, const struct twamp_report *report)
{
	if (cures[report->counter] == NULL)
		return;

	const struct twamp_ends *ends = report->ends;
	const struct drop_sample sample = {
		.source = ends->peer,
		.destination = ends->local,
		.utc_ns = clock_read_ns(CLOCK_REALTIME),
		.packets = 1,
		.vlan = scope.vlan,
		.rule = rules_peer_policy(&control->config->rules, scope, &ends->peer)->id,
		.port = scope.port - 1,
		.source_port = ends->peer_port,
		.destination_port = ends->local_port,
		.protocol = IPPROTO_TCP,
		.reason = DROP_CONNECTION,
		.detail = report->counter,
	};
	struct drop_words words = {.reason = counter_find(twamp_counters, report->counter)->name};
	struct rule_name name;
	const struct matched_rule rule = drops_find_rule(control, sample.rule, &name);

	cause_write(&words.why, "%s", report->why);
	cause_write(&words.cure, "%s", cures[report->counter]);
	if (report->counter == TWAMP_PEER_DENIED)
		explain_denied(&sample, &control->config->rules, &rule, &words);
	cause_prepend(&words.why, "TWAMP-Control: ");
	drops_add_refusal(control, &sample, &words, report->logged);
}
