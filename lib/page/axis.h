/* SPDX-License-Identifier: BSD-3-Clause */
/* The scales of a chart. */
#pragma once

#include <stdbool.h>

/* A linear axis that starts and ends on round numbers. */
struct axis {
	double low;
	double high;
	double step;
	double from; /* the pixels of low and high */
	double to;
	bool is_time;
};

/** Covers the values in about so many steps, each of at least 1. */
struct axis axis_make(double low, double high, int ticks, double from, double to, bool is_time);

/** Returns the pixel of a value. */
double axis_place(const struct axis *axis, double value);

struct axis_label {
	char text[40];
};

/** Returns the value of a tick as HTML. The times of one axis share a unit. */
struct axis_label axis_label(const struct axis *axis, int tick);
