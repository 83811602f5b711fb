/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints the tables of docs/limits.md, with the numbers that the program enforces. */
#pragma once

void print_configuration_limits(void);
void print_setting_ranges(void);
void print_packet_limits(void);
