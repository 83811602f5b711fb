/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Writes a CSV row for each reply and each lost probe. No cell needs quoting, because each is a
 * number, an address or a fixed word.
 */
#pragma once

#include <stdio.h>

#include "sender/sender.h"

void csv_write_header(FILE *out);
void csv_write_reply(FILE *out, const struct ip_addr *from, const struct sender_reply *reply);
void csv_write_loss(FILE *out, const struct ip_addr *reflector, const struct sender_record *probe);
