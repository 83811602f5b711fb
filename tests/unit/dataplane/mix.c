/* SPDX-License-Identifier: BSD-3-Clause */
#include "mix.h"

#include "support/random.h"
#include "wire/tlv.h"

/** A flow's shape is drawn from one seed, and what differs between its packets from another. */
struct draws {
	uint64_t shape;
	uint64_t *fresh;
};

static bool
upset(struct mix *mix)
{
	return mix->upset != 0 && random_below(&mix->seed, mix->upset) == 0;
}

static uint8_t *
append(struct rig_request *request, uint8_t type, size_t length)
{
	uint8_t *value = tlv_put_header(request->payload + request->length, TLV_U, type, length);

	request->length += TLV_HEADER_LEN + length;
	return memset(value, 0, length);
}

static void
append_location(struct rig_request *request, struct draws *draws)
{
	const size_t start = request->length;
	uint8_t *value = append(request, TLV_LOCATION, TLV_LOCATION_LEN);

	if (random_below(&draws->shape, 2))
		append(request, SUB_TLV_SOURCE_MAC, 8);
	if (random_below(&draws->shape, 2))
		append(request, SUB_TLV_DESTINATION_IP, 16);
	if (random_below(&draws->shape, 2))
		append(request, SUB_TLV_SOURCE_IP, 16);
	store_be16(value - 2, request->length - start - TLV_HEADER_LEN);
}

static void
append_tlv(struct rig_request *request, uint8_t type, struct draws *draws)
{
	const struct ip_addr *ours = &request->envelope.dst;
	const size_t length =
		random_below(&draws->shape, random_below(&draws->shape, 4) ? 20 : 150);

	switch (type) {
	case TLV_LOCATION:
		append_location(request, draws);
		break;
	case TLV_TIMESTAMP_INFO:
		append(request, type, TLV_TIMESTAMP_INFO_LEN);
		break;
	case TLV_COS:
		random_fill(draws->fresh, append(request, type, TLV_COS_LEN), TLV_COS_LEN);
		break;
	case TLV_DIRECT_MEASUREMENT:
		random_fill(draws->fresh, append(request, type, TLV_DIRECT_MEASUREMENT_LEN), 4);
		break;
	case TLV_ACCESS_REPORT:
		store_be16(append(request, type, TLV_ACCESS_REPORT_LEN),
			   random_below(&draws->shape, 3) << 12 | random_below(draws->fresh, 256));
		break;
	case TLV_FOLLOW_UP:
		append(request, type, TLV_FOLLOW_UP_LEN);
		break;
	case TLV_DESTINATION_NODE:
		memcpy(append(request, type, ip_size(ours)), ip_bytes(ours), ip_size(ours));
		break;
	case TLV_RETURN_PATH:
		store_be32(tlv_put_header(append(request, type, 8), TLV_U, RETURN_PATH_CONTROL_CODE,
					  4),
			   RETURN_PATH_REPLY_REQUESTED);
		break;
	case TLV_MICRO_SESSION:
		random_fill(draws->fresh, append(request, type, TLV_MICRO_SESSION_LEN), 2);
		break;
	default:
		random_fill(draws->fresh, append(request, type, length), length);
	}
}

/* Any of them, once each and in any order, and so at odd offsets too. */
static void
append_tlvs(struct rig_request *request, struct draws *draws)
{
	uint8_t types[] = {TLV_COS,
			   TLV_EXTRA_PADDING,
			   TLV_LOCATION,
			   TLV_TIMESTAMP_INFO,
			   TLV_DIRECT_MEASUREMENT,
			   TLV_ACCESS_REPORT,
			   TLV_FOLLOW_UP,
			   TLV_DESTINATION_NODE,
			   TLV_RETURN_PATH,
			   TLV_MICRO_SESSION,
			   99};
	const size_t count = random_below(&draws->shape, 4);

	for (size_t i = 0; i < count; i++) {
		const bool cos_first = i == 0 && random_below(&draws->shape, 2);
		const size_t chosen =
			cos_first ? 0 : i + random_below(&draws->shape, sizeof(types) - i);

		append_tlv(request, types[chosen], draws);
		types[chosen] = types[i];
	}
}

static void
append_padding(struct rig_request *request, struct draws *draws)
{
	const size_t length = random_below(draws->fresh, random_below(&draws->shape, 4) ? 20 : 900);

	random_fill(draws->fresh, append(request, TLV_EXTRA_PADDING, length), length);
}

static void
fill_stamp(struct mix *mix, struct rig_request *request, struct draws *draws)
{
	const bool authenticated = mix->flow < 32, keyed = mix->flow < 48;

	store_be16(request->payload + STAMP_SSID, mix->flow % 3);
	if (authenticated)
		traffic_authenticate(request);

	const size_t base = request->length;

	append_tlvs(request, draws);
	if (keyed && request->length > base) {
		append(request, TLV_HMAC, TLV_HMAC_LEN);
		traffic_sign_tlvs(request->payload, base,
				  request->length - TLV_HEADER_LEN - TLV_HMAC_LEN);
	}
	if (random_below(&draws->shape, 3) == 0)
		append_padding(request, draws);
	else if (random_below(&draws->shape, 10) == 0)
		request->length += 1 + random_below(&draws->shape, 30);
}

static void
fill_twamp_light(struct rig_request *request, struct draws *draws)
{
	static const uint16_t lengths[] = {14, 15, 36, 41, 41, 42, 43, 44, 45, 47, 57, 122, 1000};

	request->length = lengths[random_below(&draws->shape, ARRAY_SIZE(lengths))];
	if (random_below(&draws->shape, 4) > 0)
		random_fill(draws->fresh, request->payload + TWAMP_REQUEST_LEN,
			    request->length - TWAMP_REQUEST_LEN);
}

static struct rig_request
make_request(struct mix *mix)
{
	static const uint32_t vlans[] = {0, 0, 5 << VLAN_ID_BITS, 5 << VLAN_ID_BITS | 6};
	uint64_t identity = mix->flow;
	struct draws draws = {(uint64_t)mix->changes[mix->flow] << 32 | mix->flow << 8, &mix->seed};
	uint32_t *sequence = &mix->sequences[mix->flow];

	*sequence += upset(mix) ? random_below(&mix->seed, 7) - 3 : 1;

	struct rig_request request = rig_request(random_below(&identity, 2), *sequence, "");
	struct envelope *envelope = &request.envelope;

	envelope->tag_count = vlan_write_tags(envelope->tags, vlans[random_below(&identity, 4)]);
	envelope->src.bytes[15] = 16 + mix->flow;
	envelope->src_mac[5] = random_next(&mix->seed);
	envelope->tos = random_next(upset(mix) ? &mix->seed : &draws.shape);
	envelope->ttl = random_next(&mix->seed);
	random_fill(&mix->seed, request.payload + STAMP_TIMESTAMP, 10);
	if (mix->flow >= 48 && random_below(&identity, 5) == 0)
		request.dst_port += 1 + random_below(&identity, 2);
	draws.shape = (uint64_t)mix->changes[mix->flow] << 32 | mix->flow << 16 | 1;
	if (mix->flow >= 48 && random_below(&draws.shape, 4) == 0)
		fill_twamp_light(&request, &draws);
	else
		fill_stamp(mix, &request, &draws);
	/* Before the checksum, so that only a plan or an HMAC can notice. */
	if (upset(mix))
		request.payload[random_below(&mix->seed, MIN(request.length, 200))] ^=
			1 << random_below(&mix->seed, 8);
	return request;
}

uint64_t
mix_next(struct mix *mix, struct rig_frame *frame, int64_t now_ns)
{
	/* A sender's packets often come together. */
	if (random_below(&mix->seed, 4) > 0)
		mix->flow = random_below(&mix->seed, MIX_FLOWS);
	mix->changes[mix->flow] += upset(mix) && random_below(&mix->seed, 4) == 0;

	const struct rig_request request = make_request(mix);

	*frame = rig_build(&request);
	for (; frame->length < RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN; frame->length++)
		frame->bytes[frame->length] = random_next(&mix->seed);
	/* Ages up to a second reach back into the second before. Older ones are not believed. */
	frame->timestamp_ns =
		now_ns - random_below(&mix->seed, upset(mix) ? 1100 * NS_PER_MS : 5000);
	if (upset(mix))
		frame->timestamp_ns =
			random_below(&mix->seed, 2) ? 0 : now_ns + random_below(&mix->seed, 9000);
	if (!upset(mix))
		return mix->flow % 2 ? RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD
				     : 0;
	frame->bytes[random_below(&mix->seed, frame->length)] ^= 1 << random_below(&mix->seed, 8);
	return 0;
}
