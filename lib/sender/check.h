/* SPDX-License-Identifier: BSD-3-Clause */
/* What follows from a configuration, before any probe is sent. */
#pragma once

#include "sender/config.h"

/** Returns 0 if a sender can work with it, or else a negative errno and a cause. */
int sender_config_check(const struct sender_config *config, struct cause *cause);

/** The longest payload that a sender with this configuration writes. */
size_t sender_config_max_length(const struct sender_config *config);
