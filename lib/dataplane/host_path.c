/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/host_path.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#define ARP_TARGET_IP 24
#define ARP_LEN 28
#define ND_TARGET 8

/* The depth of each class's token bucket, in packets. One worker's three fit in the ring. */
#define HOST_BURST 512

/*
 * Each worker limits each class of frame separately, so that a flood of pings cannot starve ARP.
 * Within a class, each source and each link has its ration.
 */
static const uint32_t packets_per_s[HOST_CLASSES] = {
	[HOST_NEIGHBOUR] = 4000,
	[HOST_ICMP] = 4000,
	[HOST_TCP] = 50000,
};

static bool
is_ours(const struct request *request, struct ip_addr addr)
{
	return rules_port_has(request->rules, request->port, request->vlan, &addr);
}

static enum host_class
classify_icmpv6(const struct request *request)
{
	const struct frame *frame = &request->frame;

	switch (frame->l4[0]) {
	case ND_NEIGHBOR_SOLICIT:
		/* Linux also uses a link-local address, which is not among the port's. */
		if (frame->l4_length < ND_TARGET + sizeof(struct ip_addr))
			return HOST_CLASSES;

		struct ip_addr target = ip_from_v6(frame->l4 + ND_TARGET);

		return is_ours(request, target) || ip_is_v6_link_local(&target) ? HOST_NEIGHBOUR
										: HOST_CLASSES;
	case ND_NEIGHBOR_ADVERT:
	case MLD_LISTENER_QUERY:
		return HOST_NEIGHBOUR;
	case ICMP6_ECHO_REQUEST:
	case ICMP6_PACKET_TOO_BIG:
		return is_ours(request, frame->envelope.dst) ? HOST_ICMP : HOST_CLASSES;
	default:
		return HOST_CLASSES;
	}
}

/* A sender may have a control connection. A segment without ACK or RST could only open another. */
static bool
may_answer_a_sender(const struct request *request, uint16_t port)
{
	const size_t tcp_flags = 13;
	const unsigned int ack_or_reset = 0x14, first_ephemeral = 32768;

	return request->rules->tables[RULES_SENDER_PORTS].count > 0 && port >= first_ephemeral &&
	       request->frame.l4_length > tcp_flags && request->frame.l4[tcp_flags] & ack_or_reset;
}

/* Returns the frame's class, or HOST_CLASSES if Linux does not need the frame. */
static enum host_class
classify(const struct request *request, const uint8_t *end)
{
	const struct frame *frame = &request->frame;
	const struct envelope *envelope = &frame->envelope;
	bool v4 = frame->ether_type == ETHER_TYPE_IPV4;

	if (frame->ether_type == ETHER_TYPE_ARP)
		return end - frame->l3 >= ARP_LEN &&
				       is_ours(request, ip_from_v4(frame->l3 + ARP_TARGET_IP))
			       ? HOST_NEIGHBOUR
			       : HOST_CLASSES;
	if (request->status != FRAME_OK || frame->l4_length < UDP_HEADER_LEN)
		return HOST_CLASSES;
	if (!v4 && envelope->protocol == IPPROTO_ICMPV6)
		return classify_icmpv6(request);
	if (v4 && envelope->protocol == IPPROTO_IGMP)
		return HOST_NEIGHBOUR;
	if (!is_ours(request, envelope->dst))
		return HOST_CLASSES;
	if (v4 && envelope->protocol == IPPROTO_ICMP)
		return frame->l4[0] == ICMP_ECHO || frame->l4[0] == ICMP_DEST_UNREACH
			       ? HOST_ICMP
			       : HOST_CLASSES;

	/* The destination port has the same offset in TCP as in UDP. */
	const struct listener tcp = {.port = load_be16(frame->l4 + UDP_DST_PORT),
				     .protocol = IPPROTO_TCP};

	return envelope->protocol == IPPROTO_TCP &&
			       (table_find(&request->rules->tables[RULES_LISTENERS], &tcp) !=
					NULL ||
				may_answer_a_sender(request, tcp.port))
		       ? HOST_TCP
		       : HOST_CLASSES;
}

/* ARP has no IP header, and all of a link's hosts send neighbour discovery from one /64. */
static uint64_t
source_of(const struct request *request, enum host_class class)
{
	const struct envelope *envelope = &request->frame.envelope;

	return class == HOST_NEIGHBOUR
		       ? (uint64_t)load32(envelope->src_mac) << 16 | load16(envelope->src_mac + 4)
		       : ip_source(&envelope->src);
}

/*
 * Samples a packet for a port of ours on which nothing listens, if it may have been meant for the
 * reflector. An --iface port also sees the host's own traffic, so only the usual ports count there.
 */
static void
sample_if_stray(struct worker *worker, const struct request *request, bool shared)
{
	const struct frame *frame = &request->frame;
	const uint8_t protocol = frame->envelope.protocol;

	if (request->status != FRAME_OK || frame->l4_length < UDP_HEADER_LEN ||
	    request->kind != LISTENER_NONE)
		return;

	struct drop_sample sample = drop_sample_of_request(request, DROP_NO_LISTENER);

	/* The ports have the same offsets in TCP as in UDP. */
	sample.source_port = load_be16(frame->l4 + UDP_SRC_PORT);
	sample.destination_port = load_be16(frame->l4 + UDP_DST_PORT);

	const bool meant =
		protocol == IPPROTO_UDP
			? !shared || rules_expect_tests_at(request->rules, sample.destination_port)
			: protocol == IPPROTO_TCP && !shared &&
				  sample.destination_port == STAMP_UDP_PORT;

	if (meant && is_ours(request, frame->envelope.dst))
		drop_sampler_add(&worker->sampler, &sample, request->arrival);
}

void
host_path_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		  const struct request *request)
{
	struct counters *counters = &worker->counters;
	enum host_class class =
		queue->port->setup.shared || mbuf->nb_segs > 1
			? HOST_CLASSES
			: classify(request,
				   rte_pktmbuf_mtod_offset(mbuf, uint8_t *, mbuf->data_len));

	if (class == HOST_CLASSES) {
		*(request->status == FRAME_MALFORMED ? &counters->events[EVENT_MALFORMED]
						     : &counters->events[EVENT_IGNORED]) += 1;
		if (mbuf->nb_segs == 1)
			sample_if_stray(worker, request, queue->port->setup.shared);
		rte_pktmbuf_free(mbuf);
		return;
	}

	const struct claimant claimant =
		worker_claimant(worker, request, source_of(request, class), false);

	mbuf->port = queue->port->id;
	if (rations_spend(&worker->host_rations[class], claimant, worker->arrival.now_ns,
			  packets_per_s[class], HOST_BURST) &&
	    rte_ring_enqueue(worker->shared->to_host, mbuf) == 0) {
		counters->events[EVENT_HOST_PASSED]++;
	} else {
		counters->events[EVENT_HOST_LIMITED]++;
		rte_pktmbuf_free(mbuf);
	}
}

void
host_path_transmit(struct worker *worker, const struct queue *queue)
{
	struct rte_mbuf *mbufs[BURST];
	unsigned int count =
		rte_ring_dequeue_burst(queue->port->from_host, (void **)mbufs, BURST, NULL);
	unsigned int sent = queue_transmit(queue, mbufs, count);

	worker->counters.events[EVENT_HOST_SENT] += sent;
	worker->counters.events[EVENT_HOST_TX_FULL] += count - sent;
}
