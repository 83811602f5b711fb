/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/cause.h"

void
log_info(const char *format, ...)
{
	struct cause raw, clean;
	va_list args;

	va_start(args, format);
	vsnprintf(raw.text, sizeof(raw.text), format, args);
	va_end(args);
	cause_write(&clean, "%s", raw.text);
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, clean.text);
}
