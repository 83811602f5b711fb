/* SPDX-License-Identifier: BSD-3-Clause */
/* Frames that wait in a port while the program starts. */
#include <criterion/criterion.h>

#include "support/rig.h"

#define WAITING (3 * MAX_BURST + 1)

static void
send_request(uint32_t sequence, uint16_t dst_port)
{
	struct rig_request request = rig_request(sequence % 2, sequence, "");

	request.dst_port = dst_port;
	rig_send((struct rig_frame[]){rig_build(&request)}, 0);
}

Test(start, test_packets_that_waited_are_counted_and_not_answered)
{
	struct rig *rig = rig_create(fast_path_usable(0), "");
	const struct counters *counters = &rig->worker->counters;

	for (uint32_t sequence = 0; sequence < WAITING; sequence++)
		send_request(sequence, 862);
	send_request(0, 53);
	worker_empty_queues(rig->worker);
	rig_run(rig, NS_PER_MS);
	cr_assert_eq(rig_drain(), 0);
	cr_assert_eq(counters->dropped[DROP_BEFORE_START], WAITING);
	cr_assert_eq(counters->events[EVENT_IGNORED], 1);
	cr_assert_eq(counters->events[EVENT_SESSIONS_CREATED], 0);

	send_request(WAITING, 862);
	rig_run(rig, NS_PER_MS);
	cr_assert_eq(rig_drain(), 1);
	rig_destroy(rig);
}
