/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads one sender's results back from a history file, also while it is being written. */
#pragma once

#include <stddef.h>

#include "base/cause.h"
#include "history/records.h"

/**
 * Reads a sender's last intervals, the newest last. Returns how many, which is 0 for a sender that
 * the file does not know, or a negative errno and a cause. Waits for the disk. `down_at` is 0.
 */
int history_read_last(const char *path, const char *sender, struct history_interval *into,
		      size_t most, struct cause *cause);
