/* SPDX-License-Identifier: BSD-3-Clause */
/* What the C flag is taken to mean (draft-ietf-ippm-asymmetrical-pkts, section 3). */
#include <criterion/criterion.h>

#include "path.h"

/* The Reflected Test Packet Control TLV follows the base packet and the CoS TLV. */
#define CONTROL_FLAGS 52

/* path->seed holds the TLV's flags, and path->parameter the length of the reply. */
static void
cut_reply(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	(void)index;
	if (direction == REVERSE) {
		packet->bytes[CONTROL_FLAGS] = path->seed;
		packet->length = path->parameter;
	}
}

Test(c_flag, means_the_mtu_only_where_no_limit_could_give_that_length)
{
	static const struct {
		uint16_t request, reply;
		uint8_t flags;
		enum sender_note note;
	} cases[] = {
		{68, 1252, 0x10, NOTE_TRAIN_MTU},   {68, 1400, 0x10, NOTE_TRAIN_LIMIT},
		{68, 68, 0x10, NOTE_TRAIN_LIMIT}, /* release 60d0366, with an empty bucket */
		{120, 120, 0x10, NOTE_TRAIN_LIMIT}, {68, 68, 0x90, NOTE_TRAIN_LIMIT},
		{68, 68, 0x80, NOTE_TRAIN_OFF},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct sender_config config = probes(1, NS_PER_MS);

		config.tlvs |= TLV_BIT(TLV_REFLECTED_CONTROL);
		config.train = (struct sender_train){.count = 1, .length = 1400};
		config.size = cases[i].request;

		struct path *path = path_start(&config);

		path->meddle = cut_reply;
		path->seed = cases[i].flags;
		path->parameter = cases[i].reply;
		path_run(path, SENDER_NEVER);

		const uint64_t *notes = sender_results(path->sender)->notes;

		cr_expect_eq(notes[cases[i].note], 1, "case %zu", i);
		cr_expect_eq(notes[NOTE_TRAIN_MTU] + notes[NOTE_TRAIN_LIMIT] +
				     notes[NOTE_TRAIN_OFF],
			     1, "case %zu", i);
	}
}
