/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp_advice.h"

#include <errno.h>

#include "advice.h"

static void
advise_other_protocols(void)
{
	advice_cause(
		"The far end is a STAMP reflector (leave out --twamp) or a TWAMP Light one (use --light in its place).");
}

static void
advise_user(const struct ping *ping, uint32_t offered)
{
	if (ping->options->user == NULL)
		advice_cause(
			"The server wants a user. Add --user NAME --passphrase-file PATH, and leave out --twamp-mode.");
	else if (offered & TWAMP_MODES_KEYED)
		advice_cause("The server has other security modes. Use --twamp-mode %s.",
			     twamp_modes_format(offered & TWAMP_MODES_KEYED).text);
	else
		advice_cause(
			"The server has only the open mode. Leave out --user, --passphrase-file and --twamp-mode.");
}

static void
advise_modes(const struct ping_twamp *twamp, const struct ping *ping)
{
	const uint32_t offered = twamp->answers.offered_modes, wanted = twamp->login.modes;
	const uint32_t lacking = wanted & TWAMP_MODES_EXTENSIONS & ~offered;
	const bool lacks_security = !(wanted & offered & TWAMP_MODES_SECURITY);

	if (lacks_security)
		advise_user(ping, offered);
	else if (lacking & TWAMP_MODE_PTP && ping->options->probe.given & PROBE_BIT(PTP))
		advice_cause("The server has no PTP timestamps. Leave out --ptp.");
	else
		advice_cause("The server lacks an extension. Leave %s out of --twamp-extensions.",
			     twamp_modes_format(lacking).text);
	/* Only what is missing is added, so that the advice opens no more than it must. */
	const uint32_t missing = lacking | (lacks_security ? wanted & TWAMP_MODES_SECURITY : 0);

	advice_cause(
		"Or have the server offer what is missing. A peer's twamp-modes and auth settings can also withdraw a mode:");
	advice_command("twamp set modes %s", twamp_modes_format(offered | missing).text);
	if (lacks_security && ping->options->user != NULL)
		advice_command("user add NAME file PATH");
}

static void
advise_refusal(const struct ping_twamp *twamp, const struct ping *ping)
{
	const uint8_t dscp = tos_dscp(ping->config.reply_tos), accept = twamp->answers.refusal;

	if (accept == TWAMP_ACCEPT_OK || accept == TWAMP_ACCEPT_FAILURE) {
		advice_cause("The server does not serve this address. To allow it:");
		advice_rule(&ping->channel.local, "access allow");
	}
	if (accept == TWAMP_ACCEPT_UNSUPPORTED && dscp != 0) {
		advice_cause(
			"The server does not allow replies with DSCP %u. Use --reply-dscp 0, or allow it:",
			dscp);
		advice_rule(&ping->channel.local, "dscp any");
	}
	if (accept == TWAMP_ACCEPT_UNSUPPORTED)
		advice_cause(
			"The server does not support a part of the request. Try --twamp-extensions none.");
	if ((accept == TWAMP_ACCEPT_UNSUPPORTED || accept == TWAMP_ACCEPT_PERMANENT_LIMIT) &&
	    ping->config.size != 0)
		advice_cause(
			"The server cannot reflect probes of %u octets. Use a smaller -s, or none.",
			ping->config.size);
	if (accept == TWAMP_ACCEPT_OK || accept >= TWAMP_ACCEPT_PERMANENT_LIMIT) {
		advice_cause(
			"The server is full. Try again later, or see who holds its connections and sessions:");
		advice_command("show twamp connections");
	}
	advice_cause("The server's log gives its own reason, and this counts its refusals:");
	advice_command("show twamp");
}

void
twamp_advice_explain(const struct ping_twamp *twamp, const struct ping *ping)
{
	const uint16_t port = ping->options->port;

	advice_begin("no TWAMP session with %s port %u. Likely causes:",
		     ip_format(&ping->channel.address).text, port);
	switch (-twamp->failure) {
	case ECONNREFUSED:
		advice_cause(
			"No TWAMP server listens on TCP port %u. Name its port with -p, or start one:",
			port);
		advice_command("listen add %u twamp-control", port);
		advise_other_protocols();
		break;
	case EINTR:
	case ETIMEDOUT:
	case EHOSTUNREACH:
	case ENETUNREACH:
		advice_cause(
			"The host is down, a firewall blocks TCP port %u, or the server is slow. Check with 'ping %s'.",
			port, ip_format(&ping->channel.address).text);
		advise_other_protocols();
		break;
	case ENOTSUP:
		advise_modes(twamp, ping);
		break;
	case EACCES:
		if (twamp->answers.offered_modes == 0) {
			advice_cause("A firewall rejects TCP to port %u.", port);
			break;
		}
		advice_cause(
			"The server lacks this user, or has another passphrase. To give it yours from a copy of the file, after 'user del NAME' if the user exists:");
		advice_command("user add NAME file PATH");
		break;
	case EPERM:
		advise_refusal(twamp, ping);
		break;
	case EPROTO:
	case ECONNRESET:
		advice_cause(
			"The server does not serve this address, or another service has TCP port %u (see -p).",
			port);
		break;
	default:
		break;
	}
}
