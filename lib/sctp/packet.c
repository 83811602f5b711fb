/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/packet.h"

#include <assert.h>
#include <isa-l/crc.h>

static size_t
padded(size_t length)
{
	return (length + 3) & ~(size_t)3;
}

/* RFC 9260 section 6.8 and appendix A. The result is in wire order. */
static uint32_t
checksum(const uint8_t *bytes, size_t length)
{
	uint8_t header[SCTP_HEADER_LEN] = {0};

	memcpy(header, bytes, SCTP_CHECKSUM);
	uint32_t crc = crc32_iscsi(header, sizeof(header), UINT32_MAX);

	return htole32(
		~crc32_iscsi((uint8_t *)bytes + sizeof(header), length - sizeof(header), crc));
}

void
sctp_write_checksum(uint8_t *bytes, size_t length)
{
	store32(bytes + SCTP_CHECKSUM, checksum(bytes, length));
}

bool
sctp_walk_next(struct sctp_walk *walk, struct sctp_item *item)
{
	if (walk->left < SCTP_ITEM_HEADER_LEN)
		return false;
	size_t length = load_be16(walk->at + 2);

	if (length < SCTP_ITEM_HEADER_LEN || length > walk->left)
		return false;
	item->head = load_be16(walk->at);
	item->length = length - SCTP_ITEM_HEADER_LEN;
	item->value = walk->at + SCTP_ITEM_HEADER_LEN;
	length = MIN(padded(length), walk->left);
	walk->at += length;
	walk->left -= length;
	return true;
}

static bool
length_is_legal(const struct sctp_item *chunk)
{
	switch (chunk_type(chunk)) {
	case CHUNK_DATA:
		return chunk->length >= SCTP_DATA_FIELDS_LEN;
	case CHUNK_INIT:
	case CHUNK_INIT_ACK:
		return chunk->length >= SCTP_INIT_FIELDS_LEN;
	case CHUNK_SACK:
		return chunk->length >= SCTP_SACK_FIELDS_LEN &&
		       chunk->length >= SCTP_SACK_FIELDS_LEN + 4 * (load_be16(chunk->value + 8) +
								    load_be16(chunk->value + 10));
	case CHUNK_ECN_ECHO:
		return chunk->length == 4 || chunk->length == 8;
	case CHUNK_SHUTDOWN:
	case CHUNK_CWR:
		return chunk->length == 4;
	default:
		return true;
	}
}

static bool
check_chunks(struct sctp_packet *packet)
{
	/* These chunks must not be bundled with any other (RFC 9260 section 6.10). */
	const uint32_t alone = 1 << CHUNK_INIT | 1 << CHUNK_INIT_ACK | 1 << CHUNK_SHUTDOWN_COMPLETE;
	struct sctp_walk walk = packet->chunks;
	struct sctp_item chunk;
	unsigned int count = 0;

	while (sctp_walk_next(&walk, &chunk)) {
		uint8_t type = chunk_type(&chunk);

		if (!length_is_legal(&chunk))
			return false;
		if (count++ == 0)
			packet->first = chunk;
		if (type < CHUNK_TYPES)
			packet->types |= 1 << type;
		if (type == CHUNK_ABORT || type == CHUNK_SHUTDOWN_COMPLETE)
			packet->tag_reflected |= chunk.head & FLAG_REFLECTED_TAG;
	}
	return walk.left == 0 && (count == 1 || (count > 1 && !(packet->types & alone)));
}

static bool
is_unicast(const struct ip_addr *addr)
{
	return !ip_is_multicast(addr) && !ip_is_unspecified(addr) &&
	       !(ip_is_v4(addr) && load32(ip_bytes(addr)) == INADDR_BROADCAST);
}

enum sctp_counter
sctp_packet_parse(struct sctp_packet *packet, const struct sctp_datagram *datagram)
{
	const uint8_t *bytes = datagram->bytes;

	if (datagram->length < SCTP_HEADER_LEN || datagram->length > UINT16_MAX)
		return SCTP_MALFORMED;
	if (load32(bytes + SCTP_CHECKSUM) != checksum(bytes, datagram->length))
		return SCTP_BAD_CHECKSUM;
	*packet = (struct sctp_packet){
		.path = datagram->path,
		.tos = datagram->tos,
		.local_port = load_be16(bytes + SCTP_DST_PORT),
		.remote_port = load_be16(bytes + SCTP_SRC_PORT),
		.tag = load_be32(bytes + SCTP_TAG),
		.chunks = {bytes + SCTP_HEADER_LEN, datagram->length - SCTP_HEADER_LEN},
	};
	if (packet->local_port == 0 || packet->remote_port == 0 ||
	    !is_unicast(&packet->path->local) || !is_unicast(&packet->path->remote))
		return SCTP_BAD_ADDRESS;
	if (!check_chunks(packet))
		return SCTP_MALFORMED;
	/* An INIT has a tag of zero, and no other packet does (RFC 9260 section 8.5.1, rule A). */
	return (packet->tag == 0) == sctp_packet_has(packet, CHUNK_INIT) ? SCTP_ACCEPTED
									 : SCTP_BAD_TAG;
}

bool
sctp_packet_has_error(const struct sctp_packet *packet, uint16_t cause)
{
	struct sctp_item chunk, item;

	for (struct sctp_walk chunks = packet->chunks; sctp_walk_next(&chunks, &chunk);) {
		struct sctp_walk causes = {chunk.value, chunk.length};

		while (chunk_type(&chunk) == CHUNK_ERROR && sctp_walk_next(&causes, &item))
			if (item.head == cause)
				return true;
	}
	return false;
}

void
sctp_build_start(struct sctp_builder *builder, uint16_t src_port, uint16_t dst_port, uint32_t tag)
{
	store_be16(builder->bytes + SCTP_SRC_PORT, src_port);
	store_be16(builder->bytes + SCTP_DST_PORT, dst_port);
	store_be32(builder->bytes + SCTP_TAG, tag);
	builder->length = SCTP_HEADER_LEN;
}

bool
sctp_build_fits(const struct sctp_builder *builder, size_t length)
{
	return padded(builder->length) + SCTP_ITEM_HEADER_LEN + length <= sizeof(builder->bytes);
}

uint8_t *
sctp_build_item(struct sctp_builder *builder, uint16_t head, const void *value, size_t length)
{
	uint8_t *item = builder->bytes + padded(builder->length);
	uint8_t *body = item + SCTP_ITEM_HEADER_LEN;

	assert(sctp_build_fits(builder, length));
	store_be16(item, head);
	store_be16(item + 2, SCTP_ITEM_HEADER_LEN + length);
	memset(body, 0, padded(length));
	if (value != NULL)
		memcpy(body, value, length);
	builder->length = body + length - builder->bytes;
	return body;
}

void
sctp_build_enclose(struct sctp_builder *builder, uint8_t *value)
{
	store_be16(value - 2, builder->bytes + builder->length - value + SCTP_ITEM_HEADER_LEN);
}

void
sctp_build_cause(struct sctp_builder *builder, uint16_t head, uint16_t cause, const void *detail,
		 size_t length)
{
	uint8_t *chunk = sctp_build_item(builder, head, NULL, 0);
	size_t room = sizeof(builder->bytes) - builder->length - SCTP_ITEM_HEADER_LEN;

	sctp_build_item(builder, cause, detail, MIN(length, room));
	sctp_build_enclose(builder, chunk);
}

size_t
sctp_build_finish(struct sctp_builder *builder)
{
	sctp_write_checksum(builder->bytes, padded(builder->length));
	return padded(builder->length);
}
