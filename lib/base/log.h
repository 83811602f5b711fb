/* SPDX-License-Identifier: BSD-3-Clause */
/* Logs one line to standard error, after the program's name. Workers must not call this. */
#pragma once

#include "base/util.h"

void log_info(const char *format, ...) PRINTF_LIKE(1, 2);

#define log_warning(...) log_info("warning: " __VA_ARGS__)
