/* SPDX-License-Identifier: BSD-3-Clause */
/* Timestamp Information: RFC 8972, section 4.3. */
#pragma once

#include "reflect/rules.h"

/** Returns the synchronisation source to report for a clock with this Error Estimate. */
uint8_t reflect_sync_source(const struct rules *rules, uint16_t error_estimate);
