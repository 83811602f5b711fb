/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/capacity_train.h"

#include <math.h>
#include <stdlib.h>

#include "base/util.h"

/* A token bucket lets the head of a train through, and jitter thins out its end. Neither counts. */
#define WINDOW_START 0.4
#define WINDOW_END 0.9

#define DELIVERED_IN_FULL 0.92

/* Loss and queueing together must account for this much of a saturated train. */
#define LEAST_HELD_BACK 0.05

/* The two halves of the window agree this well in a steady train. */
#define STEADY_WITHIN 0.1
#define LEAST_STEADY_REPLIES 8
#define LEAST_STEADY_SENDING (80 * NS_PER_MS)
#define LEAST_STEADY_ARRIVING (150 * NS_PER_MS)

#define PLATEAU_TRAINS 3
#define PLATEAU_WITHIN 0.05
#define RECENT_TRAINS 5

/* A least-squares line through the arrivals in part of the train gives packets a nanosecond. */
static double
arrival_rate(const int64_t *arrivals, unsigned int count, double from, double to,
	     unsigned int *used)
{
	double span = (double)(arrivals[count - 1] - arrivals[0]);
	double n = 0, times = 0, products = 0;

	for (unsigned int i = 0; i < count; i++) {
		double time = (double)(arrivals[i] - arrivals[0]);

		if (time < from * span || time > to * span)
			continue;
		times += time;
		products += n * time;
		n++;
	}
	*used = (unsigned int)n;

	double covariance = products - times * (n - 1) / 2;

	return n < 2 || covariance <= 0 ? 0 : n * (n * n - 1) / 12 / covariance;
}

void
capacity_train_measure(struct capacity_train *train, const int64_t *arrivals, int64_t packet_bits)
{
	const double middle = (WINDOW_START + WINDOW_END) / 2;
	const double to_bits = (double)packet_bits * NS_PER_S;
	unsigned int count = train->received, used;
	int64_t span = arrivals[count - 1] - arrivals[0];

	train->sent = train->offered;
	if (span <= 0 || train->duration <= 0)
		return;

	/* Without the reflector's timestamps, a stretched train may have left that way. */
	int64_t sending = train->send_time ?: span;

	/* If the head or the tail was lost, sending took longer than the rest shows. */
	if (train->numbered > 0 && train->numbered < train->asked)
		sending = llround((double)sending * (train->asked - 1) / train->numbered);
	sending = MAX(sending, train->duration);

	double rate = arrival_rate(arrivals, count, WINDOW_START, WINDOW_END, &train->timed);
	double early = arrival_rate(arrivals, count, WINDOW_START, middle, &used);
	double late = arrival_rate(arrivals, count, middle, WINDOW_END, &used);
	double held_back =
		1 - (double)count / train->asked * (double)MIN(sending, span) / (double)span;

	train->steady = fabs(early - late) < STEADY_WITHIN * rate &&
			train->timed >= LEAST_STEADY_REPLIES &&
			train->duration >= LEAST_STEADY_SENDING && span >= LEAST_STEADY_ARRIVING;
	/* A bucket may have run out inside the window, so the lower and later rate is safer. */
	if (!train->steady && train->sustained && late > 0)
		rate = MIN(rate, late);
	/* Replies that come in bursts can put one burst in the window, or none. */
	if (!train->steady)
		rate = MIN(rate ?: INFINITY, (count - 1) / (double)span);
	train->sent = llround((double)train->offered * (double)train->duration / (double)sending);
	train->delivered = llround(MIN(rate * to_bits, (double)train->sent));
	train->saturated = (double)train->delivered < DELIVERED_IN_FULL * (double)train->sent &&
			   held_back > LEAST_HELD_BACK && !train->overflowed;
}

/*
 * Random loss also delivers less than was sent, but in proportion. So the trains must have been
 * sent at rates that differ by more than their agreement and the noise of such loss could hide.
 */
static bool
ignores_load(const struct capacity_train *const *trains, size_t count)
{
	const struct capacity_train *slowest = trains[0], *fastest = trains[0];

	for (size_t i = 1; i < count; i++) {
		slowest = trains[i]->sent < slowest->sent ? trains[i] : slowest;
		fastest = trains[i]->sent > fastest->sent ? trains[i] : fastest;
	}

	double loss = 1 - (double)slowest->received / slowest->asked;
	double noise = sqrt(MAX(loss, 0) * (1.0 / slowest->timed + 1.0 / fastest->timed));

	return (double)fastest->sent > (double)slowest->sent * (1 + 2 * PLATEAU_WITHIN + 3 * noise);
}

static int
by_falling_rate(const void *left, const void *right)
{
	return compare_int64(&(*(const struct capacity_train *const *)right)->delivered,
			     &(*(const struct capacity_train *const *)left)->delivered);
}

int64_t
capacity_plateau(const struct capacity_train *trains, size_t count)
{
	const struct capacity_train *recent[RECENT_TRAINS];
	size_t found = 0;

	while (count-- > 0 && found < RECENT_TRAINS)
		if (trains[count].sustained && trains[count].saturated && trains[count].steady)
			recent[found++] = &trains[count];
	qsort(recent, found, sizeof(const struct capacity_train *), by_falling_rate);
	for (size_t first = 0; first + PLATEAU_TRAINS <= found; first++) {
		double top = (double)recent[first]->delivered;
		size_t agreeing = 1;

		/* Other traffic can only lower a reading, so a much higher one refutes the rest. */
		if (top < (1 - PLATEAU_WITHIN) * (double)recent[0]->delivered)
			break;
		while (first + agreeing < found &&
		       (double)recent[first + agreeing]->delivered >= (1 - PLATEAU_WITHIN) * top)
			agreeing++;
		if (agreeing >= PLATEAU_TRAINS && ignores_load(recent + first, agreeing))
			return recent[first + agreeing / 2]->delivered;
	}
	return 0;
}

/* A long train overrules the short ones, and a saturated one overrules those before it. */
const struct capacity_train *
capacity_best_train(const struct capacity_train *trains, size_t count)
{
	const struct capacity_train *best = NULL;

	for (const struct capacity_train *train = trains; train < trains + count; train++) {
		if (train->delivered == 0)
			continue;
		if (best == NULL || train->sustained > best->sustained ||
		    (train->sustained == best->sustained &&
		     (train->saturated || train->delivered > best->delivered)))
			best = train;
	}
	return best;
}
