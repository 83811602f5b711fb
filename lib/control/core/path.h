/* SPDX-License-Identifier: BSD-3-Clause */
/* File names in commands. */
#pragma once

#include "control/core/control.h"

/** Makes a path absolute, from the configuration file's folder or the client's working one. */
int path_resolve(const struct invocation *call, const char *given, char *path, size_t size);
