/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/cause.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/text.h"

void
cause_write(struct cause *cause, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(cause->text, sizeof(cause->text), format, args);
	va_end(args);
	text_make_printable(cause->text);
}

void
cause_prepend(struct cause *cause, const char *format, ...)
{
	const struct cause reason = *cause;
	struct cause context;
	va_list args;

	va_start(args, format);
	vsnprintf(context.text, sizeof(context.text), format, args);
	va_end(args);
	cause_write(cause, "%s%s", context.text, reason.text);
}
