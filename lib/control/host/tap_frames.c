/* SPDX-License-Identifier: BSD-3-Clause */
/* Frames between a TAP and its port. The kernel sees no tags: we strip and add them. */
#include <sys/uio.h>
#include <unistd.h>

#include "control/host/tap.h"
#include "wire/checksum.h"

const uint8_t tap_return_mac[MAC_LEN] = {0x06, 's', 't', 'a', 'm', 'p'};

static uint8_t *
return_slot(struct tap *tap, const struct ip_addr *peer)
{
	return tap->came_from[checksum_fold(checksum_bytes(0, peer->bytes, sizeof(peer->bytes))) %
			      TAP_RETURN_SLOTS];
}

/* On a veth, the sending kernel leaves TCP's checksum unfinished, and ours would drop the frame. */
static void
finish_partial_checksum(const struct frame *frame)
{
	const size_t tcp_checksum = 16, tcp_header = 20;
	const struct envelope *envelope = &frame->envelope;
	uint64_t pseudo = checksum_pseudo_header(&envelope->src, &envelope->dst, IPPROTO_TCP,
						 frame->l4_length);

	if (envelope->protocol == IPPROTO_TCP && frame->l4_length >= tcp_header &&
	    load16(frame->l4 + tcp_checksum) == checksum_fold(pseudo))
		store16(frame->l4 + tcp_checksum,
			~checksum_fold(checksum_bytes(0, frame->l4, frame->l4_length)));
}

void
tap_deliver(struct tap *tap, const struct frame *frame, uint8_t *data, size_t length)
{
	const struct envelope *envelope = &frame->envelope;
	uint8_t *type = frame->l3 - sizeof(frame->ether_type);
	const struct iovec parts[] = {{data, ETHERNET_TYPE}, {type, data + length - type}};

	/*
	 * Networks differ in the outer tag's EtherType (802.1ad or 802.1Q), so copy the one
	 * received.
	 */
	if (tap->tags_length == (size_t)envelope->tag_count * VLAN_TAG_LEN)
		memcpy(tap->tags, envelope->tags, sizeof(uint16_t));
	if (frame->ether_type != ETHER_TYPE_ARP)
		memcpy(return_slot(tap, &envelope->src), envelope->src_mac, MAC_LEN);
	if (tap->control->dataplane.ports[tap->host.port].partial_checksums)
		finish_partial_checksum(frame);
	if (writev(tap->fd, parts, ARRAY_SIZE(parts)) < 0)
		tap->control->dataplane.counters.events[EVENT_HOST_LOST]++;
}

static bool
forward_frame(struct tap *tap, const struct port *port, struct rte_mbuf *mbuf)
{
	uint8_t *data = rte_pktmbuf_mtod(mbuf, uint8_t *);
	const struct iovec parts[] = {
		{data, ETHERNET_TYPE},
		{data + ETHERNET_TYPE + tap->tags_length,
		 rte_pktmbuf_tailroom(mbuf) - ETHERNET_TYPE - tap->tags_length},
	};
	ssize_t length = readv(tap->fd, parts, ARRAY_SIZE(parts));
	struct frame frame;

	if (length < ETHERNET_HEADER_LEN) {
		rte_pktmbuf_free(mbuf);
		return false;
	}
	memcpy(data + ETHERNET_TYPE, tap->tags, tap->tags_length);
	rte_pktmbuf_append(mbuf, length + tap->tags_length);
	if (memcmp(data, tap_return_mac, MAC_LEN) == 0) {
		frame_parse(&frame, data, mbuf->data_len);
		memcpy(data, return_slot(tap, &frame.envelope.dst), MAC_LEN);
	}
	if (bytes_are_zero(data, MAC_LEN) || rte_ring_enqueue(port->from_host, mbuf) < 0) {
		tap->control->dataplane.counters.events[EVENT_HOST_LOST]++;
		rte_pktmbuf_free(mbuf);
	}
	return true;
}

void
tap_on_readable(evutil_socket_t fd, short what, void *argument)
{
	struct tap *tap = argument;
	const struct port *port = &tap->control->dataplane.ports[tap->host.port];

	(void)what;
	for (int i = 0; i < BURST; i++) {
		struct rte_mbuf *mbuf = rte_pktmbuf_alloc(port->pool);

		if (mbuf == NULL) {
			/* Read one octet to discard the frame, or the TAP stays readable. */
			tap->control->dataplane.counters.events[EVENT_HOST_LOST] +=
				read(fd, &(char){0}, 1) > 0;
			return;
		}
		if (!forward_frame(tap, port, mbuf))
			return;
	}
}
