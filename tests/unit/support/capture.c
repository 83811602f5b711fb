/* SPDX-License-Identifier: BSD-3-Clause */
#include "capture.h"

#include <criterion/criterion.h>
#include <limits.h>
#include <stdlib.h>

#define PCAP_MICROSECONDS 0xa1b2c3d4
#define PCAP_NANOSECONDS 0xa1b23c4d

static int64_t ns_per_unit;

void
capture_open(struct capture *capture, const char *name)
{
	const char *folder = getenv("STAMP_CAPTURES");
	char path[PATH_MAX];
	uint32_t header[6];

	if (folder == NULL)
		cr_skip_test("STAMP_CAPTURES names no folder of captures");
	snprintf(path, sizeof(path), "%s/%s", folder, name);
	capture->file = fopen(path, "rb");
	cr_assert_not_null(capture->file, "cannot open %s", path);
	cr_assert_eq(fread(header, sizeof(header), 1, capture->file), 1);
	cr_assert(header[0] == PCAP_MICROSECONDS || header[0] == PCAP_NANOSECONDS);
	ns_per_unit = header[0] == PCAP_MICROSECONDS ? NS_PER_US : 1;
}

bool
capture_next(struct capture *capture)
{
	uint32_t record[4];

	if (fread(record, sizeof(record), 1, capture->file) != 1) {
		fclose(capture->file);
		return false;
	}
	capture->time_ns = record[0] * NS_PER_S + record[1] * ns_per_unit;
	capture->length = record[2];
	cr_assert_leq(capture->length, sizeof(capture->data));
	cr_assert_eq(fread(capture->data, capture->length, 1, capture->file), 1);
	capture->status = frame_parse(&capture->frame, capture->data, capture->length);
	return true;
}
