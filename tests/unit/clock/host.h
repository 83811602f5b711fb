/* SPDX-License-Identifier: BSD-3-Clause */
/* A machine's clocks, and a NIC's, on simulated time. */
#pragma once

#include "clock/timebase.h"

#define SIM_CPU_HZ 2900000000
#define SIM_UTC_NS (INT64_C(1800000000) * NS_PER_S)

struct sim_host {
	int64_t true_ns;
	double steady_ns; /* CLOCK_MONOTONIC */
	double slew_ppm;
	int64_t utc_offset_ns;
	int kernel_tai;
	uint64_t counter_offset;
	struct timex timex;
	int state;                     /* that adjtimex() returns */
	unsigned int reads_until_leap; /* 0: none is coming */
	uint64_t seed;
	struct timekeeper keeper;
};

/** A synchronised host, whose timekeeper has settled. */
void sim_host_start(struct sim_host *host);
void sim_host_pass(struct sim_host *host, int64_t ns);

/** Steady time, as a worker would work it out. */
int64_t sim_host_worker_ns(const struct sim_host *host);

/** A NIC's counter. */
struct sim_counter {
	double tick_ns;
	double drift_ppm;
	uint64_t offset; /* ticks */
	unsigned int bits;
	int64_t jitter_ns; /* of each stamp and read, either way */
};

uint64_t sim_counter_at(const struct sim_counter *counter, int64_t true_ns);
uint64_t sim_counter_timestamp(const struct sim_counter *counter, struct sim_host *host,
			       int64_t true_ns);

/** Takes the time of a PCIe round trip, and now and then of an interrupt too. */
uint64_t sim_counter_read(const struct sim_counter *counter, struct sim_host *host);

/** The nearest-rank percentile of the values' magnitudes. It reorders them. */
int64_t sim_percentile(int64_t *values, size_t count, unsigned int percent);
