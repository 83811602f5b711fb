/* SPDX-License-Identifier: BSD-3-Clause */
/* Every variant of the fast path against the plain path. */
#include <criterion/criterion.h>

#include "support/random.h"
#include "traffic.h"

#define BURSTS 6000
#define COMMON                                                                                     \
	"set sessions 1500;" TRAFFIC_LISTENERS "key add k hex " TRAFFIC_KEY                        \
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

static void
compare_sessions(const struct session_table *plain, const struct session_table *fast,
		 const char *name)
{
	cr_assert_eq(plain->ever_used, fast->ever_used, "%s", name);
	for (uint32_t i = 0; i < plain->ever_used; i++) {
		struct session_extra extra = fast->extra[i];

		/* Only the plain path keeps this; a fast packet's reply shows that it was heard. */
		extra.last_heard_ms = plain->extra[i].last_heard_ms;
		cr_assert_arr_eq(&plain->hot[i], &fast->hot[i], sizeof(struct session),
				 "%s: session %u", name, i);
		cr_assert_arr_eq(&plain->extra[i], &extra, sizeof(extra), "%s: session %u", name,
				 i);
	}
}

static size_t
run_burst(struct rig *rig, struct traffic *traffic, struct rig_frame *replies)
{
	size_t count = 0;

	for (unsigned int left = traffic->steady > 0 ? BURST
						     : 1 + random_below(&traffic->seed, BURST);
	     left > 0; left--) {
		struct rig_frame frame;
		uint64_t flags = traffic_next(traffic, &frame,
					      rig->timebase.steady.base_ns + RIG_UTC_OFFSET_NS);

		rig_send(&frame, flags);
	}
	rig_run(rig, random_below(&traffic->seed, 100 * NS_PER_US));
	while (rig_take(&replies[count]))
		count++;
	return count;
}

static void
compare_with_plain(const struct fast_path *variant)
{
	static struct rig_frame expected[1024], got[1024];
	struct rig *plain = rig_create(NULL, configurations[0]),
		   *fast = rig_create(variant, configurations[0]);
	struct traffic traffic[2] = {{.seed = 8762}, {.seed = 8762}};

	for (int burst = 1; burst <= BURSTS; burst++) {
		size_t count = run_burst(plain, &traffic[0], expected);
		bool same = run_burst(fast, &traffic[1], got) == count;

		for (size_t i = 0; i < count && same; i++)
			same = got[i].length == expected[i].length &&
			       memcmp(got[i].bytes, expected[i].bytes, got[i].length) == 0;
		if (!same)
			cr_assert_fail("%s differs in burst %d", variant->name, burst);
		if (burst % 1000 == 0) {
			compare_sessions(&plain->worker->sessions, &fast->worker->sessions,
					 variant->name);
			rig_configure(plain,
				      configurations[burst / 1000 % ARRAY_SIZE(configurations)]);
			rig_configure(fast,
				      configurations[burst / 1000 % ARRAY_SIZE(configurations)]);
		}
	}

	struct counters *counters = &fast->worker->counters;

	cr_assert_gt(counters->fast_path, counters->received / 5,
		     "%s took too few to prove anything", variant->name);
	counters->fast_path = 0;
	cr_assert_arr_eq(counters, &plain->worker->counters, sizeof(*counters), "%s",
			 variant->name);
	rig_destroy(plain);
	rig_destroy(fast);
}

Test(equivalence, every_variant_gives_the_plain_paths_bytes_counters_and_sessions)
{
	for (unsigned int rank = 0; fast_path_usable(rank) != NULL; rank++)
		compare_with_plain(fast_path_usable(rank));
}
