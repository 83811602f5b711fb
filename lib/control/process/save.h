/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The `save` command. It first writes typed-in secrets to new files, and then replaces the
 * configuration file by one rename. A failure or a power cut therefore leaves the old file, and
 * every file that it names, intact.
 */
#pragma once

#include <stddef.h>

struct saving;

/**
 * Writes a secret to a new file that is named after `kind` and `name`, and stores the file's path.
 * Call it from a save_secrets() hook. Returns 0 or a negative errno, and sets the cause.
 */
int save_secret(struct saving *saving, const char *kind, const char *name, const char *text,
		char *path, size_t size);
