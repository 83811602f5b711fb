/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/sctp_advice.h"

#include <errno.h>

#include "advice.h"

static void
explain_silence(const struct sctp_result *result, const struct transport *transport, uint16_t port)
{
	const struct sctp_path *path = &transport->path;
	const uint16_t udp_port = path->remote_udp_port;

	advice_begin("no SCTP association with %s port %u. Likely causes:",
		     ip_format(&path->remote).text, port);
	if (transport->network_error == EPERM) {
		advice_cause(
			"This host's firewall drops the packets. Find the rule with 'sudo nft list ruleset'.");
		return;
	}
	advice_cause(
		"Nothing listens on SCTP port %u. Name the peer's port with -p, or start a responder:",
		port);
	advice_command("listen add %u sctp-ecn", port);
	if (result->outcome == SCTP_OUTCOME_REFUSED)
		return;
	if (udp_port == 0)
		advice_cause(
			"A firewall or a NAT drops SCTP (IP protocol 132). Carry it in UDP with --udp-port %d.",
			SCTP_UDP_PORT);
	else
		advice_cause(
			"A firewall drops UDP to port %u, or the peer takes SCTP on another UDP port (usually %d).",
			udp_port, SCTP_UDP_PORT);
	advice_cause(
		"The responder's policy denies this host or wants a key, which SCTP cannot carry. This lists the rules:");
	advice_command("show peers");
}

void
sctp_advice_explain(const struct sctp_result *result, const struct transport *transport,
		    uint16_t port)
{
	const bool dscp = result->reverse.dscp == VERDICT_REFUSED;
	const bool ecn =
		result->reverse.ecn == VERDICT_REFUSED || result->reverse.ce == VERDICT_REFUSED;

	if (!result->established) {
		explain_silence(result, transport, port);
	} else if (dscp || ecn) {
		advice_begin("the responder did not do all that was asked:");
		advice_refused_marks(&transport->path.local, dscp, ecn);
	}
	advice_end();
}
