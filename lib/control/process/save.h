/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * `save`. Secrets that were typed in go to new files first, and one rename then replaces the
 * configuration. So after a failure or a power cut the old file and all that it names are whole.
 */
#pragma once

#include <stddef.h>

struct saving;

/**
 * For a feature's save_secrets(): writes a secret to a new file, whose name starts with its kind
 * and its own name, and gives back the path. On failure the cause has been set.
 */
int save_secret(struct saving *saving, const char *kind, const char *name, const char *text,
		char *path, size_t size);
