/* SPDX-License-Identifier: BSD-3-Clause */
/* Every variant of the fast path against the plain path. */
#include <criterion/criterion.h>

#include "support/random.h"
#include "traffic.h"
#include "twins.h"

#define BURSTS 6000
#define COMMON                                                                                     \
	"set sessions 6000;" TRAFFIC_LISTENERS "key add k hex " TRAFFIC_KEY                        \
	"; key add old hex ffeeddccbbaa99887766554433221100;"
#define KEYED(keys) "peer set 192.0.2.16/28 " keys "; peer set 2001:db8::10/124 " keys ";"

static const char *const configurations[] = {
	COMMON KEYED("auth k"),
	COMMON KEYED(
		"auth k rate 1000pps burst 50") "peer set 0.0.0.0/0 rate 100kpps; peer set ::/0 rate 2Mbit burst 3 max-delay 1ms",
	COMMON KEYED(
		"auth old,k dscp ef sequence stateless") "peer set 192.0.2.32/28 dscp 0,1,2,3,ef,af41 ecn ect1;"
							 "peer set 192.0.2.48/29 sequence stateless timestamp ptp; peer set 192.0.2.56/30 access deny;"
							 "peer set 2001:db8::20/124 reply-dscp cs1 timestamp ntp; peer set 2001:db8::30/125 hmac-tlv k;"
							 "session add 192.0.2.60 ssid 1 rate 500pps burst 1",
};

/* Sessions that no packet will name. They take room, and collide with the others in the index. */
static void
crowd(struct rig *rig, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		cr_assert_not_null(
			session_table_add(&rig->worker->sessions,
					  &(struct session_key){.ports = i,
								.addresses = i,
								.link = SESSION_KIND_OPEN},
					  SESSION_RANK_OPEN)
				.hot);
}

/* Brings every counter to within a few packets of its end. */
static void
age_sessions(struct session_table *table)
{
	for (uint32_t i = 0; i < table->ever_used; i++) {
		table->hot[i].packets = UINT32_MAX - i % 7;
		table->hot[i].replies = UINT32_MAX - i % 5;
		table->hot[i].bytes = UINT32_MAX - i % 300;
		table->extra[i].duplicates = UINT32_MAX - i % 2;
	}
}

static void
run_burst(struct twins *twins, struct traffic *traffic)
{
	static struct rig_frame frames[MAX_BURST];
	const size_t count =
		traffic->steady > 0 ? MAX_BURST : 1 + random_below(&traffic->seed, BURST);
	uint64_t flags[MAX_BURST];

	for (size_t i = 0; i < count; i++)
		flags[i] = traffic_next(traffic, &frames[i],
					twins->fast->timebase.steady.base_ns + RIG_UTC_OFFSET_NS);
	twins_run(twins, frames, flags, count, random_below(&traffic->seed, 100 * NS_PER_US));
}

static void
compare_with_plain(const struct fast_path *variant, uint32_t idle_sessions)
{
	struct twins twins = twins_create(variant, configurations[0]);
	struct traffic traffic = {.seed = 8762 + idle_sessions};

	EACH_TWIN(&twins)
		crowd(rig, idle_sessions);
	for (int burst = 1; burst <= BURSTS; burst++) {
		run_burst(&twins, &traffic);
		if (burst % 500 != 0)
			continue;
		twins_compare_sessions(&twins);
		EACH_TWIN(&twins) {
			age_sessions(&rig->worker->sessions);
			if (burst % 1000 == 0)
				rig_configure(
					rig,
					configurations[burst / 1000 % ARRAY_SIZE(configurations)]);
		}
	}
	cr_assert_gt(twins_destroy(&twins), 0.2, "%s took too few to prove anything",
		     variant->name);
}

Test(equivalence, every_variant_gives_the_plain_paths_bytes_counters_and_sessions)
{
	for (unsigned int rank = 0; fast_path_usable(rank) != NULL; rank++)
		compare_with_plain(fast_path_usable(rank), 0);
}

Test(equivalence, also_in_long_bursts_and_with_a_table_that_fills)
{
	for (unsigned int rank = 0; fast_path_usable(rank) != NULL; rank++)
		compare_with_plain(fast_path_usable(rank), 4500);
}
