/* SPDX-License-Identifier: BSD-3-Clause */
/* adjtimex() as each time daemon leaves it, and steps of the clock. */
#include <criterion/criterion.h>

#include "clock/step.h"
#include "clock/system.h"

#define NOW_S 1790000000
#define UNSET 16000000

static struct error_history history;

static int64_t
error_us(int seconds, struct timex timex)
{
	timex.time.tv_sec = NOW_S + seconds;
	return clock_quality_from(&history, TIME_OK, &timex).error_ns / NS_PER_US;
}

Test(error_bound, covers_what_each_daemon_knows)
{
	static const struct {
		const char *daemon;
		long esterror, maxerror, offset;
		int status;
		int64_t error_us;
	} cases[] = {
		{"phc2sys, just after an update", UNSET, 0, 0, 0, 500},
		{"phc2sys", UNSET, 500, 0, STA_NANO, 500},
		{"phc2sys, stopped for a minute", UNSET, 30000, 0, 0, 30000},
		{"phc2sys, after another daemon", 80, 0, 0, 0, 500},
		{"chrony on a PTP clock", 0, 0, 0, STA_NANO, 1},
		{"chrony on NTP", 40, 12345, 0, 0, 12345},
		{"ntpd", 300, 21007, -5000000, STA_PLL | STA_NANO, 26007},
		{"ntpd, in microseconds", 300, 21007, 5000, STA_PLL, 26007},
		{"ntpd on PPS", 0, 1015, 0, STA_PLL | STA_NANO, 1015},
		{"timesyncd, just after a poll", 0, 0, 1000, STA_PLL | STA_NANO, 10000},
		{"timesyncd, slewing", 0, 16000, -300000000, STA_PLL | STA_NANO, 316000},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		history = (struct error_history){0};
		cr_expect_eq(error_us(0, (struct timex){.esterror = cases[i].esterror,
							.maxerror = cases[i].maxerror,
							.offset = cases[i].offset,
							.status = cases[i].status}),
			     cases[i].error_us, "%s", cases[i].daemon);
	}
}

Test(error_bound, ages_a_root_distance_at_15_ppm_and_follows_each_new_one)
{
	for (int s = 0; s <= 1024; s++)
		cr_assert_eq(error_us(s, (struct timex){.esterror = 9, .maxerror = 7003 + 500 * s}),
			     7003 + 15 * s);
	cr_assert_eq(error_us(1025, (struct timex){.esterror = 9, .maxerror = 6003}), 6003);
	cr_assert_eq(error_us(1025, (struct timex){.esterror = 9, .maxerror = 6200}), 6200);
	cr_assert_eq(error_us(1026, (struct timex){.esterror = 9, .maxerror = 96200}), 96200);
}

Test(error_bound, keeps_the_kernels_growth_for_a_daemon_that_writes_no_bound)
{
	for (int s = 100; s < 110; s++)
		cr_assert_eq(error_us(s, (struct timex){.maxerror = 500 * s, .status = STA_PLL}),
			     500 * s);
}

Test(step, shows_in_either_direction_and_only_once)
{
	struct offset_range known = {0, 90000};

	cr_assert_not(offset_range_update(&known, (struct offset_range){1000, 3000}));
	cr_assert_not(offset_range_update(&known, (struct offset_range){-50000, 2900}));
	cr_assert(offset_range_update(&known, (struct offset_range){4000, 6000}));
	cr_assert_not(offset_range_update(&known, (struct offset_range){4010, 6010}));
	cr_assert(offset_range_update(&known, (struct offset_range){1000, 3000}));
}
