/* SPDX-License-Identifier: BSD-3-Clause */
/* Defines the options of --sctp, and runs the SCTP probe with them. */
#pragma once

#include "options.h"

extern const struct protocol sctp_protocol;
