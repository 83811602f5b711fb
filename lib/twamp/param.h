/* SPDX-License-Identifier: BSD-3-Clause */
/* TWAMP's modes as the value of an option. */
#pragma once

#include "base/param.h"
#include "twamp/modes.h"

/** Reads a list of modes, from among those in the param's `greatest`, into a uint32_t. */
extern const struct param_type param_twamp_modes;
