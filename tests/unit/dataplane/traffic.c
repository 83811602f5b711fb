/* SPDX-License-Identifier: BSD-3-Clause */
#include "traffic.h"

#include "support/random.h"
#include "wire/checksum.h"
#include "wire/tlv.h"

static bool
one_in(struct traffic *traffic, unsigned int n)
{
	/* A steady run is rarely disturbed, so that some bursts are all of one shape. */
	return random_below(&traffic->seed, traffic->steady > 0 ? 16 * n : n) == 0;
}

static void
append_tlv(struct traffic *traffic, struct rig_request *request, uint8_t type, size_t length)
{
	uint8_t *value = tlv_put_header(request->payload + request->length,
					one_in(traffic, 8) ? random_next(&traffic->seed) : TLV_U,
					type, length);

	random_fill(&traffic->seed, value, length);
	request->length += TLV_HEADER_LEN + length;
}

static void
append_tlvs(struct traffic *traffic, struct rig_request *request, uint64_t shape)
{
	static const uint8_t lengths[] = {0, 4, 8, 12, 16};

	if (random_below(&shape, 4) > 0)
		append_tlv(traffic, request, TLV_COS, TLV_COS_LEN);
	if (one_in(traffic, 8))
		append_tlv(traffic, request, random_below(&traffic->seed, 15),
			   lengths[random_below(&traffic->seed, sizeof(lengths))]);
	if (one_in(traffic, 4))
		append_tlv(traffic, request, TLV_EXTRA_PADDING,
			   random_below(&traffic->seed, one_in(traffic, 4) ? 1420 : 140));
	if (one_in(traffic, 8))
		request->length += random_below(&traffic->seed, 12);
	if (one_in(traffic, 8))
		request->length = 10 + random_below(&traffic->seed, 40);
}

static const struct hmac_key *
the_key(void)
{
	static struct hmac_key key;
	static bool made;
	uint8_t secret[16];

	for (size_t i = 0; i < sizeof(secret); i++)
		secret[i] = i;
	if (!made)
		hmac_key_init(&key, secret, sizeof(secret));
	made = true;
	return &key;
}

void
traffic_sign(uint8_t *payload)
{
	hmac_sign_base(the_key(), payload);
}

void
traffic_sign_tlvs(uint8_t *payload, size_t base_length, size_t tlv_offset)
{
	hmac_sign_tlvs(the_key(), payload, base_length, tlv_offset);
}

void
traffic_authenticate(struct rig_request *request)
{
	uint8_t *payload = request->payload;

	memmove(payload + STAMP_AUTH_BASE_LEN, payload + STAMP_BASE_LEN, 200);
	memmove(payload + 16, payload + STAMP_TIMESTAMP, 40);
	memcpy(payload + 64, payload + 40, 8);
	request->length = MIN(request->length, 200) + STAMP_AUTH_BASE_LEN - STAMP_BASE_LEN;
	traffic_sign(payload);
}

/* Half of the shapes take their flows in turn, so that a group has no session twice. */
static unsigned int
next_flow(struct traffic *traffic)
{
	if (one_in(traffic, 2))
		return traffic->flow;
	return traffic->shape >> 2 & 1 ? random_below(&traffic->seed, 32)
				       : (traffic->flow + 1) % 32;
}

static struct rig_request
make_request(struct traffic *traffic, int64_t utc_ns)
{
	static const uint32_t vlans[] = {0,
					 0,
					 5 << VLAN_ID_BITS,
					 5 << VLAN_ID_BITS,
					 5 << VLAN_ID_BITS | 6,
					 7 << VLAN_ID_BITS};
	uint64_t shape = traffic->shape;
	bool keyed = random_below(&shape, 5) == 0;
	unsigned int flow = traffic->flow = next_flow(traffic);
	uint32_t *sequence = &traffic->sequences[flow + 32 * (traffic->shape % 8)];

	*sequence += one_in(traffic, 4) ? random_below(&traffic->seed, 7) - 3 : 1;

	struct rig_request request = rig_request(random_below(&shape, 2), *sequence, "");
	struct envelope *envelope = &request.envelope;

	envelope->tag_count =
		vlan_write_tags(envelope->tags, vlans[random_below(&shape, ARRAY_SIZE(vlans))]);
	envelope->tags[2] |= random_next(&traffic->seed) & 0xf0;
	envelope->src.bytes[15] = keyed ? 16 + flow % 16 : 32 + flow;
	envelope->tos = random_below(&shape, 2) ? random_next(&traffic->seed) : flow;
	envelope->ttl = random_next(&traffic->seed);
	envelope->ident =
		random_next(&traffic->seed) &
		(ip_is_v4(&envelope->src) ? 0xffff0000 | IPV4_DONT_FRAGMENT : IPV6_FLOW_LABEL_MASK);
	request.dst_port += random_below(&shape, 3) == 0 ? random_below(&shape, 4) : 0;
	random_fill(&traffic->seed, request.payload + STAMP_TIMESTAMP,
		    one_in(traffic, 8) ? 40 : 10);
	if (random_below(&shape, 2))
		request.payload[STAMP_ERROR_ESTIMATE] &= ~0x40;
	store_be16(request.payload + STAMP_SSID, flow % 3);
	if (one_in(traffic, 30))
		store_be64(request.payload + STAMP_SENDER_TIMESTAMP,
			   timestamp_encode(flow % 2,
					    utc_ns - random_below(&traffic->seed, 70) * NS_PER_S,
					    37));
	if (one_in(traffic, 40))
		envelope->dst = ip_is_v4(&envelope->dst) ? ip_from_v4((uint8_t[]){239, 1, 1, 1})
							 : envelope->dst;
	if (!keyed || one_in(traffic, 4))
		append_tlvs(traffic, &request, shape);
	if (keyed)
		traffic_authenticate(&request);
	return request;
}

uint64_t
traffic_next(struct traffic *traffic, struct rig_frame *frame, int64_t utc_ns)
{
	if (traffic->steady > 0) {
		traffic->steady--;
	} else {
		traffic->shape = random_below(&traffic->seed, 64);
		traffic->steady = one_in(traffic, 100) ? 300 : 0;
	}

	struct rig_request request = make_request(traffic, utc_ns);
	const struct envelope *envelope = &request.envelope;

	*frame = rig_build(&request);

	uint8_t *checksum = frame->bytes + frame->length - request.length - 2;

	if (one_in(traffic, 12))
		frame->bytes[random_below(&traffic->seed, MIN(frame->length, 180))] ^=
			1 << random_below(&traffic->seed, 8);
	else if (one_in(traffic, 30))
		frame->length += random_below(&traffic->seed, 9) - 4;
	else if (one_in(traffic, 20))
		store16(checksum, 0);
	else if (one_in(traffic, 20) || traffic->shape % 16 == 3)
		store16(checksum, checksum_fold(checksum_pseudo_header(
					  &envelope->src, &envelope->dst, IPPROTO_UDP,
					  UDP_HEADER_LEN + request.length)));
	else if (traffic->shape % 4 == 1)
		return RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD;
	return 0;
}
