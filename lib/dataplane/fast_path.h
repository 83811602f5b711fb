/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The packets of running sessions, at speed; see fast/pipeline.c. Every variant gives the same
 * bytes, counters and session state as the plain path, to which it hands all else.
 */
#pragma once

#include "dataplane/worker.h"

/** The variants that this build has and this CPU can run, best first; NULL after the last. */
const struct fast_path *fast_path_usable(unsigned int rank);
