/* SPDX-License-Identifier: BSD-3-Clause */
/* Explains why probes to an address of this same host may get no reply. */
#pragma once

#include "ping.h"

bool own_host_is_target(const struct ping *ping);

/** Prints the reason and the cure, if the target is this host and no reply came. */
void own_host_explain(const struct ping *ping, const struct sender_results *results);
