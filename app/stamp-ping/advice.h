/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints advice on standard error: a heading, and under it causes with the commands that cure them.
 */
#pragma once

#include "base/util.h"
#include "wire/addr.h"

/** Prints a sentence that stands alone, such as an error. */
void advice_remark(const char *format, ...) PRINTF_LIKE(1, 2);

/** The heading is printed only if a cause follows. */
void advice_begin(const char *format, ...) PRINTF_LIKE(1, 2);
void advice_cause(const char *format, ...) PRINTF_LIKE(1, 2);

/** Prints a command of dpdk-stamp's, to be run on the reflector. */
void advice_command(const char *format, ...) PRINTF_LIKE(1, 2);

/** Prints the command that gives these settings to the sender at this address. */
void advice_rule(const struct ip_addr *sender, const char *format, ...) PRINTF_LIKE(2, 3);

/** Prints the cause and the cure of replies that may not carry the marks that were asked for. */
void advice_refused_marks(const struct ip_addr *sender, bool dscp, bool ecn);

/** Adds what the reader must know about the commands, if there were any. */
void advice_end(void);
