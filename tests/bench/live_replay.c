/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Preloaded into the reflector, this gives a replay what a live port has: a receive timestamp in
 * every mbuf, in the pcap driver's microseconds, and Sequence Numbers that rise by SEQUENCE_STEP
 * each time the file comes round. The file must have FLOWS untagged IPv4 frames.
 */
#include <dlfcn.h>
#include <rte_ethdev.h>
#include <stdlib.h>

#include "clock/system.h"
#include "wire/checksum.h"
#include "wire/frame.h"

#define FLOWS 256

static int field;
static uint64_t flag;
static uint32_t step;

static uint16_t
enliven(__rte_unused uint16_t port, __rte_unused uint16_t queue, struct rte_mbuf **mbufs,
	uint16_t count, __rte_unused uint16_t room, __rte_unused void *argument)
{
	static uint64_t seen;
	const uint64_t now_us = clock_read_ns(CLOCK_REALTIME) / NS_PER_US, timestamped = flag;
	const int offset = field;

	/* This work counts against the reflector, so it is kept as light as a driver's. */
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		struct rte_mbuf *mbuf = mbufs[i];

		*RTE_MBUF_DYNFIELD(mbuf, offset, uint64_t *) = now_us - (count - i) / 4;
		mbuf->ol_flags |= timestamped;
	}
	for (unsigned int i = 0; i < count && step != UINT32_MAX; i++) {
		uint8_t *udp = rte_pktmbuf_mtod_offset(mbufs[i], uint8_t *,
						       ETHERNET_HEADER_LEN + IPV4_HEADER_LEN);
		const uint32_t was = load32(udp + UDP_HEADER_LEN),
			       now = htobe32(seen++ / FLOWS * step);

		store32(udp + UDP_HEADER_LEN, now);
		store16(udp + UDP_CHECKSUM,
			checksum_finish_udp((uint64_t)(uint16_t)~load16(udp + UDP_CHECKSUM) + ~was +
					    now));
	}
	return count;
}

int
rte_eth_dev_start(uint16_t port_id)
{
	typeof(rte_eth_dev_start) *real = dlsym(RTLD_NEXT, "rte_eth_dev_start");
	const char *text = getenv("SEQUENCE_STEP");

	step = text != NULL ? strtoul(text, NULL, 10) : UINT32_MAX;
	if (rte_mbuf_dyn_rx_timestamp_register(&field, &flag) < 0 ||
	    rte_eth_add_rx_callback(port_id, 0, enliven, NULL) == NULL)
		return -EINVAL;
	return real(port_id);
}
