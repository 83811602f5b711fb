/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Writes a CSV row for each reply and each lost probe. No cell needs quoting, because each is a
 * number, an address or a fixed word.
 */
#pragma once

#include <stdio.h>

#include "sender/sender.h"

/** With `with_port` there is a last column for the source port. Without it, give the port as 0. */
void csv_write_header(FILE *out, bool with_port);
void csv_write_reply(FILE *out, const struct ip_addr *from, const struct sender_reply *reply,
		     uint16_t source_port);
void csv_write_loss(FILE *out, const struct ip_addr *reflector, const struct sender_record *probe,
		    uint16_t source_port);
