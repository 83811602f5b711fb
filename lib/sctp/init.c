/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/init.h"

static void
add_address(struct sctp_offer *offer, struct ip_addr addr, const struct sctp_path *path)
{
	/* We have only one address, so the peer's addresses of the other family are unusable. */
	if (ip_is_v4(&addr) != ip_is_v4(&path->remote) || ip_equal(&addr, &path->remote))
		return;
	for (unsigned int i = 0; i < offer->address_count; i++)
		if (ip_equal(&addr, &offer->addresses[i]))
			return;
	if (offer->address_count < ARRAY_SIZE(offer->addresses))
		offer->addresses[offer->address_count++] = addr;
}

/* Returns whether to read the next parameter. */
static bool
read_parameter(struct sctp_init *init, const struct sctp_item *item, const struct sctp_path *path)
{
	switch (item->head) {
	case PARAMETER_IPV4:
		if (item->length == sizeof(struct in_addr))
			add_address(&init->offer, ip_from_v4(item->value), path);
		return true;
	case PARAMETER_IPV6:
		if (item->length == sizeof(struct in6_addr))
			add_address(&init->offer, ip_from_v6(item->value), path);
		return true;
	case PARAMETER_COOKIE:
		init->cookie = *item;
		return true;
	case PARAMETER_ECN:
		init->offer.ecn |= item->length == 0;
		return true;
	case PARAMETER_UNRECOGNIZED:
	case PARAMETER_COOKIE_PRESERVATIVE:
	case PARAMETER_ADDRESS_TYPES:
		return true;
	default:
		if (item->head & UNKNOWN_REPORT && init->unrecognized_count < SCTP_MAX_UNRECOGNIZED)
			init->unrecognized[init->unrecognized_count++] = *item;
		return item->head & UNKNOWN_SKIP;
	}
}

uint16_t
sctp_init_parse(struct sctp_init *init, const struct sctp_packet *packet)
{
	const uint8_t *fields = packet->first.value;
	struct sctp_walk walk = {fields + SCTP_INIT_FIELDS_LEN,
				 packet->first.length - SCTP_INIT_FIELDS_LEN};
	const uint32_t least_window = 1500;
	struct sctp_item item;

	memset(init, 0, sizeof(*init));
	init->offer.tag = load_be32(fields);
	init->offer.window = load_be32(fields + 4);
	init->offer.streams = MIN(load_be16(fields + 8), SCTP_INBOUND_STREAMS);
	init->offer.tsn = load_be32(fields + 12);
	if (init->offer.tag == 0 || init->offer.window < least_window || init->offer.streams == 0 ||
	    load_be16(fields + 10) == 0)
		return CAUSE_INVALID_PARAMETER;
	while (sctp_walk_next(&walk, &item)) {
		if (item.head == PARAMETER_HOST_NAME)
			return CAUSE_UNRESOLVABLE_ADDRESS;
		if (!read_parameter(init, &item, packet->path))
			return 0;
	}
	return walk.left == 0 ? 0 : CAUSE_PROTOCOL_VIOLATION;
}

uint8_t *
sctp_init_build(struct sctp_builder *builder, enum sctp_chunk_type type, uint32_t tag, uint32_t tsn)
{
	uint8_t *fields = sctp_build_item(builder, chunk_head(type, 0), NULL, SCTP_INIT_FIELDS_LEN);

	store_be32(fields, tag);
	store_be32(fields + 4, SCTP_RECEIVE_WINDOW);
	store_be16(fields + 8, 1);
	store_be16(fields + 10, SCTP_INBOUND_STREAMS);
	store_be32(fields + 12, tsn);
	/* Always announce ECN, whatever the peer offered (ECN draft section 5.1). */
	sctp_build_item(builder, PARAMETER_ECN, NULL, 0);
	sctp_build_enclose(builder, fields);
	return fields;
}

void
sctp_init_report(struct sctp_builder *builder, const struct sctp_init *init, uint16_t type)
{
	for (unsigned int i = 0; i < init->unrecognized_count; i++) {
		const struct sctp_item *item = &init->unrecognized[i];
		size_t length = SCTP_ITEM_HEADER_LEN + item->length;

		if (sctp_build_fits(builder, length))
			sctp_build_item(builder, type, item->value - SCTP_ITEM_HEADER_LEN, length);
	}
}
