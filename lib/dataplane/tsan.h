/* SPDX-License-Identifier: BSD-3-Clause */
/* Tells ThreadSanitizer of the ordering that DPDK provides by means that it cannot see. */
#pragma once

#ifdef __SANITIZE_THREAD__
#define STAMP_TSAN
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define STAMP_TSAN
#endif
#endif

#ifdef STAMP_TSAN

/* On x86 the rings otherwise rely on the CPU's own ordering. */
#define RTE_USE_C11_MEM_MODEL 1

#include <rte_launch.h>
#include <rte_rcu_qsbr.h>
#include <rte_ring.h>
#include <sanitizer/tsan_interface.h>

/* DPDK's own versions of these use volatile reads, which would be reported as a race. */
#define rte_ring_count(ring)                                                                       \
	(__atomic_load_n((uint32_t *)&(ring)->prod.tail, __ATOMIC_RELAXED) -                       \
	 __atomic_load_n((uint32_t *)&(ring)->cons.tail, __ATOMIC_RELAXED))
#define rte_ring_empty(ring) (rte_ring_count(ring) == 0)

/* Atomics inside librte_eal order a worker's end before the return of the wait for it. */
#define rte_rcu_qsbr_thread_unregister(rcu, id)                                                    \
	(rte_rcu_qsbr_thread_unregister(rcu, id), __tsan_release((void *)rte_eal_wait_lcore))
#define rte_eal_mp_wait_lcore()                                                                    \
	(rte_eal_mp_wait_lcore(), __tsan_acquire((void *)rte_eal_wait_lcore))

#endif
