/* SPDX-License-Identifier: BSD-3-Clause */
/* Two rigs that get the same frames and must not differ, though only one has a fast path. */
#pragma once

#include "support/rig.h"

struct twins {
	const char *name; /* of the variant */
	struct rig *plain;
	struct rig *fast;
	unsigned int bursts;
};

/* Declares `rig`. */
#define EACH_TWIN(twins)                                                                           \
	for (struct rig *rig = (twins)->plain; rig != NULL;                                        \
	     rig = rig == (twins)->plain ? (twins)->fast : NULL)

struct twins twins_create(const struct fast_path *variant, const char *commands);

/** Fails the test unless the replies are the same. `flags` may be NULL. Returns the replies. */
const struct rig_frame *twins_run(struct twins *twins, const struct rig_frame *frames,
				  const uint64_t *flags, size_t count, int64_t elapsed_ns);

void twins_compare_sessions(const struct twins *twins);

/** Compares sessions and counters first. Returns the share of packets that the fast path took. */
double twins_destroy(struct twins *twins);
