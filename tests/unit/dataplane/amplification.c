/* SPDX-License-Identifier: BSD-3-Clause */
/* What a request can make the reflector send. */
#include <criterion/criterion.h>

#include "support/random.h"
#include "traffic.h"
#include "wire/tlv.h"

#define CONTROL_TLV "800c000c 0000 0000 00000000 00000000"

static void
ask_for(struct rig_request *request, uint16_t length, uint16_t count, uint32_t interval_ns)
{
	uint8_t *value = request->payload + STAMP_BASE_LEN + TLV_HEADER_LEN;

	store_be16(value, length);
	store_be16(value + 2, count);
	store_be32(value + 4, interval_ns);
}

static size_t
take_payload_bytes(void)
{
	struct rig_frame reply;
	size_t total = 0, length;

	while (rig_take(&reply)) {
		rig_payload(&reply, &length);
		total += length;
	}
	return total;
}

Test(amplification, without_asymmetric_a_request_draws_one_reply_and_no_longer_one)
{
	struct rig *rig = rig_create(fast_path_usable(0), TRAFFIC_LISTENERS);
	struct traffic traffic = {.seed = 10052};

	for (int i = 0; i < 30000; i++) {
		struct rig_request train = rig_request(i % 4, i, CONTROL_TLV);
		struct rig_frame frame;
		struct frame parsed;

		ask_for(&train, random_next(&traffic.seed), random_next(&traffic.seed),
			random_below(&traffic.seed, 1000));
		frame = rig_build(&train);
		if (i % 2)
			traffic_next(&traffic, &frame, RIG_UTC_OFFSET_NS);
		rig_send(&frame, 0);
		rig_run(rig, NS_PER_MS);
		frame_parse(&parsed, frame.bytes, frame.length);
		if (take_payload_bytes() >
		    (size_t)MAX(parsed.l4_length - UDP_HEADER_LEN, STAMP_BASE_LEN))
			cr_assert_fail("request %d was amplified", i);
	}
	cr_assert_eq(rig->worker->counters.events[EVENT_TRAIN_REPLIES], 0);
	cr_assert_gt(rig->worker->counters.events[EVENT_REFLECTED], 20000);
	rig_destroy(rig);
}

/* Returns the payload sent beyond one reply of each request's own size. */
static size_t
flood(struct rig *rig, int64_t gap_ns)
{
	uint64_t seed = 1982;
	size_t total = 0;

	for (int i = 0; i < 10000; i++) {
		struct rig_request request = rig_request(false, 0, CONTROL_TLV);

		request.src_port = 1 + i;
		request.envelope.src.bytes[15] = 3 + i % 200;
		ask_for(&request, 60 + random_below(&seed, 2000), 1 + random_below(&seed, 30),
			2 * NS_PER_MS);
		rig_send((struct rig_frame[]){rig_build(&request)}, 0);
		rig_run(rig, gap_ns);
		total += take_payload_bytes() - request.length;
	}
	rig_run(rig, 100 * NS_PER_MS);
	total += take_payload_bytes();
	rig_destroy(rig);
	return total;
}

/* In two seconds 8 Mbit/s earns 2 MB, on top of the 100 kB of credit. */
Test(amplification, requests_from_varying_ports_stay_inside_the_peers_limit)
{
	size_t sent = flood(
		rig_create(
			NULL,
			"peer set 192.0.2.0/24 asymmetric on asymmetric-rate 8Mbit asymmetric-volume 100kB"),
		200 * NS_PER_US);

	cr_assert(sent <= 2100000 && sent > 1800000, "%zu", sent);
}

Test(amplification, peers_together_stay_inside_the_processs_limit)
{
	size_t sent = flood(
		rig_create(
			NULL,
			"set asymmetric-rate 8Mbit asymmetric-volume 100kB; peer set 192.0.2.0/25 asymmetric on; peer set 192.0.2.128/25 asymmetric on"),
		200 * NS_PER_US);

	cr_assert(sent <= 2100000 && sent > 1800000, "%zu", sent);
}

/* draft-ietf-ippm-asymmetrical-pkts, section 3: C on a reply shorter than asked means the MTU. */
Test(amplification, an_empty_bucket_does_not_look_like_an_mtu)
{
	static const struct {
		uint16_t count;
		uint8_t flags;
		size_t length;
	} steps[] = {{1, 0x00, 1400}, {9, 0x10, 1400}, {1, 0x90, 60}, {9, 0x90, 60}};
	struct rig *rig = rig_create(
		NULL,
		"peer set 192.0.2.0/24 asymmetric on asymmetric-rate 1kbit asymmetric-volume 3kB");

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		struct rig_request request = rig_request(false, i, CONTROL_TLV);
		struct rig_frame reply;
		size_t length;

		ask_for(&request, 1400, steps[i].count, NS_PER_MS);
		rig_send((struct rig_frame[]){rig_build(&request)}, 0);
		rig_run(rig, NS_PER_MS);
		cr_assert(rig_take(&reply));
		cr_assert_eq(rig_payload(&reply, &length)[STAMP_BASE_LEN], steps[i].flags, "%zu",
			     i);
		cr_assert_eq(length, steps[i].length, "%zu", i);
	}
	rig_destroy(rig);
}
