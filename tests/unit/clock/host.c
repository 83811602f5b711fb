/* SPDX-License-Identifier: BSD-3-Clause */
#include "host.h"

#include <math.h>
#include <stdlib.h>

#include "support/random.h"

void
sim_host_pass(struct sim_host *host, int64_t ns)
{
	host->true_ns += ns;
	host->steady_ns += ns * (1 + host->slew_ppm / 1e6);
}

/* One in two hundred operations is interrupted. */
static void
spend(struct sim_host *host, int64_t least_ns, int64_t spread_ns)
{
	sim_host_pass(host, least_ns + random_below(&host->seed, spread_ns) +
				    (random_below(&host->seed, 200) == 0 ? 5 * NS_PER_US : 0));
}

static uint64_t
cpu_ticks(const struct sim_host *host)
{
	return host->counter_offset + (uint64_t)((__int128)host->true_ns * SIM_CPU_HZ / NS_PER_S);
}

static uint64_t
read_ticks(void *host)
{
	spend(host, 10, 8);
	return cpu_ticks(host);
}

static int64_t
read_ns(void *context, clockid_t clock)
{
	struct sim_host *host = context;

	spend(host, 10, 8);
	if (host->reads_until_leap > 0 && --host->reads_until_leap == 0) {
		host->utc_offset_ns -= NS_PER_S;
		host->kernel_tai++;
	}
	return (int64_t)host->steady_ns + (clock != CLOCK_MONOTONIC ? host->utc_offset_ns : 0) +
	       (clock == CLOCK_TAI ? host->kernel_tai * NS_PER_S : 0);
}

static struct clock_quality
read_quality(void *context)
{
	struct sim_host *host = context;

	/* As the kernel does, it tells of a leap before the clocks have made it. */
	host->timex.tai = host->kernel_tai + (host->reads_until_leap > 0);
	return clock_quality_from(&(struct error_history){0}, host->state, &host->timex);
}

void
sim_host_start(struct sim_host *host)
{
	*host = (struct sim_host){
		.steady_ns = 100 * NS_PER_S,
		.utc_offset_ns = SIM_UTC_NS,
		.kernel_tai = 37,
		.counter_offset = UINT64_MAX - SIM_CPU_HZ / 2, /* it wraps within a second */
		.timex = {.esterror = 1, .maxerror = 1},
		.seed = 1,
		.keeper.source = {read_ticks, read_ns, read_quality, host},
	};
	for (int i = 0; i < 8; i++) {
		sim_host_pass(host, NS_PER_MS);
		timekeeper_update(&host->keeper);
	}
}

int64_t
sim_host_worker_ns(const struct sim_host *host)
{
	return clock_map_ns(&host->keeper.timebase.steady, cpu_ticks(host));
}

uint64_t
sim_counter_at(const struct sim_counter *counter, int64_t true_ns)
{
	int64_t ticks = floor(true_ns * (1 + counter->drift_ppm / 1e6) / counter->tick_ns);

	return (counter->offset + ticks) & UINT64_MAX >> (64 - counter->bits);
}

uint64_t
sim_counter_timestamp(const struct sim_counter *counter, struct sim_host *host, int64_t true_ns)
{
	return sim_counter_at(counter,
			      true_ns - counter->jitter_ns +
				      random_below(&host->seed, 2 * counter->jitter_ns + 1));
}

uint64_t
sim_counter_read(const struct sim_counter *counter, struct sim_host *host)
{
	spend(host, 350, 150);

	uint64_t ticks = sim_counter_timestamp(counter, host, host->true_ns);

	spend(host, 350, 150);
	return ticks;
}

static int
compare_magnitudes(const void *left, const void *right)
{
	int64_t a = llabs(*(const int64_t *)left), b = llabs(*(const int64_t *)right);

	return (a > b) - (a < b);
}

int64_t
sim_percentile(int64_t *values, size_t count, unsigned int percent)
{
	qsort(values, count, sizeof(*values), compare_magnitudes);
	return llabs(values[howmany(count * percent, 100) - 1]);
}
