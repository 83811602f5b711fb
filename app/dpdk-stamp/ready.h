/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "control/core/control.h"

/** Logs the ready line, which says where test packets are answered. Scripts wait for its start. */
void ready_announce(const struct control *control);
