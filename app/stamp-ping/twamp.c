/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp.h"

#include <errno.h>

#include "signals.h"

static int
choose_security(const struct options *options, uint32_t *modes, struct cause *cause)
{
	/* With a user, a server that offers only the open mode is an error, not a fall-back. */
	*modes = options->twamp_modes
			 ?: options->user != NULL ? TWAMP_MODES_KEYED
						  : TWAMP_MODE_OPEN;
	if ((*modes & TWAMP_MODES_KEYED) && options->user == NULL)
		return cause_set(cause, EINVAL, "%s mode needs --user and --passphrase-file",
				 twamp_modes_format(*modes & TWAMP_MODES_KEYED).text);
	if (!(*modes & TWAMP_MODES_KEYED) && options->user != NULL)
		return cause_set(cause, EINVAL, "open mode has no --user");
	return 0;
}

int
ping_twamp_prepare(struct ping_twamp *twamp, const struct ping *ping, struct cause *cause)
{
	const struct options *options = ping->options;
	struct twamp_login *login = &twamp->login;

	if (ping->config.multicast)
		return cause_set(cause, EINVAL, "--twamp needs one server, not a multicast group");
	if (choose_security(options, &login->modes, cause) < 0)
		return -EINVAL;
	login->modes |= options->twamp_extensions |
			(options->probe.given & PROBE_BIT(PTP) ? TWAMP_MODE_PTP : 0);
	if (!options->exact_extensions)
		login->optional_modes = TWAMP_MODES_EXTENSIONS;
	if (twamp_login_fit_size(login, options->probe.size, cause) < 0)
		return -ERANGE;
	if (options->user == NULL)
		return 0;
	login->user = options->user;
	login->passphrase = &twamp->passphrase;
	return twamp_user_name_check(options->user, cause)
		       ?: twamp_passphrase_read_file(options->passphrase_file, &twamp->passphrase,
						     cause);
}

int
ping_twamp_start(struct ping_twamp *twamp, struct ping *ping, struct cause *cause)
{
	int rc = ping_twamp_open_session(twamp, ping, cause);

	twamp->failure = rc;
	if (rc < 0)
		return rc;
	twamp->started = true;
	ping->control = twamp->client;
	twamp->terms = twamp_terms_of(&twamp->grant, ping->config.size);
	twamp_terms_apply(&twamp->terms, &ping->config);
	channel_set_port(&ping->channel, twamp->grant.port);
	return 0;
}

static void
explain_silence(const struct ping_twamp *twamp, struct ping *ping)
{
	const struct cause before = ping->error;
	const char *cure =
		!twamp->zero_addresses ? "behind a NAT, try --zero-addresses"
		: ping->options->zero_addresses
			? "a NAT must keep our port, and without a NAT leave out --zero-addresses"
			: "a NAT must keep our port, and without a NAT name our address with -S";

	cause_write(
		&ping->error,
		"%s%sthe server granted a session, but nothing came back: %s; a firewall must pass UDP between our port %u and its port %u (see --source-port and --test-port)",
		before.text, ping->errors > 0 ? "; " : "", cure, ping->channel.source_port,
		ping->channel.port);
	ping->errors = MAX(ping->errors, 1);
}

int
ping_twamp_stop(struct ping_twamp *twamp, struct ping *ping, struct cause *cause)
{
	if (ping->control == NULL)
		return 0;
	if (!ping->heard && sender_results(ping->leader)->counters[COUNT_LOST] > 0)
		explain_silence(twamp, ping);
	/* The results are waiting, so a slow server gets less time than at the start. */
	twamp_client_set_timeout(twamp->client,
				 signals_stop != 0 ? NS_PER_S : ping_twamp_timeout(ping));
	return twamp_client_stop(twamp->client, cause);
}

void
ping_twamp_close(struct ping_twamp *twamp)
{
	twamp_client_close(twamp->client);
	explicit_bzero(twamp, sizeof(*twamp));
}

json_t *
ping_twamp_json(const struct ping_twamp *twamp, const struct options *options)
{
	uint32_t modes = twamp->grant.test.modes;

	return json_pack("{si ss ss}", "control_port", (int)options->port, "mode",
			 twamp_modes_format(modes & TWAMP_MODES_SECURITY).text, "extensions",
			 twamp_modes_format(modes & TWAMP_MODES_EXTENSIONS).text);
}
