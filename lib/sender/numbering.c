/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/numbering.h"

#include "base/util.h"
#include "wire/bytes.h"

uint8_t
numbering_run_of(struct numbering *numbering, uint32_t number, int64_t t3, bool in_order)
{
	const bool higher = serial_after(number, numbering->highest);

	if (t3 == 0)
		return numbering->run;
	if (!numbering->started || (!higher && t3 > numbering->highest_t3)) {
		numbering->run = (numbering->run + numbering->started) & NUMBERING_RUN_MASK;
		numbering->first = number;
		numbering->first_t3 = numbering->started ? t3 : 0;
		numbering->started = true;
	} else if (t3 < numbering->first_t3 && !serial_after(numbering->first, number)) {
		/* It is from before this run began, unless the reflector's clock has gone back. */
		if (!in_order)
			return (numbering->run - 1) & NUMBERING_RUN_MASK;
		numbering->first_t3 = 0;
	} else if (!higher) {
		return numbering->run;
	}
	numbering->highest = number;
	numbering->highest_t3 = t3;
	return numbering->run;
}

bool
numbering_is_copy(struct numbering *numbering, uint32_t probe, uint32_t number, uint64_t wire_t3)
{
	/* The multipliers are odd and have no pattern, so that every input bit reaches the top. */
	const uint64_t mixed =
		(wire_t3 ^ ((uint64_t)probe << 32 | number) * UINT64_C(0xd6e8feb86659fd93)) *
		UINT64_C(0x9e3779b97f4a7c15);
	const uint32_t fingerprint = mixed >> 32 | 1;

	unsigned int matches = 0;

	for (unsigned int i = 0; i < numbering->capacity; i++)
		matches += numbering->fingerprints[i] == fingerprint;
	if (matches == 0)
		numbering->fingerprints[numbering->remembered++ & (numbering->capacity - 1)] =
			fingerprint;
	return matches > 0;
}

/* Implementations differ on whether a reply counts itself, so only differences are used. */
void
numbering_note_counts(struct numbering *numbering, uint8_t run, uint32_t probe, uint32_t received,
		      uint32_t reflected, uint32_t disorder)
{
	const int32_t more = (received - reflected) - (numbering->received - numbering->reflected);

	if (numbering->counted && run != numbering->counted_run &&
	    serial_after(numbering->counted_probe, probe))
		return;
	if (!numbering->counted || run != numbering->counted_run) {
		numbering->maybe_refused += serial_after(received, reflected) && reflected > 1
						    ? received - reflected
						    : 0;
	} else if (!serial_after(reflected, numbering->reflected)) {
		return;
	} else if (more > 0) {
		const int64_t between =
			(int32_t)(probe - numbering->counted_probe) - 1 + 2 * (int64_t)disorder;

		/* More than the probes between the two replies is another session's count. */
		if (more <= between)
			numbering->refused += more;
		else
			numbering->maybe_refused += more;
	}
	numbering->counted = true;
	numbering->counted_run = run;
	numbering->counted_probe = probe;
	numbering->received = received;
	numbering->reflected = reflected;
}
