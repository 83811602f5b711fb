/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/observe/pcapng.h"

#include <string.h>

#include "base/util.h"

#define BLOCK_SECTION 0x0a0d0d0a
#define BLOCK_INTERFACE 1
#define BLOCK_PACKET 6
#define BLOCK_FRAMING 12 /* the type, and the length before and after */
#define BYTE_ORDER_MAGIC 0x1a2b3c4d
#define LINK_ETHERNET 1
#define LINK_RAW_IP 101

#define OPTION_NAME 2
#define OPTION_RESOLUTION 9
#define OPTION_FLAGS 2
#define RESOLUTION_NS 9
#define FLAG_INBOUND 1
#define FLAG_OUTBOUND 2

/* Everything is in this machine's byte order, which the magic number tells the reader. */
struct option {
	uint16_t code;
	uint16_t length;
};

struct packet_head {
	uint32_t interface;
	uint32_t time_high;
	uint32_t time_low;
	uint32_t captured;
	uint32_t length;
};

struct packet_tail {
	struct option flags_option;
	uint32_t flags;
	struct option end;
};

struct part {
	const void *data;
	size_t length;
};

static size_t
padded(size_t length)
{
	return roundup(length, sizeof(uint32_t));
}

static size_t
write_block(FILE *out, uint32_t type, const struct part *parts, size_t count)
{
	uint32_t total = BLOCK_FRAMING;

	for (size_t i = 0; i < count; i++)
		total += padded(parts[i].length);
	fwrite((uint32_t[]){type, total}, sizeof(uint32_t), 2, out);
	for (size_t i = 0; i < count; i++) {
		fwrite(parts[i].data, 1, parts[i].length, out);
		fwrite("\0\0", 1, padded(parts[i].length) - parts[i].length, out);
	}
	fwrite(&total, sizeof(total), 1, out);
	return total;
}

size_t
pcapng_write_header(FILE *out, const char *interface, bool bare_ip, uint32_t snap_length)
{
	const struct {
		uint32_t magic;
		uint16_t major;
		uint16_t minor;
		int64_t length;
	} section = {BYTE_ORDER_MAGIC, 1, 0, -1};
	const struct {
		uint16_t link;
		uint16_t reserved;
		uint32_t snap_length;
		struct option resolution_option;
		uint8_t resolution[4];
		struct option name_option;
	} head = {bare_ip ? LINK_RAW_IP : LINK_ETHERNET,
		  0,
		  snap_length,
		  {OPTION_RESOLUTION, 1},
		  {RESOLUTION_NS},
		  {OPTION_NAME, strlen(interface)}};
	const struct option end = {0};
	const struct part parts[] = {
		{&head, sizeof(head)}, {interface, strlen(interface)}, {&end, sizeof(end)}};
	size_t size = write_block(out, BLOCK_SECTION, &(struct part){&section, sizeof(section)}, 1);

	return size + write_block(out, BLOCK_INTERFACE, parts, ARRAY_SIZE(parts));
}

size_t
pcapng_write_packet(FILE *out, const struct pcapng_packet *packet)
{
	const struct packet_head head = {0, packet->utc_ns >> 32, packet->utc_ns, packet->captured,
					 packet->length};
	const struct packet_tail tail = {
		.flags_option = {OPTION_FLAGS, sizeof(tail.flags)},
		.flags = packet->outbound ? FLAG_OUTBOUND : FLAG_INBOUND,
	};
	const struct part parts[] = {
		{&head, sizeof(head)}, {packet->data, packet->captured}, {&tail, sizeof(tail)}};

	return write_block(out, BLOCK_PACKET, parts, ARRAY_SIZE(parts));
}

size_t
pcapng_packet_size(uint32_t captured)
{
	return BLOCK_FRAMING + sizeof(struct packet_head) + padded(captured) +
	       sizeof(struct packet_tail);
}
