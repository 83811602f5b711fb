/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/call.h"

#include <errno.h>
#include <netinet/tcp.h>

#include "base/quantity.h"
#include "crypto/primitives.h"

/* A connection outlives an outage for as long as a session does by default (REFWAIT, RFC 5357). */
#define LONGEST_OUTAGE_MS 900000

int
twamp_call_prepare(struct twamp_controller *controller, const struct twamp_login *login,
		   struct cause *cause)
{
	struct twamp_entropy entropy;

	if (crypto_random(&entropy, sizeof(entropy)) < 0)
		return cause_set(cause, EIO, "libcrypto has no random numbers");

	int rc = twamp_controller_init(controller, login, &entropy, cause);

	explicit_bzero(&entropy, sizeof(entropy));
	return rc;
}

void
twamp_call_keep_alive(int fd, int seconds)
{
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &seconds, sizeof(seconds));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &seconds, sizeof(seconds));
	setsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &(int){LONGEST_OUTAGE_MS}, sizeof(int));
	setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));
}

int
twamp_call_unconnected(const struct ip_addr *server, uint16_t port, int rc, struct cause *cause)
{
	return cause_set(cause, -rc, "cannot connect to %s TCP port %u: %s%s",
			 ip_format(server).text, port, strerror(-rc),
			 rc == -ECONNREFUSED
				 ? " (a STAMP or TWAMP Light reflector has no control port)"
				 : "");
}

int
twamp_call_fail(struct twamp_controller *controller, int rc, int64_t timeout_ns,
		struct cause *cause)
{
	static const char *const awaited[TWAMP_CONTROLLER_FAILED] = {
		[TWAMP_CONTROLLER_AWAITS_GREETING] = "its greeting",
		[TWAMP_CONTROLLER_AWAITS_SERVER_START] = "Server-Start",
		[TWAMP_CONTROLLER_READY] = "it took Stop-Sessions",
		[TWAMP_CONTROLLER_AWAITS_ACCEPT_SESSION] = "Accept-Session",
		[TWAMP_CONTROLLER_AWAITS_START_ACK] = "Start-Ack",
		[TWAMP_CONTROLLER_AWAITS_N_ACK] = "its acknowledgement",
	};
	const char *what = awaited[controller->state];

	controller->state = TWAMP_CONTROLLER_FAILED;
	if (rc == -ETIMEDOUT)
		return cause_set(cause, ETIMEDOUT, "the server was silent for %s before %s",
				 quantity_format(QUANTITY_DURATION, timeout_ns).text, what);
	if (rc == -EPIPE || rc == -ECONNRESET)
		return cause_set(cause, ECONNRESET, "the server closed the connection before %s",
				 what);
	return cause_set(cause, -rc, "waiting for the server, before %s: %s", what, strerror(-rc));
}

int
twamp_call_check(struct twamp_controller *controller, int fd, struct cause *cause)
{
	uint8_t bytes[sizeof(union twamp_message)];
	ssize_t got = recv(fd, bytes, sizeof(bytes), 0);
	int error = errno;

	if (got > 0)
		return twamp_controller_receive_unasked(controller, bytes, got, cause);
	if (got < 0 && error == EAGAIN)
		return 0;
	controller->state = TWAMP_CONTROLLER_FAILED;
	if (got == 0 || error == ECONNRESET || error == EPIPE)
		return cause_set(cause, ECONNRESET, "the server %s the connection",
				 got == 0 ? "closed" : "reset");
	return cause_set(cause, error, "the control connection failed: %s", strerror(error));
}

static bool
is_private(const struct ip_addr *address)
{
	static const char *const ranges[] = {"10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16",
					     "100.64.0.0/10", "fc00::/7"};
	struct ip_prefix range;
	struct cause ignored;

	for (size_t i = 0; i < ARRAY_SIZE(ranges); i++)
		if (prefix_parse(ranges[i], &range, &ignored) == 0 &&
		    prefix_contains(&range, address))
			return true;
	return false;
}

bool
twamp_call_crosses_nat(const struct ip_addr *local, const struct ip_addr *server)
{
	return is_private(local) && !is_private(server);
}
