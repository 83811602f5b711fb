/* SPDX-License-Identifier: BSD-3-Clause */
/* A measured delay, for people. */
#pragma once

#include <stdint.h>

struct time_text {
	char text[32];
};

struct time_text time_format(int64_t ns);
