/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A file that a program writes its results to. It is opened before the work, to find a bad path
 * early, but emptied only when written. Without a path there is no file, and nothing is done.
 */
#pragma once

#include <stdio.h>

#include "base/cause.h"

int output_open(const char *path, FILE **file, struct cause *cause);
int output_empty(const char *path, FILE *file, struct cause *cause);

/** Fails if any write to the file has failed. */
int output_flush(const char *path, FILE *file, struct cause *cause);
