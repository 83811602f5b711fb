/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/shares.h"

#include <criterion/criterion.h>
#include <pthread.h>

#define CAPACITY 4096

static struct share_key key;
static struct shares shares;
static uint32_t used;

static void
set_up(void)
{
	key = share_key_from(1, 2);
}

TestSuite(shares, .init = set_up);

static uint32_t
take(uint64_t link, uint64_t source, bool favoured, uint32_t wanted)
{
	const struct claimant claimant = share_claimant(&key, link, source, favoured);
	uint32_t taken = 0;

	for (; taken < wanted && shares_admit(&shares, claimant, favoured, used, CAPACITY);
	     taken++, used++)
		shares_count(&shares, claimant, 1);
	return taken;
}

Test(shares, a_source_takes_half_and_its_neighbour_is_still_let_in)
{
	cr_assert_eq(take(1, 1, false, CAPACITY), CAPACITY / 2);
	cr_assert_eq(take(1, 2, false, 100), 100);
}

Test(shares, a_link_of_forged_sources_leaves_room_for_another_link)
{
	for (uint64_t source = 0; source < 100000; source++)
		take(1, source, false, 1);
	cr_assert_gt(used, CAPACITY * 3 / 4);
	cr_assert_eq(take(2, 1, false, 100), 100);
}

Test(shares, the_favoured_find_room_whatever_the_rest_do)
{
	for (uint64_t source = 0; source < 100000; source++)
		take(source, source, false, 1);
	cr_assert_eq(used, CAPACITY - CAPACITY / 16);
	cr_assert_eq(take(1, 1, true, 100), 100);
}

Test(shares, rations_keep_a_flood_to_a_quarter_and_a_link_to_three)
{
	static struct rations rations;
	unsigned int greedy = 0, forged = 0, modest = 0;

	for (int64_t us = 0; us < 10000000; us += 10) {
		const int64_t now_ns = NS_PER_S + us * NS_PER_US;

		if (us < 5000000)
			greedy += rations_spend(&rations, share_claimant(&key, 1, 1, false), now_ns,
						4000, 4);
		else
			forged += rations_spend(&rations, share_claimant(&key, 1, us, false),
						now_ns, 4000, 64);
		if (us % 10000 == 0 && us >= 10000)
			modest += rations_spend(
				&rations, share_claimant(&key, us < 5000000 ? 1 : 2, 2, false),
				now_ns, 4000, 64);
	}
	cr_assert(greedy <= 5001 && greedy > 4900, "%u", greedy);
	cr_assert(forged <= 15050 && forged > 14900, "%u", forged);
	cr_assert_eq(modest, 999);
}

static struct shared_bucket bucket;

static void *
spend(void *granted)
{
	for (int i = 0; i < 100000; i++)
		*(int *)granted += shared_bucket_spend(&bucket, NS_PER_S, 7, 7 * INT64_C(250000));
	return NULL;
}

Test(shared_bucket, threads_together_get_exactly_what_it_holds)
{
	pthread_t threads[4];
	int granted[4][16] = {0}, total = 0;

	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		cr_assert_eq(pthread_create(&threads[i], NULL, spend, granted[i]), 0);
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++) {
		pthread_join(threads[i], NULL);
		total += granted[i][0];
	}
	cr_assert_eq(total, 250000);
}
