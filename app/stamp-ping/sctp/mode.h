/* SPDX-License-Identifier: BSD-3-Clause */
/* --sctp: from the command line to the probe in sctp/. */
#pragma once

#include "options.h"

extern const struct protocol sctp_protocol;
