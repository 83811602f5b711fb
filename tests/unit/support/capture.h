/* SPDX-License-Identifier: BSD-3-Clause */
/* Captures of other programs' traffic, from the folder that STAMP_CAPTURES names. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "wire/frame.h"

struct capture {
	FILE *file;
	uint8_t data[UINT16_MAX];
	size_t length;
	int64_t time_ns;
	enum frame_status status;
	struct frame frame;
};

/** Skips the test, saying so, where there are no captures. */
void capture_open(struct capture *capture, const char *name);

/** Reads and parses the next frame. Closes the file and returns false after the last. */
bool capture_next(struct capture *capture);
