/* SPDX-License-Identifier: BSD-3-Clause */
/* The sections of the report that do not depend on the diagnosis. */
#pragma once

#include <stdio.h>

#include "base/json.h"

/** Loss and verdicts by direction. */
void figures_write_directions(FILE *out, const json_t *results);
void figures_write_delays(FILE *out, const json_t *results);

/** These write nothing unless the target was a multicast group, or a TWAMP session was set up. */
void figures_write_reflectors(FILE *out, const json_t *results);
void figures_write_twamp(FILE *out, const json_t *results);

/** Writes the cells for DSCP and ECN. `sent` has the marks that this direction carried. */
void figures_write_verdicts(FILE *out, const json_t *direction, const json_t *sent);

/** Writes a cell with a count of lost probes, and their share of `all`. */
void figures_write_loss(FILE *out, json_int_t lost, json_int_t all);
