/* SPDX-License-Identifier: BSD-3-Clause */
/* What /metrics says. No label takes its value from a packet, so traffic cannot add a series. */
#pragma once

#include "control/core/control.h"
#include "control/observe/exposition.h"

int metrics_page_write(struct control *control, FILE *out, struct cause *cause);

/* A part of it, from metrics_senders.c. */
int metrics_write_senders(struct control *control, struct exposition *page, struct cause *cause);
