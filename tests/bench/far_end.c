/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Preloaded into the sender, this puts a path and a stateful reflector behind a null port. A reply
 * comes PATH_DELAY_NS after its probe, and one probe in PATH_LOSES_ONE_IN is lost, in either
 * direction. It runs on the worker, so it counts against the sender as a copying driver would.
 * Probes must be untagged IPv4 with the CoS TLV alone.
 */
#include <dlfcn.h>
#include <rte_ethdev.h>
#include <stdalign.h>
#include <stdlib.h>

#include "clock/system.h"
#include "wire/checksum.h"
#include "wire/cos.h"
#include "wire/frame.h"
#include "wire/stamp.h"
#include "wire/timestamp.h"
#include "wire/tlv.h"

#define IP_AT ETHERNET_HEADER_LEN
#define UDP_AT (IP_AT + IPV4_HEADER_LEN)
#define STAMP_AT (UDP_AT + UDP_HEADER_LEN)
#define COS_AT (STAMP_AT + STAMP_BASE_LEN)
#define FRAME_LEN (COS_AT + TLV_HEADER_LEN + TLV_COS_LEN)

/* Frames beyond this many are lost, as in any full queue. */
#define IN_FLIGHT 131072

/* A NIC would have put a frame in the cache. This fetches it so many frames ahead. */
#define AHEAD 64

static struct flight {
	alignas(RTE_CACHE_LINE_SIZE) int64_t sent_ns;
	uint32_t number; /* the reflector's */
	uint8_t frame[FRAME_LEN];
} flights[IN_FLIGHT];
static uint32_t oldest, newest;
static uint32_t counts[UINT16_MAX + 1];
static int64_t delay_ns;
static uint32_t loss_threshold, dice;

static inline void
prefetch(uint32_t flight)
{
	rte_prefetch0(&flights[flight % IN_FLIGHT]);
	rte_prefetch0(&flights[flight % IN_FLIGHT].frame[FRAME_LEN - 1]);
}

static uint16_t
depart(__rte_unused uint16_t port, __rte_unused uint16_t queue, struct rte_mbuf **mbufs,
       uint16_t count, __rte_unused void *argument)
{
	const int64_t now_ns = clock_read_ns(CLOCK_REALTIME);

	for (unsigned int i = 0; i < count && newest - oldest < IN_FLIGHT; i++) {
		const uint8_t *frame = rte_pktmbuf_mtod(mbufs[i], uint8_t *);
		struct flight *flight = &flights[newest % IN_FLIGHT];

		/* Marsaglia's multiplier. */
		dice = dice * 69069 + 1;
		if (mbufs[i]->data_len != FRAME_LEN || dice < loss_threshold / 2)
			continue;
		prefetch(newest + AHEAD);
		flight->sent_ns = now_ns;
		flight->number = counts[load16(frame + UDP_AT + UDP_SRC_PORT)]++;
		memcpy(flight->frame, frame, FRAME_LEN);
		newest += dice >= loss_threshold;
	}
	return count;
}

static inline void
copy_swapped(uint8_t *to, const uint8_t *from, size_t size)
{
	memcpy(to, from + size, size);
	memcpy(to + size, from, size);
}

/* Swapping the addresses leaves the IPv4 checksum right. */
static void
answer(uint8_t *frame, const struct flight *flight)
{
	const uint8_t *probe = flight->frame;
	const uint64_t t2 = timestamp_encode(TIMESTAMP_NTP, flight->sent_ns + delay_ns / 2, 0);
	uint8_t *stamp = frame + STAMP_AT;
	struct cos cos = cos_load(probe + COS_AT + TLV_HEADER_LEN);

	memcpy(frame, probe, FRAME_LEN);
	copy_swapped(frame, probe, MAC_LEN);
	copy_swapped(frame + IP_AT + IPV4_SRC, probe + IP_AT + IPV4_SRC, 4);
	copy_swapped(frame + UDP_AT, probe + UDP_AT, 2);
	store_be32(stamp + STAMP_SEQUENCE, flight->number);
	store_be64(stamp + STAMP_TIMESTAMP, t2 + 1000);
	store_be64(stamp + STAMP_RECEIVE_TIMESTAMP, t2);
	memcpy(stamp + STAMP_SENDER_SEQUENCE, probe + STAMP_AT, TWAMP_REQUEST_LEN);
	stamp[STAMP_SENDER_TTL] = probe[IP_AT + IPV4_TTL];
	frame[COS_AT] = 0;
	cos.dscp2 = probe[IP_AT + IPV4_TOS] >> 2;
	cos.ec2 = probe[IP_AT + IPV4_TOS] & 3;
	cos.rpe = COS_RPE_USED;
	cos_store(frame + COS_AT + TLV_HEADER_LEN, cos);
}

/* This comes a step after answer(), when the many small stores have reached the cache. */
static void
sum(uint8_t *frame)
{
	const size_t length = FRAME_LEN - UDP_AT;
	const uint64_t rest = htobe16(IPPROTO_UDP + length) +
			      (uint64_t)(uint16_t)~load16(frame + UDP_AT + UDP_CHECKSUM);

	store16(frame + UDP_AT + UDP_CHECKSUM,
		checksum_finish_udp(checksum_bytes(rest, frame + IP_AT + IPV4_SRC, 8 + length)));
}

static uint16_t
arrive(__rte_unused uint16_t port, __rte_unused uint16_t queue, struct rte_mbuf **mbufs,
       __rte_unused uint16_t received, uint16_t room, void *pool)
{
	const int64_t due_ns = clock_read_ns(CLOCK_REALTIME) - delay_ns;
	unsigned int count = 0;

	while (count < MIN(room, newest - oldest) &&
	       flights[(oldest + count) % IN_FLIGHT].sent_ns <= due_ns)
		count++;
	if (count == 0 || rte_pktmbuf_alloc_bulk(pool, mbufs, count) < 0)
		return 0;
	for (unsigned int i = 0; i < count; i++) {
		mbufs[i]->pkt_len = mbufs[i]->data_len = FRAME_LEN;
		mbufs[i]->port = port;
		prefetch(oldest + AHEAD);
		answer(rte_pktmbuf_mtod(mbufs[i], uint8_t *), &flights[oldest++ % IN_FLIGHT]);
	}
	for (unsigned int i = 0; i < count; i++)
		sum(rte_pktmbuf_mtod(mbufs[i], uint8_t *));
	return count;
}

static long
setting(const char *name)
{
	const char *text = getenv(name);

	return text != NULL ? strtol(text, NULL, 10) : 0;
}

int
rte_eth_rx_queue_setup(uint16_t port_id, uint16_t rx_queue_id, uint16_t nb_rx_desc,
		       unsigned int socket_id, const struct rte_eth_rxconf *rx_conf,
		       struct rte_mempool *mb_pool)
{
	typeof(rte_eth_rx_queue_setup) *real = dlsym(RTLD_NEXT, "rte_eth_rx_queue_setup");
	const long one_in = setting("PATH_LOSES_ONE_IN");

	delay_ns = setting("PATH_DELAY_NS");
	loss_threshold = one_in > 0 ? UINT32_MAX / one_in : 0;
	if (rte_eth_add_rx_callback(port_id, rx_queue_id, arrive, mb_pool) == NULL ||
	    rte_eth_add_tx_callback(port_id, rx_queue_id, depart, NULL) == NULL)
		return -EINVAL;
	return real(port_id, rx_queue_id, nb_rx_desc, socket_id, rx_conf, mb_pool);
}
