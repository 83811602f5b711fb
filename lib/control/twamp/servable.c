/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/twamp/servable.h"

#include "dataplane/fragments.h"
#include "dataplane/nic/buffers.h"

/** The longest UDP payload that a port can take, and why. */
struct size_limit {
	size_t payload;
	const char *reason;
};

static struct size_limit
find_limit(const struct port *port, size_t whole_payload, const struct ip_addr *sender)
{
	if (port->steered)
		return (struct size_limit){whole_payload, "a steered port gets no fragments"};
	if (port->reassembles && ip_is_v4(sender))
		return (struct size_limit){
			port_longest_reassembled(port) - IPV4_HEADER_LEN - UDP_HEADER_LEN,
			"on af_packet an IPv4 packet must fit the driver's frame"};
	return (struct size_limit){REASSEMBLY_MAX_LEN - UDP_HEADER_LEN,
				   "no longer packet is reassembled"};
}

static bool
check_size(const struct port *port, size_t mtu, const struct twamp_session *session,
	   uint32_t padding, struct cause *cause)
{
	const size_t header = twamp_request_header_length(session->test.modes);
	const size_t whole_payload = mtu - ip_header_length(&session->sender) - UDP_HEADER_LEN;
	const size_t request = header + padding;
	const size_t reply = twamp_reply_length(&session->test, request);
	const struct size_limit limit = find_limit(port, whole_payload, &session->sender);

	if (request > limit.payload)
		cause_write(cause,
			    "port %u takes at most %zu octets of padding, not %u, because %s",
			    port->id, limit.payload - header, padding, limit.reason);
	else if (request <= whole_payload && reply > whole_payload)
		/* Only the reply to a fragmented request is sent in fragments. */
		cause_write(
			cause,
			"its replies of %zu octets would not fit the MTU of port %u; reflect fewer octets",
			reply, port->id);
	else
		return true;
	return false;
}

enum twamp_accept
twamp_check_servable(const struct control *control, uint16_t port, uint32_t vlan,
		     const struct twamp_session *session, uint32_t padding, struct cause *cause)
{
	/* The kernel loops back what the host sends to itself, so no port sees it. */
	if (!ip_is_host(&session->sender) ||
	    rules_port_has(&control->config->rules, port, vlan, &session->sender)) {
		cause_write(
			cause,
			"the client is on this host, whose own packets never reach a port; run it on another host, or in a network namespace behind a veth pair");
		return TWAMP_ACCEPT_UNSUPPORTED;
	}
	return check_size(&control->dataplane.ports[port], control->config->rules.ports[port].mtu,
			  session, padding, cause)
		       ? TWAMP_ACCEPT_OK
		       : TWAMP_ACCEPT_PERMANENT_LIMIT;
}
