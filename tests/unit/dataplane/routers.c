/* SPDX-License-Identifier: BSD-3-Clause */
/* The habits of routers' senders: fresh random padding, and IPv6 without a UDP checksum. */
#include <criterion/criterion.h>

#include "support/random.h"
#include "traffic.h"
#include "twins.h"

#define KEY "key add k hex " TRAFFIC_KEY ";"

static void
pad_at_every_size(const struct fast_path *variant, const char *commands, bool v6)
{
	const size_t longest = RTE_ETHER_MTU - (v6 ? 48 : 28);
	struct twins twins = twins_create(variant, commands);
	uint64_t seed = 5357;

	for (size_t length = 14; length <= longest; length++) {
		const uint32_t number = length - 14;
		struct rig_request request = rig_request(v6, 1000 + number, "");
		size_t reply_length;

		request.length = length;
		random_fill(&seed, request.payload + 14, length - 14);

		const struct rig_frame frame = rig_build(&request);
		struct rig_frame reply = *twins_run(&twins, &frame, NULL, 1, NS_PER_MS);
		const uint8_t *payload = rig_payload(&reply, &reply_length);

		if (load_be32(payload) != number || load_be32(payload + 24) != 1000 + number ||
		    reply_length != MAX(length, 44) ||
		    (length >= 44 && load16(payload + 14) != load16(request.payload + 14)))
			cr_assert_fail("%s is wrong at %zu octets", variant->name, length);
	}
	cr_assert_eq(twins.fast->worker->sessions.active, 1);
	/* Random padding reads as a whole TLV about once in a hundred times. */
	cr_assert_gt(twins_destroy(&twins), 0.97, "%s", variant->name);
}

Test(routers, random_padding_of_every_size_is_one_session)
{
	for (unsigned int rank = 0; fast_path_usable(rank) != NULL; rank++)
		for (int v6 = 0; v6 <= 1; v6++) {
			pad_at_every_size(fast_path_usable(rank), "", v6);
			/* With a key, padding may be taken for an authenticated packet's fields. */
			pad_at_every_size(fast_path_usable(rank),
					  KEY "peer set 198.51.100.0/24 auth k", v6);
		}
}

/* The senders' addresses end in these. */
enum sender {
	ALLOWED = 4,
	ALLOWED_WITH_KEY,
	NOT_ALLOWED,
	SENDERS_END,
};

#define ZERO_CHECKSUM_RULES(choice)                                                                \
	KEY "peer set 2001:db8::4/128 zero-checksum " choice                                       \
	    "; peer set 2001:db8::5/128 auth k zero-checksum " choice

static struct rig_frame
unsummed_frame(enum sender sender, uint32_t sequence, size_t padding)
{
	struct rig_request request = rig_request(true, sequence, "");

	request.envelope.src.bytes[15] = sender;
	store_be32(request.payload + STAMP_TIMESTAMP, 1 + sequence);
	if (sender == ALLOWED_WITH_KEY) {
		traffic_authenticate(&request);
	} else {
		store_be32(request.payload + 44, 0x80010000 | padding);
		random_fill(&(uint64_t){sequence}, request.payload + 48, padding);
		request.length = 48 + padding;
	}

	struct rig_frame frame = rig_build(&request);

	store16(frame.bytes + frame.length - request.length - 2, 0);
	return frame;
}

/* Returns the replies to one request of each sender. */
static const struct rig_frame *
send_unsummed(struct twins *twins, uint32_t sequence, uint64_t verdict)
{
	struct rig_frame frames[SENDERS_END - ALLOWED];
	uint64_t flags[ARRAY_SIZE(frames)];

	for (size_t i = 0; i < ARRAY_SIZE(frames); i++) {
		frames[i] = unsummed_frame(ALLOWED + i, sequence, (size_t)37 * sequence);
		flags[i] = verdict;
	}
	return twins_run(twins, frames, flags, ARRAY_SIZE(frames), NS_PER_MS);
}

Test(routers, a_zero_checksum_is_answered_only_where_allowed_whatever_the_nic_says)
{
	const uint64_t verdicts[] = {0, RTE_MBUF_F_RX_L4_CKSUM_GOOD, RTE_MBUF_F_RX_L4_CKSUM_BAD};
	const uint32_t rounds = 30;

	for (unsigned int rank = 0; fast_path_usable(rank) != NULL; rank++) {
		struct twins twins =
			twins_create(fast_path_usable(rank), ZERO_CHECKSUM_RULES("allow"));
		const struct counters *counters = &twins.fast->worker->counters;

		for (uint32_t round = 0; round < rounds; round++) {
			const struct rig_frame *replies = send_unsummed(
				&twins, round, verdicts[round % ARRAY_SIZE(verdicts)]);

			for (size_t i = 0; i < NOT_ALLOWED - ALLOWED; i++) {
				struct rig_frame reply = replies[i];

				/* This checks the reply's own checksum, which may not be zero. */
				cr_assert_eq(load_be32(rig_payload(&reply, &(size_t){0})), round);
			}
		}
		cr_assert_eq(counters->dropped[DROP_ZERO_CHECKSUM], rounds);
		cr_assert_eq(counters->events[EVENT_FAST_PATH], (uint64_t)2 * (rounds - 1));
		EACH_TWIN(&twins)
			rig_configure(rig, ZERO_CHECKSUM_RULES("drop"));
		send_unsummed(&twins, rounds, 0);
		cr_assert_eq(counters->dropped[DROP_ZERO_CHECKSUM], rounds + 3);
		twins_destroy(&twins);
	}
}
