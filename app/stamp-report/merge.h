/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides which senders of several files are one path. docs/report.md gives the rule. */
#pragma once

#include "site.h"

/** Leaves one site for each path, each with its title and with the end of its outages settled. */
int merge_sites(struct site **sites, size_t *count, struct cause *cause);
