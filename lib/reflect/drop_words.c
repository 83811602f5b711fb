/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/drop_words.h"

#include "reflect/settings.h"
#include "wire/frame.h"

/* These need no more than the reason. drop_explain() words the others. */
static const struct {
	const char *why;
	const char *cure;
} fixed[DROP_COUNT] = {
	[DROP_TRUNCATED] = {"the packet is shorter than its IP or UDP header says",
			    "look for a device on the path that cuts packets short"},
	[DROP_TOO_SHORT] = {"the UDP payload is under 14 octets, too short for a test packet",
			    "send STAMP or TWAMP Light packets, as stamp-ping does"},
	[DROP_FRAGMENT] =
		{"its IP fragments did not all arrive within 1 s, contradicted each other or found no room",
		 "look for a filter that drops fragments, or send smaller probes"},
	[DROP_BAD_CHECKSUM] =
		{"its IP or UDP checksum is wrong",
		 "behind a virtual link, turn the sender's checksum offload off: 'ethtool -K NAME tx off'"},
	[DROP_BAD_SOURCE] =
		{"its source is port 0, or a multicast, broadcast, loopback or unspecified address, or one of our own",
		 "send from another host's unicast address"},
	[DROP_LOOP] = {"it is one of our own replies, which another reflector has sent back",
		       "find the sender that uses that reflector's address and port as its source"},
	[DROP_NOT_NEGOTIATED] =
		{"this port is for TWAMP sessions, and none is running between these addresses and ports",
		 "start a session by TWAMP-Control from the same address, or send to a port of 'show listeners'"},
	[DROP_ADDRESS_GROUP] = {"its Address Group sub-TLV asks other reflectors to answer", ""},
	[DROP_MICRO_SESSION] =
		{"its Micro-session ID names another member link",
		 "check the sender's ID for this link against 'port N micro-session-id ID'"},
	[DROP_NO_REPLY] = {"the sender asked for no reply", ""},
	[DROP_BACKLOG_FULL] =
		{"the sender is over its rate, and no more of its replies can wait",
		 "send more slowly, raise the rule's rate, or start with a larger 'set backlog'"},
	[DROP_CANCELLED] =
		{"the configuration changed or the session ended while the reply was waiting", ""},
	[DROP_NO_BUFFER] = {"there was no buffer for the reply",
			    "start with a larger 'set extra-mbufs'"},
	[DROP_OTHER_STATION] = {"it was sent to another station's MAC address",
				"if it is meant for us, check the sender's ARP or neighbour entry"},
	[DROP_NO_ROUTE] =
		{"the host's route back to the sender is missing, or leaves by an interface that we do not serve",
		 "add the route, serve that interface, or 'set reply-path arrival'"},
	[DROP_TX_FULL] = {"the port would not take the reply",
			  "check that the link is up and fast enough"},
	[DROP_BEFORE_START] = {"it arrived while the program or the port was starting", ""},
};

static struct cause
describe_scope(struct scope scope)
{
	struct cause text = {""};

	if (scope.vlan != 0)
		cause_write(&text, " vlan %s", vlan_format(scope.vlan).text);
	if (scope.port != 0)
		cause_prepend(&text, " port %d", scope.port - 1);
	return text;
}

static struct scope
scope_of(const struct policy *policy)
{
	return policy != NULL ? policy_rule(policy)->scope : (struct scope){0};
}

struct cause
drop_advise_setting(const struct drop_sample *sample, const struct matched_rule *rule,
		    const char *setting)
{
	struct cause text;

	if (rule->policy != NULL && rule->policy->provisioned)
		cause_write(&text, "'session del %s', and add it again with '%s'", rule->name,
			    setting);
	else if (rule->policy != NULL && rule->policy->id != RULE_DEFAULT)
		cause_write(&text, "'peer set %s %s'", rule->name, setting);
	else
		cause_write(&text, "'peer set %s %s'",
			    prefix_format(&(struct ip_prefix){sample->source, 128}).text, setting);
	return text;
}

/* To open the rule itself would let in its whole prefix, so advise a rule for this sender alone. */
static struct cause
advise_exception(const struct drop_sample *sample, const struct matched_rule *rule,
		 const char *setting)
{
	struct cause text;

	if (rule->policy != NULL && rule->policy->provisioned)
		return drop_advise_setting(sample, rule, setting);
	cause_write(&text, "'peer set %s%s %s'",
		    prefix_format(&(struct ip_prefix){sample->source, 128}).text,
		    describe_scope(scope_of(rule->policy)).text, setting);
	return text;
}

static void
explain_not_ours(const struct drop_sample *sample, const struct rules *rules,
		 struct drop_words *words)
{
	const struct addr_text address = ip_format(&sample->destination);
	const struct cause vlan = describe_scope((struct scope){.vlan = sample->vlan});

	if (ip_is_multicast(&sample->destination)) {
		cause_write(
			&words->why,
			"port %u has not joined %s, or has no address of that family to answer from",
			sample->port, address.text);
		cause_write(&words->cure, "to answer this group, 'port %u join %s%s'", sample->port,
			    address.text, vlan.text);
	} else if (rules->ports[sample->port].shared) {
		cause_write(&words->why, "%s is not an address of this host", address.text);
		cause_write(
			&words->cure,
			"send to one of the host's addresses, or give it this one with 'ip address add'");
	} else {
		cause_write(&words->why, "port %u does not have the address %s %s", sample->port,
			    address.text,
			    sample->vlan != 0 ? "on this VLAN" : "without a VLAN tag");
		cause_write(&words->cure, "to answer there, 'port %u address add %s/LEN%s'",
			    sample->port, address.text, vlan.text);
	}
}

static void
explain_auth_failed(const struct drop_sample *sample, const struct matched_rule *rule,
		    struct drop_words *words)
{
	struct cause key = {"the rule's key"};

	if (rule->policy != NULL && rule->policy->auth[1] != NULL)
		cause_write(&key, "key '%s' or '%s'", rule->policy->auth[0]->name,
			    rule->policy->auth[1]->name);
	else if (rule->policy != NULL && rule->policy->auth[0] != NULL)
		cause_write(&key, "key '%s'", rule->policy->auth[0]->name);
	if (sample->detail == DETAIL_LIGHT_PORT) {
		cause_write(
			&words->why,
			"the rule requires authenticated mode, which a twamp-light listener does not have");
		cause_write(&words->cure,
			    "send with %s to a stamp listener, or exempt the sender: %s", key.text,
			    advise_exception(sample, rule, "auth none").text);
	} else if (sample->detail == DETAIL_UNAUTHENTICATED) {
		cause_write(
			&words->why,
			"the packet is unauthenticated, and the rule requires authenticated mode");
		cause_write(&words->cure,
			    "give the sender %s (stamp-ping --key-file FILE), or exempt it: %s",
			    key.text, advise_exception(sample, rule, "auth none").text);
	} else {
		cause_write(&words->why, "its HMAC was not made with %s", key.text);
		cause_write(&words->cure, "give the sender the same key as the reflector");
	}
}

static struct cause
describe_setting(const char *name, const struct settings *settings)
{
	struct cause text = {""};
	FILE *out = fmemopen(text.text, sizeof(text.text), "w");

	if (out != NULL) {
		param_print(params_find(settings_options, name), name, settings, out);
		fclose(out);
	}
	return text;
}

static void
explain_rate_limited(const struct drop_sample *sample, const struct matched_rule *rule,
		     struct drop_words *words)
{
	const struct policy *policy = rule->policy;
	const bool has_rate = policy != NULL && price_is_limit(policy->price);
	const bool has_total = policy != NULL && policy->total != NULL;
	struct cause total = {"the rule's senders together are over its total-rate"};

	/* A provisioned session may spend from the total-rate of its peer rule. */
	const bool own_total = has_total && policy->total == &policy->buckets->total;

	if (has_total)
		cause_write(&total, "the %srule's senders together are over its%s",
			    own_total ? "" : "peer ",
			    describe_setting("total-rate", policy->settings).text);
	if (has_rate)
		cause_write(&words->why, "the session is over the rule's%s%s%s",
			    describe_setting("rate", policy->settings).text,
			    has_total ? ", or " : "", has_total ? total.text : "");
	else if (has_total)
		words->why = total;
	else
		cause_write(&words->why, "the sender was over a rate that has since been lifted");
	if (has_rate || own_total)
		cause_write(&words->cure, "send more slowly, or %s",
			    drop_advise_setting(sample, rule,
						!own_total ? "rate RATE"
						: has_rate ? "rate RATE total-rate RATE"
							   : "total-rate RATE")
				    .text);
	else if (has_total)
		cause_write(&words->cure, "send more slowly, or raise that total-rate");
}

static void
explain_no_listener(const struct drop_sample *sample, const struct rules *rules,
		    struct drop_words *words)
{
	const uint16_t port = sample->destination_port;
	const bool udp = sample->protocol == IPPROTO_UDP;

	words->reason = "no_listener";
	if (udp && port != STAMP_UDP_PORT && rules_is_test_port(rules, port)) {
		cause_write(&words->why, "no TWAMP session is running on UDP port %u", port);
		cause_write(
			&words->cure,
			"start a session by TWAMP-Control first; for a sender without it, 'listen add %u twamp-light'",
			port);
		return;
	}
	cause_write(&words->why, "the reflector does not listen on %s port %u%s",
		    udp ? "UDP" : "TCP", port,
		    udp && port == STAMP_UDP_PORT
			    ? "; that default ends when the configuration has a 'listen' command"
			    : "");
	cause_write(&words->cure, "'listen add %u %s', or send to a port of 'show listeners'", port,
		    udp ? "stamp" : "twamp-control");
}

/* Returns false if the reason means the same for a TWAMP session as for any other sender. */
static bool
explain_negotiated(const struct drop_sample *sample, const struct matched_rule *rule,
		   struct drop_words *words)
{
	switch (sample->reason) {
	case DROP_TOO_SHORT:
		cause_write(&words->why,
			    "the packet is too short for the mode of its TWAMP session");
		break;
	case DROP_AUTH_FAILED:
		cause_write(&words->why,
			    "its HMAC was not made with the keys of its TWAMP session");
		break;
	case DROP_DENIED:
		cause_write(
			&words->why,
			"the rule for the link that the packet came by does not allow its TWAMP session");
		words->cure = drop_advise_setting(sample, rule, "access allow twamp-modes any");
		return true;
	default:
		return false;
	}
	cause_write(&words->cure, "check that the sender uses the mode that it negotiated");
	return true;
}

/* A fragment that the rules refuse is counted as `fragment`, but has the cure of a whole packet. */
static unsigned int
cause_of(const struct drop_sample *sample)
{
	if (sample->detail == DETAIL_DENIED)
		return DROP_DENIED;
	return sample->detail == DETAIL_FOREIGN ? DROP_NOT_OURS : sample->reason;
}

struct drop_words
drop_explain(const struct drop_sample *sample, const struct rules *rules,
	     const struct matched_rule *rule)
{
	struct drop_words words = {0};

	if (sample->reason < DROP_COUNT)
		words.reason = counter_find(drop_counters, sample->reason)->name;
	if (sample->detail == DETAIL_NEGOTIATED && explain_negotiated(sample, rule, &words))
		return words;
	switch (cause_of(sample)) {
	case DROP_DENIED:
		cause_write(&words.why, "the rule has 'access deny'");
		cause_write(&words.cure, "to answer this sender, %s",
			    advise_exception(sample, rule, "access allow").text);
		break;
	case DROP_NOT_OURS:
		explain_not_ours(sample, rules, &words);
		break;
	case DROP_AUTH_FAILED:
		explain_auth_failed(sample, rule, &words);
		break;
	case DROP_RATE_LIMITED:
		explain_rate_limited(sample, rule, &words);
		break;
	case DROP_NO_LISTENER:
		explain_no_listener(sample, rules, &words);
		break;
	case DROP_NOT_PROVISIONED:
		cause_write(
			&words.why,
			"the rule has 'access provisioned', and no session has this packet's addresses, ports and SSID");
		cause_write(&words.cure, "to answer this sender, 'session add %s%s'",
			    ip_format(&sample->source).text,
			    describe_scope(scope_of(rule->policy)).text);
		break;
	case DROP_ZERO_CHECKSUM:
		cause_write(&words.why, "it is IPv6 and has a UDP checksum of 0");
		words.cure = drop_advise_setting(sample, rule, "zero-checksum allow");
		break;
	case DROP_TOO_LONG:
		cause_write(&words.why,
			    "the packet or its reply does not fit the MTU, which is %u on port %u",
			    rules->ports[sample->port].mtu, sample->port);
		cause_write(&words.cure, "raise the MTU, or send smaller probes");
		break;
	default:
		cause_write(&words.why, "%s", fixed[sample->reason].why);
		cause_write(&words.cure, "%s", fixed[sample->reason].cure);
	}
	return words;
}
