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
control_prepare(struct control *control, const struct run *run, struct cause *cause)
{
	const struct options *options = run->options;
	struct twamp_login *login = &control->login;

	if (run->config.multicast)
		return cause_set(cause, EINVAL, "--twamp needs one server, not a multicast group");
	if (choose_security(options, &login->modes, cause) < 0)
		return -EINVAL;
	login->modes |= options->twamp_extensions | (options->ptp ? TWAMP_MODE_PTP : 0);
	if (!(options->given & GIVEN_EXTENSIONS))
		login->optional_modes = TWAMP_MODES_EXTENSIONS;
	if (options->size != 0 && options->size < least_size(login->modes | login->optional_modes))
		login->optional_modes &= ~SIZED_MODES;
	if (check_size(options->size, login->modes, cause) < 0)
		return -ERANGE;
	if (options->user == NULL)
		return 0;
	login->user = options->user;
	login->passphrase = &control->passphrase;
	return twamp_user_name_check(options->user, cause)
		       ?: twamp_passphrase_read_file(options->passphrase_file, &control->passphrase,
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
connect_to_server(struct control *control, const struct run *run, struct cause *cause)
{
	const struct options *options = run->options;
	struct twamp_client_options client = {
		.server = run->channel.peer,
		.interface = options->interface,
		.login = control->login,
		.timeout_ns = MAX(run->config.timeout, LEAST_CONTROL_TIMEOUT),
		.zero_addresses = options->zero_addresses,
	};

	if (options->source != NULL)
		client.source = run->channel.source;
	return twamp_client_open(&client, &control->client, cause);
}

static int
request_session(struct control *control, struct run *run, struct cause *cause)
{
	uint32_t modes = twamp_client_modes(control->client);
	struct sender_config *config = &run->config;

	config->size = config->size ?: usual_size(modes);

	const struct twamp_request request = {
		.sender_port = run->channel.source_port,
		.receiver_port = run->options->test_port ?: run->channel.source_port,
		.dscp = tos_dscp(config->reply_tos),
		.padding_length = config->size - twamp_request_header_length(modes),
		.timeout_ns = config->timeout,
		.octets_to_reflect = config->seed,
		.reflect_length = SERVER_OCTETS_LEN,
	};

	return twamp_client_request(control->client, &request, &control->grant, cause);
}

int
control_start(struct control *control, struct run *run, struct cause *cause)
{
	struct twamp_test *test = &control->grant.test;
	struct sender_config *config = &run->config;
	int rc = connect_to_server(control, run, cause)
			 ?: request_session(control, run, cause)
			 ?: twamp_client_start(control->client, cause);

	if (rc < 0)
		return rc;
	control->started = true;
	config->authenticated = twamp_test_is_sealed(test);
	config->cipher = (struct sender_cipher){seal_probe, open_reply, test};
	config->tos_field = test->modes & TWAMP_MODE_DSCP_ECN ? TOS_FIELD_AGREED : TOS_FIELD_ABSENT;
	channel_set_port(&run->channel, control->grant.port);
	return 0;
}

int
control_stop(struct control *control, struct cause *cause)
{
	return control->started ? twamp_client_stop(control->client, cause) : 0;
}

void
control_close(struct control *control)
{
	twamp_client_close(control->client);
	explicit_bzero(control, sizeof(*control));
}

json_t *
control_json(const struct control *control, const struct options *options)
{
	uint32_t modes = control->grant.test.modes;

	return json_pack("{si ss ss}", "control_port", (int)options->port, "mode",
			 twamp_modes_format(modes & TWAMP_MODES_SECURITY).text, "extensions",
			 twamp_modes_format(modes & TWAMP_MODES_EXTENSIONS).text);
}
