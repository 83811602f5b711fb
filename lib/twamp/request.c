/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/request.h"

#include "twamp/reservation.h"

#define IP_VERSION_MASK 0x0f
#define TYPE_P_FORMAT_SHIFT 30
#define TYPE_P_FORMAT_PHB_ID 1

static bool
check_roles(struct twamp_responder *responder, const struct twamp_request_session *request)
{
	if (request->conf_sender == 0 && request->conf_receiver == 0)
		return true;
	twamp_report(responder, TWAMP_BAD_REQUEST,
		     "session refused: Conf-Sender and Conf-Receiver must be 0, not %u and %u",
		     request->conf_sender, request->conf_receiver);
	return false;
}

static const char *
explain_type_p(uint32_t type_p)
{
	if (type_p >> TYPE_P_FORMAT_SHIFT == TYPE_P_FORMAT_PHB_ID)
		return "is a PHB ID, and TWAMP takes only a DSCP";
	if (type_p <= UINT8_MAX)
		return "has its value in the last octet, but the DSCP belongs in the first";
	return "is not a DSCP, which has the mask 0x3f000000";
}

static bool
read_type_p(struct twamp_responder *responder, const struct twamp_request_session *request,
	    struct twamp_test *test)
{
	uint32_t type_p = load_be32(request->type_p);

	if (type_p & ~TWAMP_TYPE_P_DSCP_MASK) {
		twamp_report(responder, TWAMP_TYPE_P_REFUSED, "session refused: Type-P 0x%08x %s",
			     type_p, explain_type_p(type_p));
		return false;
	}
	test->dscp = type_p >> TWAMP_TYPE_P_DSCP_SHIFT;
	if (responder->policy.dscps >> test->dscp & 1)
		return true;
	twamp_report(
		responder, TWAMP_TYPE_P_REFUSED,
		"session refused: Type-P asks for DSCP %u, which the peer policy does not allow",
		test->dscp);
	return false;
}

static bool
read_padding(struct twamp_responder *responder, const struct twamp_request_session *request,
	     struct twamp_reservation *draft)
{
	struct twamp_test *test = &draft->session.test;
	bool reflects = test->modes & TWAMP_MODE_REFLECT_OCTETS;
	size_t header = twamp_request_header_length(test->modes);
	/*
	 * The reply's fields take this much of the request's padding. They end where a symmetrical
	 * request's header does. With RFC 7750 our reply header has two more MBZ octets, which the
	 * client need not allow for.
	 */
	size_t growth = twamp_request_header_length(test->modes | TWAMP_MODE_SYMMETRICAL) - header;
	uint32_t padding = load_be32(request->padding_length);

	draft->padding_length = padding;
	test->reflect_length = reflects ? load_be16(request->reflect_length) : 0;
	if (padding > TWAMP_MAX_PAYLOAD ||
	    twamp_reply_length(test, header + padding) > TWAMP_MAX_PAYLOAD)
		twamp_report(responder, TWAMP_BAD_REQUEST,
			     "session refused: %u octets of padding do not fit a UDP datagram",
			     padding);
	else if (reflects && padding < growth + test->reflect_length) /* RFC 6038, section 4.3 */
		twamp_report(responder, TWAMP_BAD_REQUEST,
			     "session refused: reflecting %u octets needs %zu of padding, not %u",
			     test->reflect_length, growth + test->reflect_length, padding);
	else
		return true;
	return false;
}

static struct ip_addr
load_address(const uint8_t *field, unsigned int version)
{
	return version == 4 ? ip_from_v4(field) : ip_from_v6(field);
}

/*
 * Always take the sender's address from the control connection. A client behind a NAT names a
 * Sender Address that we never see, and a hostile client could name a victim's (RFC 4656, section
 * 6.2).
 */
static void
choose_addresses(struct twamp_responder *responder, const struct ip_addr *sender,
		 const struct ip_addr *receiver, struct twamp_session *session)
{
	const struct twamp_host *host = &responder->service->host;
	const struct twamp_ends *ends = &responder->ends;

	session->sender = ends->peer;
	session->receiver = ends->local;
	session->translated = !ip_is_unspecified(sender) && !ip_equal(sender, &ends->peer);
	if (session->translated)
		twamp_report(
			responder, TWAMP_ADDRESS_REPLACED,
			"Sender Address %s is taken to be behind a NAT: only packets from %s are reflected",
			ip_format(sender).text, ip_format(&ends->peer).text);
	if (ip_is_unspecified(receiver) || ip_equal(receiver, &ends->local))
		return;
	if (ip_is_v4(receiver) == ip_is_v4(&ends->local) && host->owns_address != NULL &&
	    host->owns_address(host->context, ends->tag, receiver))
		session->receiver = *receiver;
	else
		twamp_report(responder, TWAMP_ADDRESS_REPLACED,
			     "Receiver Address %s is not ours: packets to %s are reflected",
			     ip_format(receiver).text, ip_format(&ends->local).text);
}

static bool
read_addresses(struct twamp_responder *responder, const struct twamp_request_session *request,
	       struct twamp_session *session)
{
	unsigned int version = request->ip_version & IP_VERSION_MASK;
	unsigned int ours = ip_is_v4(&responder->ends.peer) ? 4 : 6;
	struct ip_addr sender = load_address(request->sender_address, version);
	struct ip_addr receiver = load_address(request->receiver_address, version);
	bool named = !ip_is_unspecified(&sender) || !ip_is_unspecified(&receiver);

	if ((version != 4 && version != 6) || (version != ours && named)) {
		twamp_report(
			responder, TWAMP_BAD_REQUEST,
			"session refused: IPVN is %u, but the control connection is over IPv%u",
			version, ours);
		return false;
	}
	choose_addresses(responder, &sender, &receiver, session);
	return true;
}

/* A client would take the silence of a granted session for loss on the path. */
static enum twamp_accept
check_with_host(struct twamp_responder *responder, const struct twamp_reservation *draft)
{
	const struct twamp_host *host = &responder->service->host;
	struct cause cause;

	if (host->check_session == NULL)
		return TWAMP_ACCEPT_OK;

	const enum twamp_accept accept =
		host->check_session(host->context, &draft->session, draft->padding_length, &cause);

	if (accept != TWAMP_ACCEPT_OK)
		twamp_report(responder, TWAMP_UNSERVABLE, "session refused: %s", cause.text);
	return accept;
}

/* A SID is four octets of our address, a timestamp and four random octets (RFC 4656, 3.5). */
static void
make_sid(const struct twamp_transport *transport, struct twamp_session *session)
{
	uint8_t *sid = session->sid.bytes;

	memcpy(sid, session->receiver.bytes + IP_V4_OFFSET, 4);
	store_be64(sid + 4,
		   timestamp_encode(TIMESTAMP_NTP, transport->utc_ns(transport->context), 0));
	transport->random(transport->context, sid + 12, 4);
}

/*
 * Ignore Start Time, because senders begin as soon as they have Start-Ack whatever they announced.
 */
void
twamp_request_handle(struct twamp_responder *responder, const struct twamp_request_session *request,
		     struct twamp_accept_session *answer)
{
	struct twamp_reservation *reservation = NULL,
				 draft = {
					 .session.tag = responder->ends.tag,
					 .session.sender_port = load_be16(request->sender_port),
					 .session.receiver_port = load_be16(request->receiver_port),
					 .session.test.modes = responder->modes,
					 .requested_port = load_be16(request->receiver_port),
					 .timeout_ns = twamp_interval_load(request->timeout),
				 };
	struct twamp_session *session = &draft.session;

	/* Return the client's octets, and leave the Server octets zero (RFC 6038, section 4.3). */
	if (responder->modes & TWAMP_MODE_REFLECT_OCTETS)
		store16(answer->reflected_octets, load16(request->octets_to_reflect));
	if (!check_roles(responder, request) || !read_type_p(responder, request, &session->test) ||
	    !read_padding(responder, request, &draft) ||
	    !read_addresses(responder, request, session)) {
		answer->accept = TWAMP_ACCEPT_UNSUPPORTED;
		return;
	}
	answer->accept = check_with_host(responder, &draft);
	if (answer->accept != TWAMP_ACCEPT_OK)
		return;
	make_sid(&responder->service->transport, session);
	if (twamp_test_is_sealed(&session->test))
		twamp_test_set_keys(&session->test, &responder->stream.keys, session->sid.bytes);
	answer->accept = twamp_reservation_add(responder, &draft, &reservation);
	if (answer->accept == TWAMP_ACCEPT_OK) {
		store_be16(answer->port, reservation->session.receiver_port);
		answer->sid = reservation->session.sid;
	}
	explicit_bzero(&draft, sizeof(draft));
}
