/* SPDX-License-Identifier: BSD-3-Clause */
/* Every variant against the plain path, on bursts in which no two neighbours need be alike. */
#include <criterion/criterion.h>

#include "dataplane/scheduler.h"
#include "mix.h"
#include "support/random.h"
#include "twins.h"

#define COMMON                                                                                     \
	"set sessions 2000 backlog 200;" TRAFFIC_LISTENERS "key add k hex " TRAFFIC_KEY            \
	"; key add old hex ffeeddccbbaa99887766554433221100;"

/* Flows from 112 up, and from 176 up. */
#define OTHERS(first, second)                                                                      \
	"peer set 192.0.2.128/26 " first "; peer set 2001:db8::80/122 " first                      \
	"; peer set 192.0.2.192/26 " second "; peer set 2001:db8::c0/122 " second

static const char *const configurations[] = {
	COMMON MIX_KEYED("k", "k", ""),
	COMMON MIX_KEYED("k", "k", " rate 3000pps burst 2 max-delay 2ms")
		OTHERS("rate 3000pps burst 1 max-delay 1ms", "rate 2Mbit burst 3 max-delay 0"),
	COMMON MIX_KEYED("old,k", "old,k", " rate 2000pps burst 1 max-delay 9ms")
		OTHERS("dscp 0,1,2,3,ef ecn ect1 location mac",
		       "sequence stateless timestamp ptp reply-dscp cs1"),
	COMMON "port 0 micro-session-id 7;" MIX_KEYED("old", "old", "")
		OTHERS("access deny", "location none timestamp ntp rate 500pps"),
	COMMON MIX_KEYED("k hmac-tlv old,k", "k",
			 " dscp af11 sequence stateless") "set sync-source ptp",
};

static void
run_burst(struct twins *twins, struct mix *mix)
{
	static struct rig_frame frames[MAX_BURST];
	const size_t count =
		random_below(&mix->seed, 2) ? MAX_BURST : 1 + random_below(&mix->seed, MAX_BURST);
	const int64_t elapsed_ns = random_below(&mix->seed, 200 * NS_PER_US);
	uint64_t flags[MAX_BURST];

	for (size_t i = 0; i < count; i++)
		flags[i] = mix_next(mix, &frames[i],
				    twins->fast->timebase.steady.base_ns + elapsed_ns);
	twins_run(twins, frames, flags, count, elapsed_ns);
}

static struct twins
start(unsigned int rank, enum rig_timing timing)
{
	struct twins twins = twins_create(fast_path_usable(rank), configurations[0]);

	EACH_TWIN(&twins)
		rig_time(rig, timing);
	return twins;
}

/* Rules, the clock's offset and its quality all change while replies are waiting. */
static void
compare_through_changes(enum rig_timing timing)
{
	for (unsigned int rank = 0; fast_path_usable(rank) != NULL; rank++) {
		struct twins twins = start(rank, timing);
		struct mix mix = {.seed = 8972 + timing, .upset = 40};

		for (size_t burst = 1; burst <= 1500; burst++) {
			run_burst(&twins, &mix);
			if (burst % 30 != 0)
				continue;
			twins_compare_sessions(&twins);
			EACH_TWIN(&twins) {
				rig->timebase.utc_offset_ns += 333333333;
				rig->timebase.tai_offset += burst % 90 == 0;
				rig->timebase.error_estimate ^= ERROR_ESTIMATE_S;
				if (burst % 150 == 0)
					rig_configure(
						rig,
						configurations[burst / 150 * (1 + burst / 750) %
							       ARRAY_SIZE(configurations)]);
			}
		}

		const struct counters *counters = &twins.fast->worker->counters;

		cr_assert(counters->events[EVENT_DELAYED] > 1000 &&
			  counters->dropped[DROP_RATE_LIMITED] > 100 &&
			  counters->dropped[DROP_BACKLOG_FULL] > 0 &&
			  counters->dropped[DROP_CANCELLED] > 0 &&
			  counters->dropped[DROP_AUTH_FAILED] > 100 &&
			  counters->events[EVENT_TLV_HMAC_FAILED] > 100);
		cr_assert_gt(twins_destroy(&twins), 0.7, "%s took too few to prove anything",
			     twins.name);
	}
}

Test(mixed, on_a_port_without_times_of_its_own)
{
	compare_through_changes(RIG_UNTIMED);
}

Test(mixed, with_latency_corrections)
{
	compare_through_changes(RIG_CORRECTED);
}

Test(mixed, with_a_timestamp_for_each_packet)
{
	compare_through_changes(RIG_TIMESTAMPED);
}

Test(mixed, with_scheduled_departures)
{
	compare_through_changes(RIG_SCHEDULED);
}

Test(mixed, steady_senders_of_every_shape_stay_on_the_fast_path)
{
	for (unsigned int rank = 0; fast_path_usable(rank) != NULL; rank++) {
		struct twins twins = start(rank, RIG_SCHEDULED);
		struct mix mix = {.seed = 5357};

		for (size_t burst = 0; burst < 300; burst++) {
			run_burst(&twins, &mix);
			if (burst == 100)
				EACH_TWIN(&twins)
					rig->worker->counters = (struct counters){0};
		}
		/* Random padding reads as a whole TLV about once in a hundred times. */
		cr_assert_gt(twins_destroy(&twins), 0.99, "%s", twins.name);
	}
}
