/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/way_back.h"

bool
way_back_is_routed(const struct request *request, struct next_hop *key)
{
	const struct envelope *envelope = &request->frame.envelope;

	/* A link-local address means nothing on another link. */
	if (request->rules->reply_path != REPLY_PATH_ROUTE || ip_is_v6_link_local(&envelope->src) ||
	    ip_is_v6_link_local(&envelope->dst))
		return false;
	*key = (struct next_hop){.addr = envelope->src,
				 .vlan = request->vlan,
				 .port = request->port,
				 .routed = true};
	if (!ip_is_multicast(&envelope->dst))
		key->source = envelope->dst;
	return true;
}

static uint16_t
path_mtu_to(const struct request *request, const struct ip_addr *peer)
{
	const struct table *table = &request->rules->tables[RULES_PATH_MTUS];

	if (table->count == 0)
		return UINT16_MAX;

	const struct path_mtu key =
		rules_path_mtu_key(request->rules, request->port, request->vlan, peer);
	const struct path_mtu *found = table_find(table, &key);

	return found != NULL ? found->mtu : UINT16_MAX;
}

bool
way_back_is_plain(const struct request *request)
{
	return request->rules->reply_path == REPLY_PATH_ARRIVAL &&
	       path_mtu_to(request, &request->frame.envelope.src) == UINT16_MAX;
}

static void
follow_route(struct answer *answer, const struct next_hop *hop)
{
	struct envelope *envelope = &answer->envelope;

	memcpy(envelope->dst_mac, hop->mac, MAC_LEN);
	memcpy(envelope->src_mac, hop->source_mac, MAC_LEN);
	/* On its own VLAN a reply keeps the tags, and so the priority, of its request. */
	if (hop->egress_port != hop->port || hop->egress_vlan != hop->vlan)
		envelope->tag_count = vlan_write_tags(envelope->tags, hop->egress_vlan);
	answer->reply->port = hop->egress_port;
}

enum drop
way_back_choose(struct answer *answer)
{
	const struct request *request = answer->request;
	struct reply *reply = answer->reply;
	uint16_t mtu = path_mtu_to(request, &answer->envelope.dst);
	struct next_hop key;

	if (!answer->same_link && !reply->redirected && !reply->steered &&
	    way_back_is_routed(request, &key)) {
		const struct next_hop *hop =
			table_find(&request->rules->tables[RULES_NEXT_HOPS], &key);

		if (hop == NULL || !hop->reachable)
			return DROP_NO_ROUTE;
		if (!hop->as_arrived)
			follow_route(answer, hop);
		mtu = MIN(mtu, hop->mtu ?: UINT16_MAX);
	}
	mtu = MIN(mtu, request->rules->ports[reply->port].mtu);
	if (reply->reassembled ||
	    (!reply->steered && answer_overhead(answer) + reply->length > mtu))
		reply->fragment_mtu = mtu;
	return DROP_NONE;
}
