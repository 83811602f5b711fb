/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts, runs and stops the control lcore, and with it every feature. */
#pragma once

#include "control/core/control.h"

/** Brings up ports and workers, after rte_eal_init(). Call control_stop() whatever it returns. */
int control_start(struct control *control, struct cause *cause);

/** Runs until `quit`, control_fail(), SIGINT or SIGTERM. All threads must block those signals and
 * SIGHUP. */
int control_run(struct control *control, struct cause *cause);

/** Stops the workers and the features, and closes the ports. Returns how many mbufs leaked. */
unsigned int control_stop(struct control *control);
