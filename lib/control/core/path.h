/* SPDX-License-Identifier: BSD-3-Clause */
/* File names in commands. */
#pragma once

#include "control/core/control.h"

/**
 * Makes a path absolute. A relative one starts from the configuration file's folder, or from the
 * client's working directory. Returns 0, or a negative errno and call->cause.
 */
int path_resolve(const struct invocation *call, const char *given, char *path, size_t size);
