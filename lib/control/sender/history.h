/* SPDX-License-Identifier: BSD-3-Clause */
/* `history`: the file that the senders' results are stored in, and its settings. */
#pragma once

#include "control/core/control.h"
#include "history/writer.h"

int64_t history_interval_of(const struct config *config);

/** Returns the file's path, which is empty if there is none. */
const char *history_path_of(const struct config *config);

/** Returns the writer, or NULL. Each new one has another serial number, which is never 0. */
struct history_writer *history_writer_of(const struct control *control, uint32_t *serial);
