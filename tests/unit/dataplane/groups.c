/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Bursts that are all alike but for one thing. Random traffic seldom makes them, and they are what
 * tempts a path that takes many packets at once to overlook the odd one.
 */
#include <criterion/criterion.h>

#include "support/random.h"
#include "traffic.h"
#include "twins.h"
#include "wire/checksum.h"
#include "wire/cos.h"
#include "wire/tlv.h"

#define KEYED                                                                                      \
	"key add k hex " TRAFFIC_KEY                                                               \
	"; peer set 192.0.2.64/26 auth k; peer set 2001:db8::40/122 auth k"

#ifdef __has_feature
#define UNDER_ASAN __has_feature(address_sanitizer)
#else
#define UNDER_ASAN 0
#endif

enum body {
	BODY_BASE,
	BODY_COS,
	BODY_PLANNED,
	BODY_TWAMP_LIGHT, /* with random padding */
	BODY_AUTHENTICATED,
	BODY_SIGNED_TLVS,
	BODIES,
};

#define SHAPES (4 * BODIES)

static const char *const tlvs_of[BODIES] = {
	[BODY_COS] = "80040004 00000000",
	/* CoS; an unknown one; Timestamp Information; Direct Measurement; padding. */
	[BODY_PLANNED] = ("80040004 00000000 80630001 55 80030004 00000000"
			  "8005000c 00000001 00000000 00000000 80010002 1122"),
	[BODY_SIGNED_TLVS] = "80040004 00000000 80080010 00000000000000000000000000000000",
};

/* Not 0, where a stateful reflector's numbers start too. */
#define FIRST_ROUND 100

/** BURST flows of one shape, each in sequence. */
struct calm {
	struct twins twins;
	unsigned int shape;
	uint32_t round;
	uint64_t seed;
	uint8_t tos;
	struct rig_request blank; /* parsing its addresses and TLVs costs more than a reply */
	struct rig_frame frames[BURST];
};

static struct rig_request
calm_request(const struct calm *calm, unsigned int flow)
{
	const enum body body = calm->shape / 4;
	struct rig_request request = calm->blank;
	struct envelope *envelope = &request.envelope;

	store_be32(request.payload, calm->round);
	envelope->tag_count =
		vlan_write_tags(envelope->tags, calm->shape & 2 ? 5 << VLAN_ID_BITS : 0);
	envelope->src.bytes[15] = (body >= BODY_AUTHENTICATED ? 64 : 128) + flow;
	envelope->tos = calm->tos;
	request.src_port += 257 * flow;
	store_be16(request.payload + STAMP_TIMESTAMP, calm->round * BURST + flow);
	if (tlvs_of[body] != NULL)
		cos_store(request.payload + STAMP_BASE_LEN + TLV_HEADER_LEN,
			  (struct cos){.dscp1 = tos_dscp(calm->tos), .ec1 = tos_ecn(calm->tos)});
	if (body == BODY_TWAMP_LIGHT) {
		request.length = 47;
		random_fill(&(uint64_t){calm->round * BURST + flow},
			    request.payload + TWAMP_REQUEST_LEN,
			    request.length - TWAMP_REQUEST_LEN);
	}
	if (body >= BODY_AUTHENTICATED)
		traffic_authenticate(&request);
	if (body == BODY_SIGNED_TLVS)
		traffic_sign_tlvs(request.payload, STAMP_AUTH_BASE_LEN,
				  request.length - TLV_HEADER_LEN - TLV_HMAC_LEN);
	return request;
}

static void
calm_fill(struct calm *calm)
{
	for (unsigned int flow = 0; flow < BURST; flow++) {
		const struct rig_request request = calm_request(calm, flow);

		calm->frames[flow] = rig_build(&request);
	}
	calm->round++;
}

static const struct rig_frame *
calm_run(struct calm *calm)
{
	return twins_run(&calm->twins, calm->frames, NULL, BURST, NS_PER_MS);
}

static void
run_shapes(const char *commands, void (*test)(struct calm *), unsigned int stride)
{
	static struct calm calm;

	for (unsigned int i = 0; fast_path_usable(i / SHAPES) != NULL; i++) {
		const unsigned int shape = i % SHAPES;

		if (shape % stride != i / SHAPES % stride)
			continue;
		calm = (struct calm){.twins = twins_create(fast_path_usable(i / SHAPES), commands),
				     .shape = shape,
				     .round = FIRST_ROUND,
				     .seed = shape,
				     .tos = 0xb9,
				     .blank = rig_request(shape & 1, 0, tlvs_of[shape / 4] ?: "")};
		test(&calm);
		twins_destroy(&calm.twins);
	}
}

/* Runs the test for every shape on each variant. */
static void
for_each_shape(const char *commands, void (*test)(struct calm *))
{
	run_shapes(commands, test, 1);
}

/*
 * Does the same for a test that takes minutes under ASan. There the variants share the shapes out,
 * so that each still has every body, and every shape has a variant.
 */
static void
for_each_shape_at_length(const char *commands, void (*test)(struct calm *))
{
	unsigned int variants = 1;

	while (UNDER_ASAN && fast_path_usable(variants) != NULL)
		variants++;
	run_shapes(commands, test, variants);
}

/* The checksums that a sender would have given the frame as it now is. */
static void
mend_checksums(struct rig_frame *frame, unsigned int shape)
{
	const size_t address = shape & 1 ? sizeof(struct ip_addr) : 4;
	uint8_t *ip = frame->bytes + ETHERNET_HEADER_LEN + (shape & 2 ? VLAN_TAG_LEN : 0);
	uint8_t *udp = ip + (shape & 1 ? IPV6_HEADER_LEN : IPV4_HEADER_LEN);
	const size_t length = frame->bytes + frame->length - udp;

	store16(udp + UDP_CHECKSUM, 0);
	store16(udp + UDP_CHECKSUM,
		checksum_finish_udp(checksum_bytes(htobe16(IPPROTO_UDP) + htobe16(length),
						   udp - 2 * address, 2 * address + length)));
	if (shape & 1)
		return;
	store16(ip + IPV4_CHECKSUM, 0);
	store16(ip + IPV4_CHECKSUM, ~checksum_fold(checksum_bytes(0, ip, IPV4_HEADER_LEN)));
}

/* With only this term in the hash, a packet that differs elsewhere is led to the wrong session. */
static void
hash_only(struct calm *calm, size_t kept)
{
	EACH_TWIN(&calm->twins)
		for (size_t term = 0; term < SESSION_HASH_TERMS - 1; term++)
			rig->worker->sessions.seeds[term][1] *= term == kept;
}

static void
flip_every_bit(struct calm *calm, bool mended)
{
	calm_fill(calm);
	calm_run(calm);
	for (size_t bit = 0; bit < 8 * calm->frames[0].length; bit++) {
		const unsigned int odd = random_below(&calm->seed, BURST);

		calm_fill(calm);
		calm->frames[odd].bytes[bit / 8] ^= 1 << bit % 8;
		if (mended)
			mend_checksums(&calm->frames[odd], calm->shape);
		calm_run(calm);
		/* A flipped key leaves a gap and a new session, which must not shield the next. */
		calm_fill(calm);
		calm_run(calm);
	}

	const struct counters *counters = &calm->twins.fast->worker->counters;

	cr_assert_gt(counters->events[EVENT_FAST_PATH], counters->events[EVENT_RECEIVED] / 2);
}

static void
flip_in_transit(struct calm *calm)
{
	hash_only(calm, 0);
	flip_every_bit(calm, false);
}

static void
flip_with_addresses_hashed(struct calm *calm)
{
	hash_only(calm, 0);
	flip_every_bit(calm, true);
}

static void
flip_with_ports_hashed(struct calm *calm)
{
	hash_only(calm, 2);
	flip_every_bit(calm, true);
}

Test(groups, one_bit_is_damaged_on_the_way)
{
	for_each_shape_at_length("set sessions 2000;" KEYED, flip_in_transit);
}

Test(groups, one_bit_is_different_at_the_sender)
{
	for_each_shape_at_length("set sessions 2000;" KEYED, flip_with_addresses_hashed);
	for_each_shape_at_length("set sessions 2000;" KEYED, flip_with_ports_hashed);
}

static void
disturb(struct calm *calm)
{
	for (unsigned int turn = 0; turn < 6 * BURST; turn++) {
		struct rig_frame *odd = &calm->frames[turn % BURST];
		struct rig_request request = calm_request(calm, turn % BURST);
		const size_t checksum = rig_build(&request).length - request.length - 2;

		calm_fill(calm);
		calm_run(calm);
		calm_fill(calm);
		switch (turn / BURST) {
		case 0:
			odd->length--;
			break;
		case 1:
			/* Every other time with a payload that makes the sum right without it. */
			if (turn % 2 != 0)
				store16(odd->bytes + checksum + 2 + STAMP_TIMESTAMP + 2,
					load16(odd->bytes + checksum));
			store16(odd->bytes + checksum, 0);
			break;
		case 2:
			*odd = calm->frames[turn % BURST ^ (1 + turn % BURST % 15)];
			break;
		case 3:
			/* For the plain path, ahead of its session's place in the next group. */
			request = calm_request(calm, (turn + BURST / 2) % BURST);
			request.length += 4;
			request.payload[request.length - 3] = 200;
			*odd = rig_build(&request);
			break;
		case 4:
			/* Our own reply, come back: signed, if that is asked for. */
			request = calm_request(calm, turn % BURST);
			store_be64(
				request.payload +
					stamp_layout(calm->shape / 4 >= BODY_AUTHENTICATED)
						->sender_timestamp,
				timestamp_encode(TIMESTAMP_NTP, RIG_UTC_OFFSET_NS + NS_PER_S, 0));
			if (calm->shape / 4 >= BODY_AUTHENTICATED)
				traffic_sign(request.payload);
			*odd = rig_build(&request);
			break;
		default:
			calm->round--;
		}
		calm_run(calm);
	}
}

Test(groups, one_packet_is_short_unsummed_repeated_longer_or_a_reflection)
{
	for_each_shape("set sessions 100;" KEYED, disturb);
}

static void
vary_marks(struct calm *calm)
{
	for (unsigned int turn = 0; turn < 4 * 256; turn++) {
		calm->tos = turn / 4;
		calm_fill(calm);
		calm_run(calm);
	}
}

/* Of each family's open and keyed flows, the sixth and the twenty-first. */
#define ODD_PEERS(settings)                                                                        \
	"set sessions 100;" KEYED "; peer set 192.0.2.133/32 " settings                            \
	"; peer set 2001:db8::94/128 " settings "; peer set 192.0.2.84/32 auth k " settings        \
	"; peer set 2001:db8::45/128 auth k " settings

Test(groups, one_session_has_a_policy)
{
	static const char *const configurations[] = {
		ODD_PEERS("dscp 0,1,31,33,ef ecn ect1"),
		ODD_PEERS("reply-dscp cs1"),
		ODD_PEERS("sequence stateless"),
		ODD_PEERS("timestamp ptp"),
		ODD_PEERS("rate 900pps burst 3"),
		ODD_PEERS("rate 500kbit burst 2 max-delay 3ms"),
	};

	for (size_t i = 0; i < ARRAY_SIZE(configurations); i++)
		for_each_shape_at_length(configurations[i], vary_marks);
}

static void
limit_all_and_deny_one(struct calm *calm)
{
	for (unsigned int turn = 0; turn < 60; turn++) {
		calm_fill(calm);
		calm_run(calm);
		if (turn % 20 == 9)
			EACH_TWIN(&calm->twins)
				rig_configure(
					rig,
					turn == 29
						? ODD_PEERS("access deny")
						: ODD_PEERS(
							  "rate 300pps burst 1") "; peer set 0.0.0.0/0 rate 800pps burst 2; peer set ::/0 rate 700kbit burst 2");
	}
}

Test(groups, the_policy_changes)
{
	for_each_shape("set sessions 100;" KEYED, limit_all_and_deny_one);
}

static void
lower_the_mtu(struct calm *calm)
{
	for (uint16_t mtu = 200; mtu >= 68; mtu--) {
		EACH_TWIN(&calm->twins)
			rig->config->rules.ports[0].mtu = mtu;
		calm_fill(calm);
		calm_run(calm);
	}
	cr_assert_gt(calm->twins.fast->worker->counters.dropped[DROP_TOO_LONG], 0);
}

Test(groups, the_mtu_falls)
{
	for_each_shape("set sessions 100;" KEYED, lower_the_mtu);
}

static void
fill_the_queue(struct calm *calm)
{
	EACH_TWIN(&calm->twins) {
		/* The first few leave the ring's room no multiple of a burst. */
		calm->round = FIRST_ROUND;
		for (size_t count = 5; rig->worker->counters.dropped[DROP_TX_FULL] < BURST;
		     count = BURST) {
			calm_fill(calm);
			for (size_t i = 0; i < count; i++)
				rig_send(&calm->frames[i], 0);
			rig_run(rig, NS_PER_MS);
		}
		rig_drain();
	}
}

Test(groups, the_transmit_queue_fills)
{
	for_each_shape("set sessions 100;" KEYED, fill_the_queue);
}

static void
seek_a_zero_checksum(struct calm *calm)
{
	const size_t checksum = ETHERNET_HEADER_LEN + IPV6_HEADER_LEN + UDP_CHECKSUM;
	unsigned int seen = 0;

	/* One shape shows it, and the search is long. */
	if (calm->shape != 1)
		return;
	while (seen < 2 && calm->round < 20000) {
		calm_fill(calm);

		const struct rig_frame *replies = calm_run(calm);

		for (size_t i = 0; i < BURST; i++)
			seen += load16(replies[i].bytes + checksum) == UINT16_MAX;
	}
	cr_assert_geq(seen, 2);
}

/* RFC 768: a checksum that comes out as zero is sent as all ones. */
Test(groups, a_checksum_comes_out_as_zero)
{
	for_each_shape("set sessions 100", seek_a_zero_checksum);
}
