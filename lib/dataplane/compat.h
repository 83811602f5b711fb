/* SPDX-License-Identifier: BSD-3-Clause */
/* Included before all code that uses DPDK. It holds every difference between 22.11 and 25.11. */
#pragma once

#include "dataplane/tsan.h"

#include <rte_cycles.h>
#include <rte_version.h>

/* DPDK defines NS_PER_S as an int, which overflows when multiplied by a few seconds. */
#undef NS_PER_S
#include "base/util.h"

#if RTE_VERSION < RTE_VERSION_NUM(23, 3, 0, 0)
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#define rte_tel_data_add_array_uint rte_tel_data_add_array_u64
#define RTE_TEL_UINT_VAL RTE_TEL_U64_VAL
#endif
