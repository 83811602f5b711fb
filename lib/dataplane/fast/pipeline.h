/* SPDX-License-Identifier: BSD-3-Clause */
/* The variants of the fast path that the build makes from pipeline.c. */
#pragma once

#include "dataplane/worker.h"

/** Every build has the portable variant, and every CPU can run it. */
extern const struct fast_path fast_path_portable;

/** These exist only if HAVE_X86_VARIANTS is defined. */
extern const struct fast_path fast_path_avx512, fast_path_avx2;
