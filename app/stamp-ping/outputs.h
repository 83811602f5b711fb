/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Everything that stamp-ping writes: standard output, standard error, the CSV and the report. Each
 * has a spool, so one that is stuck or has failed holds up neither the probes nor the others.
 */
#pragma once

#include "output_files.h"

/**
 * Replaces `stdout` and `stderr` by streams that never block, and sets screen_columns() for
 * `stdout`. Call it before any file is opened.
 */
int outputs_start(struct cause *cause);

/** If a file goes to standard output, `stdout` becomes a second stream to standard error. */
int outputs_open_files(const struct options *options, struct cause *cause);

/** Returns the stream of FILE_CSV or FILE_REPORT, or NULL. The first write replaces the file. */
FILE *outputs_file(int which);

/** For a run that measured nothing: closes each file that holds earlier results, and says so. */
void outputs_keep_old_files(void);

/** Tells whether a file has taken standard output. */
bool outputs_stdout_is_taken(void);

/** Tells whether standard output and standard error go to one place. */
bool outputs_are_joined(void);

/** Tells whether standard error is a terminal that has taken all that it was given. */
bool outputs_can_show_progress(void);

/**
 * Reports each new failure on standard error. Returns false if the run should end: because every
 * output has failed, or because an endless run has lost the reader of its standard output.
 */
bool outputs_check(bool is_endless);

/** Call this when the run is over, so that its results find room behind any backlog. */
void outputs_lift_limits(void);

/**
 * Waits until the results are written, or until a signal to stop ends the wait. Returns false,
 * having named the cause, if some were lost. Standard error stays open.
 */
bool outputs_finish(void);

/** Tells, after that, whether standard output took all that it was given. */
bool outputs_stdout_is_whole(void);

/** Waits for standard error in the same way, and frees everything. */
void outputs_close(void);
