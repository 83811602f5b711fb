/* SPDX-License-Identifier: BSD-3-Clause */
/* What a bug report needs to know of the machine and its ports. It leaves addresses out. */
#pragma once

#include "base/json.h"

/** Returns the system, kernel and CPU. */
json_t *inventory_host(void);

/** Describes a port, given its row of `show ports`. Its measurements are null. */
json_t *inventory_port(const json_t *row);
