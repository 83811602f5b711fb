/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include "spool.h"

#define LINES 100000

Test(spool, a_full_queue_drops_whole_lines_and_counts_them, .timeout = 120)
{
	int ends[2], kept = 0, previous = -1;
	char line[64];

	/* Another process may have made a pipe non-blocking. */
	cr_assert_eq(pipe(ends), 0);
	cr_assert_eq(fcntl(ends[1], F_SETFL, O_NONBLOCK), 0);

	struct spool *spool = spool_create(&(struct spool_config){ends[1], .room = 32 << 10});
	FILE *in = fdopen(ends[0], "r"), *out = spool_stream(spool);

	for (int i = 0; i < LINES; i++) {
		fprintf(out, "%d", i);
		fputs(",whole\n", out);
	}
	spool_lift_limit(spool);
	fprintf(out, "%d,whole\n", LINES);
	fclose(out);
	spool_end(spool);
	for (char *rest; fgets(line, sizeof(line), in) != NULL; kept++) {
		const int number = strtol(line, &rest, 10);

		cr_assert(number > previous && strcmp(rest, ",whole\n") == 0, "%s", line);
		previous = number;
	}
	while (!spool_state(spool).is_done)
		sched_yield();
	cr_expect_eq(previous, LINES);
	cr_expect_lt(kept, LINES);
	cr_expect_eq(spool_state(spool).lines_dropped, (uint64_t)(LINES + 1 - kept));
	spool_destroy(spool);
	fclose(in);
}
