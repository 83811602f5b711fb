/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The fast path answers the packets of established sessions with vector instructions; see
 * fast/pipeline.c. Every variant gives the same bytes, counters and session state as the plain
 * path, and leaves to it every packet that it is not sure of.
 */
#pragma once

#include "dataplane/worker.h"

/**
 * Returns the variant of this rank, from 0 for the best, among those that this build has and this
 * CPU can run. Returns NULL after the last.
 */
const struct fast_path *fast_path_usable(unsigned int rank);
