/* SPDX-License-Identifier: BSD-3-Clause */
/* A port's name, link state and counters, as the shell and the metrics show them. */
#pragma once

#include "control/core/control.h"

/* clang-format off */
#define PORT_COUNTERS(X) \
	X(PORT_RX_PACKETS, "rx_packets", "frames received") \
	X(PORT_RX_BYTES,   "rx_bytes",   "octets received") \
	X(PORT_RX_MISSED,  "rx_missed",  "frames lost before a worker saw them") \
	X(PORT_RX_ERRORS,  "rx_errors",  "frames received with errors") \
	X(PORT_RX_NOMBUF,  "rx_nombuf",  "times that the driver found no mbuf") \
	X(PORT_TX_PACKETS, "tx_packets", "frames sent") \
	X(PORT_TX_BYTES,   "tx_bytes",   "octets sent") \
	X(PORT_TX_ERRORS,  "tx_errors",  "frames that could not be sent") \
	X(PORT_RESETS,     "resets",     "times that the device was reset, which may zero its other counters")
/* clang-format on */

enum port_counter {
	PORT_COUNTERS(COUNTER_ID) PORT_COUNTER_COUNT,
};

struct port_status {
	const char *name;
	bool up;
	char number[sizeof("65535")]; /* as a label of a metric */
	uint64_t counts[PORT_COUNTER_COUNT];
};

extern const struct counter port_counters[];

/** Reads the driver's counters, and lets each feature amend the result. */
struct port_status observe_port(struct control *control, uint16_t id);
