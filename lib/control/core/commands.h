/* SPDX-License-Identifier: BSD-3-Clause */
/* The one table of commands: `set`, and those of every feature. */
#pragma once

#include "control/core/control.h"

/** Returns the NULL-terminated list of command tables. */
const struct command *const *feature_commands(void);
