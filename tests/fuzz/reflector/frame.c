/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * From frame to reply, through a real worker. The first octet chooses how the rest is sent: as raw
 * frames, or as the payload of a sound one, so that the TLVs are reached without finding checksums.
 * Both paths must give the same replies, and each reply must be a sound datagram.
 */
#include "support/rig.h"
#include "wire/tlv.h"

#define MAX_REPLIES 64

enum choice {
	RAW = 1 << 0,
	V6 = 1 << 1,
	TAGGED = 1 << 2,
	SIGNED = 1 << 3,
	TRUSTED = 1 << 4,
	LIGHT = 1 << 5,
	AS_TLVS = 1 << 6,  /* after a base packet */
	REPEATED = 1 << 7, /* enough times for the widest vectors */
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char commands[] =
	"set sessions 64 backlog 64 session-timeout 1ms; listen add 862 stamp; listen add 863 twamp-light dscp-ecn;"
	"key add k hex 00000000000000000000000000000000;"
	"peer set 192.0.2.16/28 asymmetric on return-address 0.0.0.0/0 return-segments on;"
	"peer set 2001:db8::10/124 asymmetric on return-address ::/0 return-segments on dscp 1,2;"
	"peer set 192.0.2.32/28 auth k asymmetric on; peer set 2001:db8::20/124 hmac-tlv k asymmetric on";

static void
sign(struct rig_request *request, bool authenticated)
{
	size_t base = stamp_layout(authenticated)->base_length;
	struct hmac_key key;

	hmac_key_init(&key, (uint8_t[16]){0}, 16);
	if (request->length < base)
		return;
	tlv_put_header(request->payload + request->length, TLV_U, TLV_HMAC, TLV_HMAC_LEN);
	hmac_sign_tlvs(&key, request->payload, base, request->length);
	request->length += TLV_HEADER_LEN + TLV_HMAC_LEN;
	if (authenticated)
		hmac_sign_base(&key, request->payload);
}

static struct rig_frame
make_frame(uint8_t choice, const uint8_t *data, size_t size)
{
	struct rig_request request = rig_request(choice & V6, 0, "");
	bool authenticated = choice & SIGNED && !(choice & V6);
	size_t start = choice & AS_TLVS ? stamp_layout(authenticated)->base_length : 0;

	size = MIN(size, 1440);
	if (choice & RAW) {
		struct rig_frame frame = {.length = size};

		memcpy(frame.bytes, data, size);
		return frame;
	}
	memcpy(request.payload + start, data, size);
	request.length = start + size;
	request.dst_port += (choice & LIGHT) != 0;
	request.envelope.tag_count =
		vlan_write_tags(request.envelope.tags, choice & TAGGED ? 5 << VLAN_ID_BITS : 0);
	request.envelope.src.bytes[15] = choice & SIGNED ? 33 : choice & TRUSTED ? 17 : 1;
	if (choice & SIGNED)
		sign(&request, authenticated);
	return rig_build(&request);
}

static size_t
answer(struct rig *rig, const struct rig_frame *frame, int copies, struct rig_frame *replies)
{
	size_t count = 0, length;

	/* One packet makes the session and one its plan. */
	for (int round = 0; round < 3; round++) {
		for (int i = 0; i < (round < 2 ? 1 : copies); i++)
			rig_send(frame, 0);
		rig_run(rig, 20 * NS_PER_US);
	}
	for (; count < MAX_REPLIES && rig_take(&replies[count]); count++) {
		struct frame parsed;

		/* Steered replies and fragments are the only ones that cannot be checked whole. */
		if (frame_parse(&parsed, replies[count].bytes, replies[count].length) == FRAME_OK)
			rig_payload(&replies[count], &length);
	}
	rig_drain();
	return count;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct rig_frame expected[MAX_REPLIES], got[MAX_REPLIES];
	static struct rig *plain, *fast;
	static unsigned int inputs;

	if (size == 0)
		return 0;
	/* Starting afresh now and then checks for lost mbufs, and empties the backlog. */
	if (inputs++ % 256 == 0) {
		if (plain != NULL) {
			rig_destroy(plain);
			rig_destroy(fast);
		}
		plain = rig_create(NULL, commands);
		fast = rig_create(fast_path_usable(inputs / 256 % 3) ?: fast_path_usable(0),
				  commands);
	}

	const struct rig_frame frame = make_frame(data[0], data + 1, size - 1);
	int copies = data[0] & REPEATED ? 16 : 1;
	size_t count = answer(plain, &frame, copies, expected);

	if (answer(fast, &frame, copies, got) != count)
		abort();
	for (size_t i = 0; i < count; i++)
		if (got[i].length != expected[i].length ||
		    memcmp(got[i].bytes, expected[i].bytes, got[i].length) != 0)
			abort();
	return 0;
}
