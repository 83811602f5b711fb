/* SPDX-License-Identifier: BSD-3-Clause */
/* The replay guard, when workers get copies of a request at the same time. */
#include "reflect/replays.h"

#include <criterion/criterion.h>
#include <pthread.h>

#define WORKERS 4
#define REQUESTS 20000

static struct replays replays;
static const struct rules *shared_rules;
static pthread_barrier_t all_have_looked;
static atomic_uint granted;

static void *
work(void *unused)
{
	static const struct key key;
	uint8_t tlv[TLV_HEADER_LEN + TLV_HMAC_LEN] = {0};
	const struct arrival arrival = {.now_ns = NS_PER_S};
	const struct request request = {
		.rules = shared_rules, .arrival = &arrival, .payload = tlv, .tlv_key = &key};

	for (uint32_t i = 0; i < REQUESTS; i++) {
		store_be32(tlv + TLV_HEADER_LEN, i + 1);

		const bool is_new = !replays_contain(&request, 0);

		if (i % 100 == 0)
			pthread_barrier_wait(&all_have_looked);
		if (is_new && replays_claim(&request, 0))
			granted++;
	}
	return unused;
}

Test(replay, only_one_of_the_workers_that_found_a_request_new_may_grant_it)
{
	static struct rules rules;
	pthread_t workers[WORKERS];

	rules_init(&rules);
	rules.replays = &replays;
	shared_rules = &rules;
	pthread_barrier_init(&all_have_looked, NULL, WORKERS);
	for (size_t i = 0; i < WORKERS; i++)
		cr_assert_eq(pthread_create(&workers[i], NULL, work, NULL), 0);
	for (size_t i = 0; i < WORKERS; i++)
		pthread_join(workers[i], NULL);
	cr_assert_eq(granted, REQUESTS);
}
