/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp.h"

#include <errno.h>

/* A router's control plane is slower than its reflector, and may have a key to derive. */
#define LEAST_CONTROL_TIMEOUT (5 * NS_PER_S)

/* RFC 6038, section 5.1.2: the padding starts with these, if the server has any. */
#define SERVER_OCTETS_LEN 2

/* These need a probe as long as its reply. */
#define SIZED_MODES (TWAMP_MODE_SYMMETRICAL | TWAMP_MODE_REFLECT_OCTETS)

static size_t
usual_size(uint32_t modes)
{
	return twamp_reply_header_length(modes) +
	       (modes & TWAMP_MODE_REFLECT_OCTETS ? SERVER_OCTETS_LEN : 0);
}

static size_t
least_size(uint32_t modes)
{
	return modes & TWAMP_MODE_REFLECT_OCTETS ? usual_size(modes)
						 : twamp_request_header_length(modes);
}

static int
check_size(size_t size, uint32_t modes, struct cause *cause)
{
	if (size == 0 || size >= least_size(modes))
		return 0;
	return cause_set(cause, ERANGE, "a probe needs %zu octets or more for %s",
			 least_size(modes), twamp_modes_format(modes).text);
}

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
	if (options->probe.size != 0 &&
	    options->probe.size < least_size(login->modes | login->optional_modes))
		login->optional_modes &= ~SIZED_MODES;
	if (check_size(options->probe.size, login->modes, cause) < 0)
		return -ERANGE;
	if (options->user == NULL)
		return 0;
	login->user = options->user;
	login->passphrase = &twamp->passphrase;
	return twamp_user_name_check(options->user, cause)
		       ?: twamp_passphrase_read_file(options->passphrase_file, &twamp->passphrase,
						     cause);
}

static void
seal_probe(void *context, uint8_t *payload, size_t length)
{
	const struct twamp_test *test = context;
	const struct stamp_layout *layout = twamp_test_layout(test);
	const struct twamp_departure departure = {load_be32(payload + STAMP_SEQUENCE),
						  load_be64(payload + layout->timestamp),
						  load_be16(payload + layout->error_estimate)};

	twamp_request_build(test, payload, length, &departure);
}

/* The engine has its own account of a short reply, so an open one is left to it. */
static bool
open_reply(void *context, uint8_t *payload, size_t length)
{
	return !twamp_test_is_sealed(context) ||
	       twamp_reply_open(context, payload, length) == TWAMP_TEST_OK;
}

static int
connect_to_server(struct ping_twamp *twamp, const struct ping *ping, struct cause *cause)
{
	const struct options *options = ping->options;
	struct twamp_client_options client = {
		.server = ping->channel.peer,
		.interface = options->interface,
		.login = twamp->login,
		.timeout_ns = MAX(ping->config.timeout, LEAST_CONTROL_TIMEOUT),
		.zero_addresses = options->zero_addresses,
	};

	if (options->source != NULL)
		client.source = ping->channel.source;
	return twamp_client_open(&client, &twamp->client, cause);
}

static int
request_session(struct ping_twamp *twamp, struct ping *ping, struct cause *cause)
{
	uint32_t modes = twamp_client_modes(twamp->client);
	struct sender_config *config = &ping->config;

	config->size = config->size ?: usual_size(modes);

	const struct twamp_request request = {
		.sender_port = ping->channel.source_port,
		.receiver_port = ping->options->test_port ?: ping->channel.source_port,
		.dscp = tos_dscp(config->reply_tos),
		.padding_length = config->size - twamp_request_header_length(modes),
		.timeout_ns = config->timeout,
		.octets_to_reflect = config->seed,
		.reflect_length = SERVER_OCTETS_LEN,
	};

	return twamp_client_request(twamp->client, &request, &twamp->grant, cause);
}

int
ping_twamp_start(struct ping_twamp *twamp, struct ping *ping, struct cause *cause)
{
	struct twamp_test *test = &twamp->grant.test;
	struct sender_config *config = &ping->config;
	int rc = connect_to_server(twamp, ping, cause)
			 ?: request_session(twamp, ping, cause)
			 ?: twamp_client_start(twamp->client, cause);

	if (rc < 0)
		return rc;
	twamp->started = true;
	config->authenticated = twamp_test_is_sealed(test);
	config->cipher = (struct sender_cipher){seal_probe, open_reply, test};
	config->tos_field = test->modes & TWAMP_MODE_DSCP_ECN ? TOS_FIELD_AGREED : TOS_FIELD_ABSENT;
	channel_set_port(&ping->channel, twamp->grant.port);
	return 0;
}

int
ping_twamp_stop(struct ping_twamp *twamp, struct cause *cause)
{
	return twamp->started ? twamp_client_stop(twamp->client, cause) : 0;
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
