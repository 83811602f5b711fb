/* SPDX-License-Identifier: BSD-3-Clause */
#include "silence.h"

#include "advice.h"
#include "own_host.h"

/* Every IPv6 link carries this, and so does nearly every IPv4 path. */
#define SAFE_PACKET 1280

static bool
is_light(const struct ping *ping)
{
	return ping->options->probe.given & PROBE_BIT(LIGHT);
}

static void
advise_listener(const struct ping *ping)
{
	advice_cause(
		"Nothing listens on UDP port %u. Name the reflector's port with -p, or start a reflector or a listener there:",
		ping->channel.port);
	advice_command("listen add %u %s", ping->channel.port,
		       is_light(ping) ? "twamp-light dscp-ecn" : "stamp");
}

static void
advise_full_twamp(void)
{
	advice_cause(
		"The far end runs full TWAMP, which answers only after a session is set up. Use --twamp.");
}

static void
advise_firewall(const struct ping *ping)
{
	advice_cause("A firewall drops UDP to port %u, or the replies to our port %u.",
		     ping->channel.port, ping->channel.source_port);
}

static void
advise_family(const struct ping *ping)
{
	const struct channel *channel = &ping->channel;

	for (size_t i = 0; i < channel->candidate_count; i++) {
		if (channel->candidates[i].ss_family == channel->family)
			continue;
		advice_cause("The reflector answers only at the name's %s.",
			     channel->family == AF_INET ? "IPv6 address. Use -6"
							: "IPv4 address. Use -4");
		return;
	}
}

/* Returns whether this host or a router has said why the probes do not arrive. */
static bool
explain_obstacle(const struct ping *ping)
{
	const struct obstacle *obstacle = &ping->obstacle;
	const struct addr_text from = ip_format(&obstacle->from);
	const struct addr_text target = ip_format(&ping->channel.address);

	switch (obstacle->kind) {
	case OBSTACLE_NONE:
		return false;
	case OBSTACLE_CLOSED_PORT:
		if (!ping->options->twamp && ip_equal(&obstacle->from, &ping->channel.address)) {
			advise_listener(ping);
			advise_full_twamp();
		}
		/* Many firewalls reject with "port unreachable". */
		/* fall through */
	case OBSTACLE_FILTER:
		advice_cause("A firewall at %s rejects the probes. It must pass UDP to port %u.",
			     from.text, ping->channel.port);
		break;
	case OBSTACLE_OWN_FILTER:
		advice_cause(
			"This host's firewall drops the probes. Find the rule with 'sudo nft list ruleset', and let UDP to port %u out.",
			ping->channel.port);
		break;
	case OBSTACLE_NO_ROUTE:
		advice_cause(
			"The host is down, the address is wrong, or there is no route to it. Check with 'ip route get %s' and 'ping %s'.",
			target.text, target.text);
		break;
	case OBSTACLE_TTL:
		if (ping->config.ttl < UINT8_MAX)
			advice_cause(
				"The reflector is more than %u hop%s away. Raise -t, or leave it out.",
				ping->config.ttl, ping->config.ttl == 1 ? "" : "s");
		else
			advice_cause(
				"The probes go round a routing loop at %s. See it with 'traceroute %s'.",
				from.text, target.text);
		break;
	case OBSTACLE_MTU:
		if (obstacle->mtu > ping->channel.header_length)
			advice_cause(
				"The probes are too large for the path, and are never fragmented. Use -s %u or less.",
				obstacle->mtu - ping->channel.header_length);
		else
			advice_cause(
				"The probes are too large for the path, and are never fragmented. Use a smaller -s; 'tracepath %s' finds the MTU.",
				target.text);
		return true;
	}
	advise_family(ping);
	return true;
}

/* Returns whether packets came back, which proves the path and the port. */
static bool
explain_ignored(const struct ping *ping, const uint64_t *counters)
{
	const bool too_short = counters[COUNT_IGNORED_SHORT] > 0;

	if (!ping->heard)
		return false;
	if (counters[COUNT_IGNORED_MICRO_SESSION] > 0) {
		advice_cause(
			"The replies name another member link. Check the IDs of --micro-session, and -I.");
	} else if (ping->config.key != NULL &&
		   (too_short || counters[COUNT_IGNORED_UNAUTHENTIC] > 0)) {
		advice_cause(
			"Replies came, but not signed with our key. Leave out --key-file, or give the reflector a copy of the file:");
		advice_command("key add NAME file PATH");
		advice_rule(&ping->channel.local, "auth NAME");
	} else if (counters[COUNT_IGNORED_UNAUTHENTIC] > 0) {
		advice_cause("Replies came, but failed authentication. Try another --twamp-mode.");
	} else {
		advice_cause(
			"Packets came back, but they answer no probe. Another service may have UDP port %u.",
			ping->channel.port);
	}
	return true;
}

static void
advise_on_probes(const struct ping *ping)
{
	const struct sender_config *config = &ping->config;
	const unsigned int size = MAX(config->size, config->train.length);

	if (size + ping->channel.header_length > SAFE_PACKET)
		advice_cause("The path drops packets of %u octets without a word. Try without %s.",
			     size + ping->channel.header_length,
			     size == config->size ? "-s" : "--reply-size");
	if (config->tos != 0 || config->reply_tos != 0)
		advice_cause(
			"The path drops packets with these marks. Try without them; --survey tests each mark.");
	if (config->ttl < UINT8_MAX)
		advice_cause("The TTL of %u runs out on the way. Try without -t.", config->ttl);
	if (!ip_is_unspecified(&config->values.return_path.address) ||
	    config->values.return_path.label_count + config->values.return_path.segment_count > 0)
		advice_cause(
			"The replies take the return path that you asked for, and it does not lead here.");
	if (config->values.group.by_mac || config->values.group.by_prefix)
		advice_cause("No reflector matches --group-mac or --group-prefix.");
	if (config->values.micro_session.reflector != 0)
		advice_cause(
			"The probes arrive on another member link than --micro-session names.");
}

static void
advise_on_reflector(const struct ping *ping)
{
	if (ping->config.multicast) {
		advice_cause(
			"No reflector has joined the group, or -I names the wrong link. To join on port 0:");
		advice_command("port 0 join %s", ip_format(&ping->channel.address).text);
	}
	if (ping->config.authenticated)
		advice_cause(
			"The reflector has another key, and stays silent when a probe fails authentication.");
	advice_cause("No reflector runs there, or it has another port than %u (-p).",
		     ping->channel.port);
	advise_firewall(ping);
	if (!ping->config.authenticated)
		advice_cause("The reflector wants a key (--key-file).");
	advise_full_twamp();
	if (!is_light(ping))
		advice_cause("It is a TWAMP Light reflector that drops STAMP's TLVs. Use --light.");
	advise_family(ping);
}

void
silence_explain(const struct ping *ping, const struct sender_results *results)
{
	const uint64_t *counters = results->counters;

	if (counters[COUNT_RECEIVED] > 0 || (ping->has_sent && !ping_wants_replies(ping)) ||
	    (!ping->has_sent && ping->obstacle.kind == OBSTACLE_NONE))
		return;
	/* No command cures this, since dpdk-stamp never sees what its own host sends to itself. */
	const bool is_local = own_host_is_target(ping);

	if (is_local && ping->obstacle.kind == OBSTACLE_CLOSED_PORT)
		return;
	advice_begin("no reply from %s port %u. Likely causes:",
		     ip_format(&ping->channel.address).text, ping->channel.port);
	if (explain_obstacle(ping) || explain_ignored(ping, counters))
		return;
	if (counters[COUNT_LOST] == 0 && !ping->config.multicast &&
	    ping->options->mode->diagnosis == NULL) {
		advice_cause("The run ended before any probe had timed out.");
	} else if (ping->config.timeout < NS_PER_S) {
		advice_cause("The replies take longer than -W %s.",
			     quantity_format(QUANTITY_DURATION, ping->config.timeout).text);
	}
	advise_on_probes(ping);
	if (is_local)
		return;
	/* For TWAMP, the run's error has already named the firewall and the NAT. */
	if (!ping->options->twamp)
		advise_on_reflector(ping);
	advice_cause("The reflector refuses the probes of %s. This shows what it refused, and why:",
		     ip_format(&ping->channel.local).text);
	advice_command("show drops");
}
