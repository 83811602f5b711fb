/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "dpdk-stamp-self-test/corrections.h"

/* Finds the corrections for a loop on a port whose clock is mapped within 40 ns. */
static struct corrections
find(const char *transmit, const char *receive, const char *source, int64_t delay_ns,
     int64_t cable_ns)
{
	json_t *clock = json_pack("{ss ss ss si}", "transmit", transmit, "receive", receive,
				  "source", source, "error_ns", 40);
	const struct corrections found = corrections_find(clock, clock, delay_ns, cable_ns);

	json_decref(clock);
	return found;
}

static void
expect(struct corrections found, int64_t egress_ns, int64_t ingress_ns, bool split_assumed)
{
	cr_expect(found.known);
	cr_expect_eq(found.egress_ns, egress_ns);
	cr_expect_eq(found.ingress_ns, ingress_ns);
	cr_expect_eq(found.split_assumed, split_assumed);
}

Test(corrections, ends_that_are_alike_share_what_the_cable_leaves)
{
	expect(find("software", "software", "read", 4011, 10), 2000, 2001, true);
	expect(find("scheduled", "hardware", "read", 610, 10), 300, 300, true);
}

Test(corrections, the_end_that_software_times_gets_all)
{
	expect(find("software", "hardware", "read", 2000, 0), 2000, 0, false);
	expect(find("scheduled", "software", "read", 2000, 0), 0, 2000, false);
}

Test(corrections, some_timestamps_of_a_port_are_not_at_the_wire)
{
	expect(find("software", "hardware", "learn", 2000, 0), 1000, 1000, true);
	expect(find("software", "kernel", "utc", 2000, 0), 1000, 1000, true);
	expect(find("follow-up", "software", "timesync", 2000, 0), 1000, 1000, true);
}

Test(corrections, a_delay_under_the_cables_is_believed_only_within_the_clocks_error)
{
	expect(find("scheduled", "hardware", "read", 20, 100), 0, 0, true);
	cr_expect_not(find("scheduled", "hardware", "read", 19, 100).known);
}

Test(corrections, none_is_given_that_the_commands_would_refuse)
{
	expect(find("software", "software", "read", 2000000, 0), 1000000, 1000000, true);
	cr_expect_not(find("software", "software", "read", 2000001, 0).known);
}
