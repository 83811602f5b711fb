/* SPDX-License-Identifier: BSD-3-Clause */
#include "search.h"

#include <stdbool.h>

#include "base/util.h"

#define FIRST_RATE 10000
#define STEP 4

/* The search ends when the rates with and without loss are within a twentieth of each other. */
#define RESOLUTION 20

struct search
search_start(uint64_t max_rate)
{
	return (struct search){.next = MIN(FIRST_RATE, max_rate), .max_rate = max_rate};
}

void
search_note(struct search *search, const struct trial *trial)
{
	const uint64_t tried = search->next;
	const bool gained = trial->reflected_rate > search->best + search->best / RESOLUTION;

	if (trial->lost > 0) {
		search->failed = tried;
	} else {
		search->passed = tried;
		search->best = MAX(search->best, MIN(trial->reflected_rate, tried));
	}
	/* Stalls make a sender skip probes at any rate, so go on while asking for more gets more.
	 */
	if (trial->lost == 0 && trial->skipped >= trial->sent &&
	    (!gained || tried == search->max_rate))
		search->limit = SEARCH_BY_SENDER;
	else if (search->passed == search->max_rate)
		search->limit = SEARCH_BY_MAX_RATE;
	else if (search->failed == 0)
		search->next = MIN(tried * STEP, search->max_rate);
	else if (search->passed == 0 && tried > SEARCH_LEAST_RATE)
		search->next = MAX(tried / STEP, SEARCH_LEAST_RATE);
	else if (search->passed > 0 &&
		 search->failed - search->passed > search->passed / RESOLUTION)
		search->next = (search->passed + search->failed) / 2;
	else
		search->limit = SEARCH_BY_LOSS;
}
