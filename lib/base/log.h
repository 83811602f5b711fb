/* SPDX-License-Identifier: BSD-3-Clause */
/* Logs one line to standard error, after the program's name. Workers must not call this. */
#pragma once

#include "base/util.h"

void log_info(const char *format, ...) PRINTF_LIKE(1, 2);

#define log_warning(...) log_info("warning: " __VA_ARGS__)

/**
 * Hands the writing to a thread, so that a log which is not being read holds no caller for more
 * than a few milliseconds. Lines are then lost once many are waiting. If no thread can be had, the
 * callers go on writing.
 */
void log_start_writer(void);

/** Waits, for a second at most, until the lines so far have been written. */
void log_flush(void);

uint64_t log_lines_lost(void);
