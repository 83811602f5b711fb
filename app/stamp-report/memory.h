/* SPDX-License-Identifier: BSD-3-Clause */
/* Allocation for a program that can do nothing useful once memory has run out. */
#pragma once

#include <stddef.h>

#define EXIT_FAILED 2

/** Returns the memory, or ends the program if it is NULL. */
void *memory_need(void *memory);

/** Returns an array of `count` items with room for one more. It starts as NULL. */
void *memory_grow(void *array, size_t count, size_t size);
