/* SPDX-License-Identifier: BSD-3-Clause */
/* The frame that all the probes of a run's streaks start from. */
#pragma once

#include <rte_mbuf.h>

#include "sender/streak.h"
#include "wire/checksum.h"
#include "wire/frame.h"

#define TEMPLATE_HEADERS (ETHERNET_HEADER_LEN + MAX_VLAN_TAGS * VLAN_TAG_LEN + IPV6_HEADER_LEN)

struct probe_template {
	struct envelope envelope; /* the run's, when this was made */
	uint16_t headers;         /* octets before the UDP header */
	uint16_t length;
	uint64_t sum; /* for the UDP checksum, without the source port and the payload's head */
	uint8_t octets[];
};

static inline size_t
probe_template_size(const struct sender_config *config)
{
	return sizeof(struct probe_template) + TEMPLATE_HEADERS + UDP_HEADER_LEN +
	       MAX(sender_config_max_length(config), STREAK_HEAD_LEN);
}

/** Makes the template anew if the run's addresses have changed. */
static inline void
probe_template_refresh(struct probe_template *template, const struct envelope *present,
		       uint16_t dst_port, const struct streak *streak,
		       const struct sender_config *config)
{
	if (likely(memcmp(&template->envelope, present, sizeof(*present)) == 0))
		return;

	struct envelope envelope = *present;
	uint8_t *udp = template->octets + TEMPLATE_HEADERS;
	const size_t length = UDP_HEADER_LEN + streak_template(streak, udp + UDP_HEADER_LEN);

	memcpy(&template->envelope, present, sizeof(*present));
	envelope.tos = config->tos;
	envelope.ttl = config->ttl;
	udp_write_header(udp, 0, dst_port, length - UDP_HEADER_LEN);
	template->headers = udp - frame_write_headers(&envelope, NULL, udp, length);
	template->length = template->headers + length;
	template->sum = checksum_bytes(
		checksum_pseudo_header(&envelope.src, &envelope.dst, IPPROTO_UDP, length), udp,
		length);
}

/** Writes a probe into a new mbuf. As in services_enclose(), the headers go in the headroom. */
static inline void
probe_template_write(const struct probe_template *template, struct rte_mbuf *mbuf, uint16_t port,
		     const struct streak_probe *probe)
{
	uint8_t *udp = rte_pktmbuf_mtod(mbuf, uint8_t *);
	const uint64_t first = htobe64((uint64_t)probe->sequence << 32 | probe->timestamp >> 32);
	const uint64_t second = htobe64(probe->timestamp << 32 | probe->estimate_and_ssid);
	const uint64_t sum = checksum_add(checksum_add(template->sum, htobe16(port)),
					  checksum_add(first, second));

	memcpy(udp - template->headers, template->octets + TEMPLATE_HEADERS - template->headers,
	       template->length);
	store_be16(udp + UDP_SRC_PORT, port);
	store16(udp + UDP_CHECKSUM, checksum_finish_udp(sum));
	store64(udp + UDP_HEADER_LEN, first);
	store64(udp + UDP_HEADER_LEN + 8, second);
	mbuf->data_off -= template->headers;
	mbuf->pkt_len = mbuf->data_len = template->length;
}
