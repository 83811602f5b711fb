/* SPDX-License-Identifier: BSD-3-Clause */
/* Turns what a probe observed into verdicts. The path is blamed only if the peer cannot be. */
#pragma once

#include "sctp/result.h"

struct sctp_probe;

/** Returns what is known so far. The probe need not have ended. */
struct sctp_result sctp_probe_result(const struct sctp_probe *probe);
