/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What the reflector's Sequence Numbers show as replies arrive: which replies are copies, and where
 * its numbering starts again. loss.h then takes the numbers in the order of the probes.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A copy is recognised if it comes within so many replies of its original. */
#define NUMBERING_REMEMBERED 256

/* A slot has two bits for the run, which is enough to tell it from its neighbours. */
#define NUMBERING_RUN_MASK 3

/** Zero it to start, and then give it its fingerprints. */
struct numbering {
	bool started;
	uint8_t run;
	uint32_t highest; /* of this run, and its T3 */
	int64_t highest_t3;
	uint32_t first; /* the number by which this run was noticed, and its T3 */
	int64_t first_t3;

	/* The latest counters in a Direct Measurement TLV. */
	bool counted;
	uint8_t counted_run;
	uint32_t counted_probe;
	uint32_t received;
	uint32_t reflected;
	uint64_t refused;       /* probes that the reflector received and did not answer */
	uint64_t maybe_refused; /* the same, but perhaps before our session */

	unsigned int remembered;
	unsigned int capacity; /* of the fingerprints that the owner provides; a power of two */
	uint32_t *fingerprints;
};

/**
 * Returns the run that a reply belongs to. Within a run, numbers rise with T3, which is 0 if the
 * reply has no true one. `in_order` says that no later probe has been answered.
 */
uint8_t numbering_run_of(struct numbering *numbering, uint32_t number, int64_t t3, bool in_order);

/** Tells whether this very reply has been given here lately, and remembers it. */
bool numbering_is_copy(struct numbering *numbering, uint32_t probe, uint32_t number,
		       uint64_t wire_t3);

/**
 * Takes the reflector's counts of our packets, from a reply that was not one of a train. A probe
 * may have reached the reflector up to `disorder` places from its own.
 */
void numbering_note_counts(struct numbering *numbering, uint8_t run, uint32_t probe,
			   uint32_t received, uint32_t reflected, uint32_t disorder);
