/* SPDX-License-Identifier: BSD-3-Clause */
/* A NIC that strips VLAN tags keeps them from XDP, so replies would leave without them. */
#pragma once

/** Logs a warning if the interface strips tags and has a VLAN device on it. */
void stripping_warn(const char *name);
