/* SPDX-License-Identifier: BSD-3-Clause */
/* Chooses a variant. This file is compiled for the baseline CPU, unlike the variants. */
#include "dataplane/fast_path.h"

#include "dataplane/fast/pipeline.h"

const struct fast_path *
fast_path_usable(unsigned int rank)
{
#ifdef HAVE_X86_VARIANTS
	bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
	/* VBMI is not used, but the CPUs that have it keep their clock rate with AVX-512. */
	bool avx512 = avx2 && __builtin_cpu_supports("avx512bw") &&
		      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
		      __builtin_cpu_supports("avx512vbmi");

	if (avx512 && rank-- == 0)
		return &fast_path_avx512;
	if (avx2 && rank-- == 0)
		return &fast_path_avx2;
#endif
	return rank == 0 ? &fast_path_portable : NULL;
}
