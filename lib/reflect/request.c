/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/request.h"

bool
reflect_classify(struct request *request, uint8_t *data, size_t length)
{
	const struct frame *frame = &request->frame;

	request->status = frame_parse(&request->frame, data, length);
	request->vlan = envelope_vlan(&frame->envelope);
	request->kind = LISTENER_NONE;
	if (request->status == FRAME_NOT_IP || request->status == FRAME_MALFORMED ||
	    frame->envelope.protocol != IPPROTO_UDP || frame->l4_length < UDP_LENGTH)
		return false;
	request->src_port = load_be16(frame->l4 + UDP_SRC_PORT);
	request->dst_port = load_be16(frame->l4 + UDP_DST_PORT);
	request->kind = request->rules->udp_listeners[request->dst_port];
	return listener_reflects(request->kind);
}

bool
reflect_may_reply_to(const struct request *request, const struct ip_addr *addr)
{
	const struct local_address *subnet =
		ip_is_v4(addr) ? rules_subnet_of(request->rules, request->port, request->vlan, addr)
			       : NULL;
	/* A /31 or a /32 has no broadcast address (RFC 3021). */
	bool broadcast = subnet != NULL && subnet->prefix.length < 127 &&
			 ~load_be32(ip_bytes(addr)) << prefix_family_length(&subnet->prefix) == 0;

	return ip_is_host(addr) && !broadcast &&
	       !rules_port_owns(request->rules, request->port, request->vlan, addr);
}
