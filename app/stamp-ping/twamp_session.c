/* SPDX-License-Identifier: BSD-3-Clause */
/* Gets a session from a server: tries each address of its name, and each form of the request. */
#include "twamp_session.h"

#include <errno.h>
#include <stdlib.h>

#include "twamp/call.h"

/* A router's control plane can take many seconds over one step. This applies without -W. */
#define USUAL_STEP_TIMEOUT (30 * NS_PER_S)

/* A silent address gets this long, enough for a second SYN, before the others have their turn. */
#define FIRST_CONNECT_TIMEOUT (2 * NS_PER_S)

#define SOURCE_PORT_TRIES 16
#define SAME_PORT (-1)

/* A server may refuse a port without offering another, so these are asked for in turn. */
static const struct port_choice {
	uint16_t first; /* the range of our own port; 0 keeps the port that we have */
	uint16_t last;
	int test_port;
} port_choices[] = {
	{8760, 9960, SAME_PORT},        /* twping's range, which firewalls are opened for */
	{49152, UINT16_MAX, SAME_PORT}, /* the dynamic ports */
	{0, 0, TWAMP_CONTROL_PORT},     /* RFC 8545 */
	{0, 0, 0},                      /* the server's choice */
};

static int
log_in(struct ping_twamp *twamp, const struct ping *ping, int64_t connect_timeout,
       struct cause *cause)
{
	const struct options *options = ping->options;
	struct twamp_client_options client = {
		.server = ping->channel.peer,
		.interface = options->interface,
		.login = twamp->login,
		.timeout_ns = options->probe.given & PROBE_BIT(TIMEOUT) ? ping_twamp_timeout(ping)
									: USUAL_STEP_TIMEOUT,
		.connect_timeout_ns = connect_timeout,
		.answers = &twamp->answers,
	};

	if (options->source != NULL)
		client.source = ping->channel.source;
	twamp_client_close(twamp->client);
	return twamp_client_open(&client, &twamp->client, cause);
}

/* If every port that is tried is taken, the channel keeps the one that it has. */
static void
choose_source_port(struct ping *ping, const struct port_choice *choice)
{
	if (choice->first == 0 || ping->options->probe.source_port != 0)
		return;
	for (int i = 0; i < SOURCE_PORT_TRIES; i++) {
		uint16_t port =
			choice->first + arc4random_uniform(choice->last - choice->first + 1);

		if (channel_rebind(&ping->channel, ping->options, port) == 0)
			return;
	}
}

static int
request(struct ping_twamp *twamp, const struct ping *ping, uint16_t test_port, struct cause *cause)
{
	const struct sender_config *config = &ping->config;
	uint32_t modes = twamp_client_modes(twamp->client);
	const struct twamp_request request = {
		.sender_port = ping->channel.source_port,
		.receiver_port = test_port,
		.dscp = tos_dscp(config->reply_tos),
		.padding_length = (config->size ?: twamp_usual_size(modes)) -
				  twamp_request_header_length(modes),
		.timeout_ns = config->timeout,
		.octets_to_reflect = config->seed,
		.reflect_length = TWAMP_SERVER_OCTETS_LEN,
		.zero_addresses = twamp->zero_addresses,
	};

	return twamp_client_request(twamp->client, &request, &twamp->grant, cause);
}

/* Returns -EPERM if the server grants none of the ports. The cause stays the first refusal. */
static int
request_any_port(struct ping_twamp *twamp, struct ping *ping, bool refused_before,
		 struct cause *cause)
{
	const struct options *options = ping->options;
	struct cause later;

	for (size_t i = 0; i < ARRAY_SIZE(port_choices); i++, refused_before = true) {
		const struct port_choice *choice = &port_choices[i];
		struct cause *why = refused_before ? &later : cause;

		if (options->test_port != 0 && choice->first == 0)
			break;
		choose_source_port(ping, choice);

		uint16_t usual = choice->test_port == SAME_PORT ? ping->channel.source_port
								: choice->test_port;
		uint16_t port = options->test_port ?: usual;
		int rc = request(twamp, ping, port, why);

		/* Some servers hang up after a refusal. */
		if ((rc == -ECONNRESET || rc == -ENOTCONN) && refused_before)
			rc = log_in(twamp, ping, 0, why) ?: request(twamp, ping, port, why);
		if (rc == 0 || rc == -EINTR || (rc != -EPERM && !refused_before))
			return rc;
		if (rc != -EPERM)
			break;
	}
	return -EPERM;
}

/*
 * Name the addresses first, as twping does, since a server may take zeros and not honour them. But
 * from a private address to a public one there is surely a NAT, which makes our address useless.
 */
static int
request_session(struct ping_twamp *twamp, struct ping *ping, struct cause *cause)
{
	const struct options *options = ping->options;
	const struct ip_addr local = twamp_client_local_address(twamp->client);

	twamp->zero_addresses =
		options->zero_addresses ||
		(options->source == NULL && twamp_call_crosses_nat(&local, &ping->channel.address));

	int rc = request_any_port(twamp, ping, false, cause);

	if (rc == -EPERM && twamp->client != NULL && !options->zero_addresses) {
		twamp->zero_addresses = !twamp->zero_addresses;
		rc = request_any_port(twamp, ping, true, cause);
	}
	if (rc == -EPERM) {
		const struct cause refusal = *cause;

		cause_write(
			cause, "%s; %s", refusal.text,
			options->test_port != 0
				? "it may not grant that --test-port"
				: "it refused other ports too; if it grants only some, name one with --test-port");
	}
	return rc;
}

/* Adds one address's failure to those of the others. */
static void
add_failure(struct cause *all, const struct cause *failure, const struct ip_addr *address,
	    bool named)
{
	const struct cause before = *all;

	cause_write(all, "%s%s%s%s%s", before.text, before.text[0] != '\0' ? "; " : "",
		    named ? ip_format(address).text : "", named ? ": " : "", failure->text);
}

static int
try_address(struct ping_twamp *twamp, struct ping *ping, size_t index, int64_t connect_timeout,
	    struct cause *cause)
{
	twamp->answers = (struct twamp_answers){0};
	return channel_choose(&ping->channel, ping->options, index, cause)
		       ?: channel_check_size(&ping->channel, ping->config.size, cause)
		       ?: log_in(twamp, ping, connect_timeout, cause)
		       ?: request_session(twamp, ping, cause)
		       ?: twamp_client_start(twamp->client, cause);
}

int
ping_twamp_open_session(struct ping_twamp *twamp, struct ping *ping, struct cause *cause)
{
	size_t count = ping->channel.candidate_count;
	bool failed[CHANNEL_MAX_ADDRESSES] = {false};
	bool timed_out = false;
	int rc = -EHOSTUNREACH;

	cause->text[0] = '\0';
	/* A refused user is refused everywhere, and trying again could lock the account. */
	for (size_t turn = 0; turn < 2 * count && rc != -EACCES && rc != -EINTR; turn++) {
		bool hurried = count > 1 && turn < count;
		size_t index = turn < count ? turn : turn - count;
		struct cause failure;

		if (failed[index])
			continue;
		rc = try_address(twamp, ping, index, hurried ? FIRST_CONNECT_TIMEOUT : 0, &failure);
		if (rc == 0)
			return 0;
		if (hurried && rc == -EINPROGRESS)
			continue;
		failed[index] = true;
		timed_out |= rc == -ETIMEDOUT;
		add_failure(cause, &failure, &ping->channel.address, count > 1);
	}
	if (rc == -EINTR)
		return cause_set(cause, EINTR, "stopped while waiting for the TWAMP server");
	if (timed_out)
		add_failure(cause, &(struct cause){"a longer -W gives the server more time"}, NULL,
			    false);
	return rc;
}
