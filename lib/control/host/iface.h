/* SPDX-License-Identifier: BSD-3-Clause */
/* --iface ports: interfaces that stay with the kernel, from which we take only test traffic. */
#pragma once

#include "control/core/control.h"
#include "control/host/links.h"

/** Returns the latest that is known of the host's links. */
const struct links *iface_links(const struct control *control);
