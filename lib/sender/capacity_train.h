/* SPDX-License-Identifier: BSD-3-Clause */
/* What reply trains show of a path's rate. Rates are in bits a second, at the IP layer. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct capacity_train {
	int64_t offered;     /* as the request asked, after any congestion response */
	int64_t duration;    /* likewise */
	int64_t sent;        /* as the reflector managed */
	int64_t delivered;   /* late in the train; 0 if it cannot be told */
	int64_t delay_range; /* the most queueing */
	int64_t send_time;   /* of the replies that arrived, by their timestamps; 0 without them */
	unsigned int asked;
	unsigned int received;
	unsigned int numbered; /* the gaps that their sequence numbers span; 0 if stateless */
	unsigned int timed;    /* the replies that `delivered` rests on */
	unsigned int ce_marks;
	bool sustained;  /* one of the long trains */
	bool refused;    /* by the reflector */
	bool overflowed; /* this host dropped replies */
	bool saturated;  /* the path delivered clearly less than was sent */
	bool steady;     /* it did so at one rate, for long enough to trust */
};

/** Works out the rates from the time of each reply's arrival. */
void capacity_train_measure(struct capacity_train *train, const int64_t *arrivals,
			    int64_t packet_bits);

/** Returns the rate that the path delivers whatever it is offered, or 0 if none is proven. */
int64_t capacity_plateau(const struct capacity_train *trains, size_t count);

/** Returns the train that gives the best lower bound, or NULL. */
const struct capacity_train *capacity_best_train(const struct capacity_train *trains, size_t count);
