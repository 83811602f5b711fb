/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/tlv/return_path.h"

#include "reflect/tlv/handler.h"

#define CONTROL_CODE_LEN 4
#define LABEL_LEN 4
#define SEGMENT_LEN sizeof(struct ip_addr)

/** The first sub-TLV of each kind; header is NULL for one that is absent. */
struct path {
	struct tlv control_code;
	struct tlv address;
	struct tlv segments;
};

static uint8_t
check_sub_tlv(struct answer *answer, const struct tlv *sub)
{
	struct ip_addr addr;
	bool sound = true;

	(void)answer;
	if (sub->type == RETURN_PATH_CONTROL_CODE)
		sound = sub->length == CONTROL_CODE_LEN;
	else if (sub->type == RETURN_PATH_ADDRESS)
		sound = tlv_address(sub, &addr);
	else if (sub->type == RETURN_PATH_LABEL_STACK)
		sound = sub->length > 0 && sub->length % LABEL_LEN == 0;
	else if (sub->type == RETURN_PATH_SEGMENT_LIST)
		sound = sub->length > 0 && sub->length % SEGMENT_LEN == 0;
	/* answer_return_path() later clears U on the sub-TLVs that it uses. */
	return sound ? TLV_U : TLV_M;
}

static struct path
read_path(const struct tlv *tlv)
{
	struct tlv_walk walk = tlv_walk_start(tlv->value, tlv->length);
	struct path path = {0};
	struct tlv sub;

	while (tlv_next(&walk, &sub) == TLV_FOUND) {
		if (sub.type == RETURN_PATH_CONTROL_CODE && path.control_code.header == NULL)
			path.control_code = sub;
		else if (sub.type == RETURN_PATH_ADDRESS && path.address.header == NULL)
			path.address = sub;
		else if ((sub.type == RETURN_PATH_LABEL_STACK ||
			  sub.type == RETURN_PATH_SEGMENT_LIST) &&
			 path.segments.header == NULL)
			path.segments = sub;
	}
	return path;
}

static bool
redirection_permitted(const struct request *request, const struct ip_addr *addr)
{
	return ip_is_v4(addr) == ip_is_v4(&request->frame.envelope.src) &&
	       policy_permits_return(request->policy, addr) && reflect_may_reply_to(request, addr);
}

/*
 * If neither the sender nor the return address is on our subnets, the reply goes back through the
 * router that brought the request, and needs no next hop of its own.
 */
static bool
needs_next_hop(const struct request *request, const struct path *path, const struct ip_addr *addr)
{
	const struct ip_addr *sender = &request->frame.envelope.src;

	return path->segments.header == NULL && !ip_equal(addr, sender) &&
	       (rules_subnet_of(request->rules, request->port, request->vlan, addr) != NULL ||
		rules_subnet_of(request->rules, request->port, request->vlan, sender) != NULL);
}

bool
reflect_lacks_next_hop(const struct request *request, struct next_hop *wanted)
{
	if (request->policy->settings->return_addresses.count == 0 ||
	    request->kind != LISTENER_STAMP || request->tlvs_forged ||
	    request->length <= request->layout->base_length)
		return false;

	struct tlv_walk walk = request_tlvs(request);
	struct tlv tlv;

	do {
		if (tlv_next(&walk, &tlv) != TLV_FOUND)
			return false;
	} while (tlv.type != TLV_RETURN_PATH);

	struct path path = read_path(&tlv);

	*wanted = (struct next_hop){.port = request->port, .vlan = request->vlan};
	return path.control_code.header == NULL && tlv_address(&path.address, &wanted->addr) &&
	       redirection_permitted(request, &wanted->addr) &&
	       needs_next_hop(request, &path, &wanted->addr) &&
	       table_find(&request->rules->tables[RULES_NEXT_HOPS], wanted) == NULL;
}

static bool
redirect(struct answer *answer, const struct path *path)
{
	const struct request *request = answer->request;
	struct next_hop key = {.port = request->port, .vlan = request->vlan};

	if (path->address.header == NULL)
		return true;
	tlv_address(&path->address, &key.addr);
	if (ip_equal(&key.addr, &answer->envelope.dst))
		return true;
	if (!redirection_permitted(request, &key.addr))
		return false;
	if (needs_next_hop(request, path, &key.addr)) {
		const struct next_hop *hop =
			table_find(&request->rules->tables[RULES_NEXT_HOPS], &key);

		if (hop == NULL || !hop->reachable)
			return false;
		memcpy(answer->envelope.dst_mac, hop->mac, MAC_LEN);
	}
	answer->envelope.dst = key.addr;
	return true;
}

static bool
steer(struct answer *answer, const struct tlv *list)
{
	struct steering *steering = &answer->steering;
	size_t length = list->length;

	if (list->header == NULL)
		return true;
	if (!answer->request->policy->settings->return_segments || answer->request->reassembled)
		return false;
	if (list->type == RETURN_PATH_LABEL_STACK) {
		if (length > MAX_RETURN_LABELS * LABEL_LEN)
			return false;
		steering->label_count = length / LABEL_LEN;
	} else {
		/* The list may or may not end with the reply's destination. */
		if (memcmp(list->value + length - SEGMENT_LEN, &answer->envelope.dst,
			   SEGMENT_LEN) == 0)
			length -= SEGMENT_LEN;
		if (ip_is_v4(&answer->envelope.dst) || length > MAX_RETURN_SEGMENTS * SEGMENT_LEN)
			return false;
		for (size_t at = 0; at < length; at += SEGMENT_LEN) {
			struct ip_addr segment = ip_from_v6(list->value + at);

			if (ip_is_v4(&segment) || !ip_is_host(&segment))
				return false;
		}
		steering->segment_count = length / SEGMENT_LEN;
	}
	/* Copy the list, because the payload may move before the headers are written. */
	steering->labels = steering->segments = memcpy(answer->steering_bytes, list->value, length);
	return answer->reply->length <= answer_room(answer);
}

static uint8_t
answer_return_path(struct answer *answer, const struct tlv *tlv)
{
	if (answer->return_path != NULL)
		return TLV_U;
	answer->return_path = tlv->header;
	if (reflect_sub_tlvs_answer(answer, tlv, 0, check_sub_tlv) != 0)
		return TLV_M;

	const struct envelope ordinary = answer->envelope;
	struct path path = read_path(tlv);

	/* A plan can only send one ordinary reply back to the sender. */
	if (path.control_code.header == NULL ||
	    !(load_be32(path.control_code.value) & RETURN_PATH_REPLY_REQUESTED))
		plan_abandon(answer->draft);
	if (path.control_code.header != NULL) {
		answer->same_link = true;
		answer->no_reply =
			!(load_be32(path.control_code.value) & RETURN_PATH_REPLY_REQUESTED);
		path.control_code.header[0] = 0;
		return 0;
	}
	if ((path.address.header == NULL && path.segments.header == NULL) ||
	    !redirect(answer, &path) || !steer(answer, &path.segments)) {
		answer->envelope = ordinary;
		answer->steering = (struct steering){0};
		return TLV_U;
	}
	if (path.address.header != NULL)
		path.address.header[0] = 0;
	if (path.segments.header != NULL)
		path.segments.header[0] = 0;
	answer->reply->redirected = !ip_equal(&answer->envelope.dst, &ordinary.dst);
	answer->reply->steered = steering_length(&answer->steering) > 0;
	return 0;
}

const struct tlv_handler reflect_tlv_return_path = {
	.least_length = TLV_HEADER_LEN,
	.greatest_length = UINT16_MAX,
	.plannable = true,
	.answer = answer_return_path,
};
