/* SPDX-License-Identifier: BSD-3-Clause */
#include "twins.h"

#include <criterion/criterion.h>

#define MOST_REPLIES 1024

struct twins
twins_create(const struct fast_path *variant, const char *commands)
{
	struct rig *plain = rig_create(NULL, commands), *fast = rig_create(variant, commands);

	/* So that the same sessions collide in both, on every run. */
	for (uint32_t term = 0; term < SESSION_HASH_TERMS; term++)
		for (uint32_t i = 0; i < 2; i++)
			plain->worker->sessions.seeds[term][i] =
				fast->worker->sessions.seeds[term][i] =
					(2 * term + i + 1) * 0x9e3779b9 | 1;
	return (struct twins){variant->name, plain, fast, 0};
}

const struct rig_frame *
twins_run(struct twins *twins, const struct rig_frame *frames, const uint64_t *flags, size_t count,
	  int64_t elapsed_ns)
{
	static struct rig_frame replies[2][MOST_REPLIES];
	size_t counts[2] = {0};

	EACH_TWIN(twins) {
		const bool fast = rig == twins->fast;

		for (size_t i = 0; i < count; i++)
			rig_send(&frames[i], flags != NULL ? flags[i] : 0);
		rig_run(rig, elapsed_ns);
		while (counts[fast] < MOST_REPLIES && rig_take(&replies[fast][counts[fast]]))
			counts[fast]++;
	}

	bool same = counts[0] == counts[1];

	for (size_t i = 0; i < counts[0] && same; i++)
		same = replies[0][i].length == replies[1][i].length &&
		       replies[0][i].timestamp_ns == replies[1][i].timestamp_ns &&
		       memcmp(replies[0][i].bytes, replies[1][i].bytes,
			      MAX(replies[0][i].length, RIG_FILLED)) == 0;
	twins->bursts++;
	/* An assertion that holds is too slow to make for every burst. */
	if (!same)
		cr_assert_fail("%s differs in burst %u", twins->name, twins->bursts);
	return replies[1];
}

void
twins_compare_sessions(const struct twins *twins)
{
	const struct session_table *plain = &twins->plain->worker->sessions,
				   *fast = &twins->fast->worker->sessions;
	const int64_t now_ns = twins->fast->worker->arrival.now_ns;

	cr_assert_eq(plain->ever_used, fast->ever_used, "%s", twins->name);
	for (uint32_t i = 0; i < plain->ever_used; i++) {
		struct session_extra extra = fast->extra[i];

		/* A reply that leaves at once shows that its packet was heard, so this may lag. */
		if (session_idle_ns(session_table_at(fast, i), now_ns) >=
		    session_idle_ns(session_table_at(plain, i), now_ns) + NS_PER_MS)
			cr_assert_fail("%s lets session %u grow old", twins->name, i);
		extra.last_heard_ms = plain->extra[i].last_heard_ms;
		/* Only the fast path has a use for plans. */
		extra.plan = plain->extra[i].plan;
		if (memcmp(&plain->hot[i], &fast->hot[i], sizeof(struct session)) != 0 ||
		    memcmp((const void *)&plain->extra[i], (const void *)&extra, sizeof(extra)) !=
			    0)
			cr_assert_fail("%s differs in session %u after burst %u", twins->name, i,
				       twins->bursts);
	}
}

double
twins_destroy(struct twins *twins)
{
	struct counters counters = twins->fast->worker->counters;
	const double share =
		(double)counters.events[EVENT_FAST_PATH] / counters.events[EVENT_RECEIVED];

	twins_compare_sessions(twins);
	counters.events[EVENT_FAST_PATH] = 0;
	cr_assert_arr_eq(&counters, &twins->plain->worker->counters, sizeof(counters), "%s",
			 twins->name);
	rig_destroy(twins->plain);
	rig_destroy(twins->fast);
	return share;
}
