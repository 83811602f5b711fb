/* SPDX-License-Identifier: BSD-3-Clause */
/* Timestamp Information: RFC 8972, section 4.3. */
#pragma once

#include "reflect/rules.h"

/** What the Timestamp Information TLV names as the clock's source. */
uint8_t reflect_sync_source(const struct rules *rules, uint16_t error_estimate);
