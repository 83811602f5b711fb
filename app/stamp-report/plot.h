/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The page's pictures. Each stretches to the width of the screen, so its labels are HTML beside it
 * and keep their size.
 */
#pragma once

#include <stdio.h>

#include "site.h"

/** Writes one row of the heat map. */
void plot_grades(FILE *out, const struct grid *grid, const uint8_t *grades);
void plot_grade_legend(FILE *out);
void plot_time_labels(FILE *out, const struct grid *grid);

/** These need a site that has columns. */
void plot_delay(FILE *out, const struct grid *grid, const struct site *site);
void plot_loss(FILE *out, const struct grid *grid, const struct site *site);
