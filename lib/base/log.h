/* SPDX-License-Identifier: BSD-3-Clause */
/* One line on standard error, after the program's name. Not for workers. */
#pragma once

#include "base/util.h"

void log_info(const char *format, ...) PRINTF_LIKE(1, 2);

#define log_warning(...) log_info("warning: " __VA_ARGS__)
