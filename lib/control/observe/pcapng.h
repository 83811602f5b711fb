/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Writes the packets of one interface as pcapng, with nanosecond times. DPDK's own writer
 * changes its interface in each release, and keeps time by the counter's nominal rate.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

struct pcapng_packet {
	int64_t utc_ns;
	uint32_t length; /* on the wire */
	uint32_t captured;
	bool outbound;
	const uint8_t *data;
};

/** Each returns the octets that it added. Errors show in ferror(). */
size_t pcapng_write_header(FILE *out, const char *interface, bool bare_ip, uint32_t snap_length);
size_t pcapng_write_packet(FILE *out, const struct pcapng_packet *packet);

/** Returns how many octets pcapng_write_packet() would write. */
size_t pcapng_packet_size(uint32_t captured);
