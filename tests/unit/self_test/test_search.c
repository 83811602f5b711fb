/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "base/util.h"
#include "dpdk-stamp-self-test/search.h"

#define NO_LIMIT 1000000000

/* Searches with trials of one second, on a sender and a reflector that can do these rates. */
static struct search
run(uint64_t sender, uint64_t reflector, uint64_t max_rate)
{
	struct search search = search_start(max_rate);

	for (int trials = 0; search.limit == SEARCH_UNFINISHED; trials++) {
		const uint64_t sent = MIN(search.next, sender), reflected = MIN(sent, reflector);

		cr_assert_lt(trials, 20);
		cr_assert(search.next >= SEARCH_LEAST_RATE && search.next <= max_rate);
		search_note(&search,
			    &(struct trial){reflected, sent, search.next - sent, sent - reflected});
	}
	return search;
}

Test(search, finds_where_loss_starts_within_a_twentieth)
{
	for (uint64_t rate = SEARCH_LEAST_RATE; rate < 200000000; rate += rate / 7) {
		const struct search search = run(NO_LIMIT, rate, NO_LIMIT);

		cr_assert_eq(search.limit, SEARCH_BY_LOSS);
		cr_assert(search.best <= rate && search.best + search.best / 20 >= rate);
	}
}

Test(search, claims_only_what_a_slow_sender_sent)
{
	const struct search search = run(123456, NO_LIMIT, NO_LIMIT);

	cr_assert_eq(search.limit, SEARCH_BY_SENDER);
	cr_assert_eq(search.best, 123456);
}

Test(search, goes_on_while_a_stalling_sender_gains)
{
	struct search search = search_start(NO_LIMIT);

	search_note(&search, &(struct trial){3000, 3000, 7000, 0});
	search_note(&search, &(struct trial){12000, 12000, 28000, 0});
	cr_assert_eq(search.limit, SEARCH_UNFINISHED);
	search_note(&search, &(struct trial){12100, 12100, 147900, 0});
	cr_assert(search.limit == SEARCH_BY_SENDER && search.best == 12100);
}

Test(search, stops_at_the_users_limit)
{
	for (uint64_t limit = SEARCH_LEAST_RATE; limit < 10000000; limit *= 3) {
		const struct search search = run(NO_LIMIT, NO_LIMIT, limit);

		cr_assert_eq(search.limit, SEARCH_BY_MAX_RATE);
		cr_assert_eq(search.best, limit);
	}
}

Test(search, gives_no_rate_if_every_trial_has_loss)
{
	const struct search search = run(NO_LIMIT, SEARCH_LEAST_RATE - 1, NO_LIMIT);

	cr_assert_eq(search.limit, SEARCH_BY_LOSS);
	cr_assert_eq(search.best, 0);
}
