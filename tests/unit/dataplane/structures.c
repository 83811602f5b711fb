/* SPDX-License-Identifier: BSD-3-Clause */
/* The session table and the timing wheel. */
#include <criterion/criterion.h>

#include "base/util.h"
#include "dataplane/session_table.h"
#include "dataplane/wheel.h"
#include "support/random.h"

static struct session_key
key_of(uint32_t flow)
{
	struct ip_addr src = ip_from_v4(&(uint32_t){htobe32(0x0a000000 + flow / 1000)}),
		       dst = ip_from_v4("\xc0\0\2\2");

	/* Odd flows are IPv6, and differ only in the first part of an address. */
	if (flow % 2) {
		src = dst = (struct ip_addr){{0x20, 1}};
		store_be32(src.bytes + 4, flow / 1000);
	}
	return session_key_make(&src, &dst, flow % 1000, 862, 0, 0, 0);
}

Test(session_table, holds_a_million_and_its_spares_and_not_one_more)
{
	const uint32_t capacity = 1000000 + SESSION_SPARES;
	struct session_table table;
	uint32_t wrong = 0;

	cr_assert_eq(session_table_init(&table, 1000000, -1), 0);
	for (uint32_t flow = 0; flow <= capacity; flow++)
		wrong += (session_table_add(&table, (struct session_key[]){key_of(flow)},
					    SESSION_RANK_OPEN)
				  .hot != NULL) != (flow < capacity);
	for (uint32_t flow = 0; flow <= capacity; flow++)
		wrong += session_table_find(&table, (struct session_key[]){key_of(flow)}).hot !=
			 (flow < capacity ? &table.hot[flow] : NULL);
	cr_assert_eq(wrong, 0);
	session_table_free(&table);
}

Test(session_table, agrees_with_a_plain_array_through_churn)
{
	static struct session *known[3000];
	struct session_table table;
	uint64_t seed = 5357;
	uint32_t active = 0, wrong = 0;

	cr_assert_eq(session_table_init(&table, 1400 - SESSION_SPARES, -1), 0);
	for (int i = 0; i < 300000; i++) {
		uint32_t flow = random_below(&seed, ARRAY_SIZE(known));
		const struct session_key key = key_of(flow);

		wrong += session_table_find(&table, &key).hot != known[flow];
		if (known[flow] != NULL) {
			session_table_forget(&table, &key);
			known[flow] = NULL;
			active--;
		} else {
			known[flow] = session_table_add(&table, &key, SESSION_RANK_OPEN).hot;
			wrong += (known[flow] != NULL) != (active < 1400);
			active += known[flow] != NULL;
		}
	}
	cr_assert(wrong == 0 && table.active == active);
	session_table_free(&table);
}

Test(wheel, timers_fire_in_order_never_early_and_within_a_slot)
{
	static struct wheel_timer timers[5000];
	static struct wheel wheel;
	const int64_t start_ns = 77 * NS_PER_S + 5, step_ns = 300;
	int64_t last_slot = 0;
	uint64_t seed = 1;
	size_t fired = 0;

	for (size_t i = 0; i < ARRAY_SIZE(timers); i++) {
		timers[i].due_ns = start_ns + random_below(&seed, 100 * NS_PER_MS);
		wheel_add(&wheel, &timers[i], start_ns);
	}
	for (int64_t now_ns = start_ns; now_ns < start_ns + 101 * NS_PER_MS; now_ns += step_ns) {
		for (struct wheel_timer *timer; (timer = wheel_take(&wheel, now_ns)) != NULL;
		     fired++) {
			int64_t slot = (timer->due_ns - 1) >> WHEEL_SLOT_SHIFT,
				late_ns = now_ns - timer->due_ns;

			if (slot < last_slot || late_ns < 0 ||
			    late_ns >= step_ns + (1 << WHEEL_SLOT_SHIFT))
				cr_assert_fail("a timer fired %ld ns late", late_ns);
			last_slot = slot;
		}
	}
	cr_assert_eq(fired, ARRAY_SIZE(timers));
}

Test(wheel, after_stalls_of_many_turns_it_catches_up_at_once_and_in_order)
{
	static struct wheel_timer timers[2000];
	static struct wheel wheel;
	int64_t now_ns = 77 * NS_PER_S, last_slot = 0;
	uint64_t seed = 2;
	size_t fired = 0;

	for (size_t added = 0; added < ARRAY_SIZE(timers); added++) {
		size_t due = 0, calls = 0;

		timers[added].due_ns =
			now_ns + 1000 + random_below(&seed, added % 2 ? NS_PER_MS : 60 * NS_PER_S);
		wheel_add(&wheel, &timers[added], now_ns);
		now_ns += random_below(&seed, added % 3 ? NS_PER_MS : 10 * NS_PER_S);
		now_ns -= now_ns % (1 << WHEEL_SLOT_SHIFT);
		for (size_t i = 0; i <= added; i++)
			due += timers[i].due_ns <= now_ns;
		/* Each timer may cost a turn or two, where ten seconds are six hundred turns. */
		for (const size_t allowed = 4 * (due - fired + 2); fired < due; calls++) {
			const struct wheel_timer *timer = wheel_take(&wheel, now_ns);

			if (calls > allowed)
				cr_assert_fail("it is still behind after %zu calls", calls);
			if (timer == NULL)
				continue;
			if (timer->due_ns > now_ns ||
			    (timer->due_ns - 1) >> WHEEL_SLOT_SHIFT < last_slot)
				cr_assert_fail("a timer fired early or out of order");
			last_slot = (timer->due_ns - 1) >> WHEEL_SLOT_SHIFT;
			fired++;
		}
	}
	cr_assert_gt(fired, ARRAY_SIZE(timers) - 50);
}

/* Passing over a full slot takes several calls, and the caller adds more timers between them. */
Test(wheel, timers_of_one_distant_time_fire_in_the_order_they_came)
{
	static struct wheel wheel;
	static struct wheel_timer timers[2000];
	const int64_t turn_ns = (int64_t)WHEEL_SLOTS << WHEEL_SLOT_SHIFT,
		      due_ns = 5 * turn_ns + 999;
	size_t added = 0, wrong = 0;

	for (size_t i = 0; i < ARRAY_SIZE(timers); i++)
		timers[i].due_ns = due_ns;
	while (added < 1000)
		wheel_add(&wheel, &timers[added++], turn_ns);
	for (int64_t now_ns = 2 * turn_ns; now_ns < due_ns; now_ns += turn_ns)
		while (wheel_is_behind(&wheel, now_ns)) {
			wrong += wheel_take(&wheel, now_ns) != NULL;
			wheel_add(&wheel, &timers[added++], now_ns);
		}
	cr_assert_gt(added, 1020);
	for (size_t taken = 0; taken < added;) {
		const struct wheel_timer *timer = wheel_take(&wheel, 6 * turn_ns);

		if (timer != NULL)
			wrong += timer != &timers[taken++];
	}
	cr_assert_eq(wrong, 0);
}
