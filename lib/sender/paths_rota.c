/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/paths_rota.h"

#include <math.h>

#include "sender/config.h"
#include "sender/sampling.h"
#include "sender/schedule.h"

void
paths_rota_start(struct paths_rota *rota, size_t count, int64_t interval, uint64_t seed,
		 int64_t now)
{
	*rota = (struct paths_rota){.due = now, .interval = interval, .seed = seed, .count = count};
	for (size_t i = 0; i < count; i++)
		rota->order[i] = i;
}

size_t
paths_rota_take(struct paths_rota *rota, int64_t now, double rate_share)
{
	const double round = fmin((double)rota->interval / rate_share, (double)SENDER_MAX_TIME);
	const size_t turn = rota->next;

	if (turn == 0)
		sampling_shuffle(&rota->seed, rota->order, rota->count);
	rota->next = (turn + 1) % rota->count;
	/* After a long stall the rounds go on from the present, and not in a burst. */
	rota->due = MAX(rota->due, now - CATCH_UP) + llround(round / rota->count);
	return rota->order[turn];
}
