/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An open-loop load that times its replies, at rates which a Session-Sender's bookkeeping would
 * not reach:
 *
 *   bench-load EAL-OPTIONS -- PACKETS-A-SECOND SECONDS
 *
 * It sends 256 flows of STAMP with a CoS TLV from port 0, evenly spaced, and prints JSON.
 */
#include <jansson.h>
#include <rte_ethdev.h>

#include "control/ports/devices.h"
#include "dataplane/port_setup.h"
#include "sender/histogram.h"
#include "support/rig.h"
#include "wire/checksum.h"

#define FLOWS 256
#define PAYLOAD (ETHERNET_HEADER_LEN + IPV4_HEADER_LEN + UDP_HEADER_LEN)
#define CHECKSUM (PAYLOAD - UDP_HEADER_LEN + UDP_CHECKSUM)
#define WARM_UP_NS (500 * NS_PER_MS)
#define DRAIN_NS (100 * NS_PER_MS)
#define LINK_WAIT_NS (10 * NS_PER_S)

struct load {
	struct port port;
	struct rig_frame frames[FLOWS]; /* with Sequence Number and T1 zero */
	uint64_t made;
	uint64_t sent; /* this and the rest count from the warm-up's end */
	int64_t counted_from_ns;
	struct histogram residence;
	struct histogram rtt;
};

static int64_t
now(void)
{
	return clock_read_ns(CLOCK_MONOTONIC);
}

static void
send_probes(struct load *load, unsigned int count, int64_t now_ns)
{
	struct rte_mbuf *mbufs[BURST];

	if (rte_pktmbuf_alloc_bulk(load->port.pool, mbufs, count) < 0)
		return;
	for (unsigned int i = 0; i < count; i++, load->made++) {
		const struct rig_frame *template = &load->frames[load->made % FLOWS];
		uint8_t *frame = (uint8_t *)rte_pktmbuf_append(mbufs[i], template->length);
		const uint32_t sequence = htobe32(load->made / FLOWS);
		/* A reflector only copies T1, so our own clock's reading will do. */
		const uint64_t t1 = htobe64(now_ns);

		memcpy(frame, template->bytes, template->length);
		store32(frame + PAYLOAD + STAMP_SEQUENCE, sequence);
		store64(frame + PAYLOAD + STAMP_TIMESTAMP, t1);
		store16(frame + CHECKSUM,
			checksum_finish_udp(checksum_add(
				t1, (uint64_t)sequence +
					    (uint16_t)~load16(template->bytes + CHECKSUM))));
	}

	unsigned int sent = queue_transmit(&(struct queue){.port = &load->port}, mbufs, count);

	load->sent += now_ns >= load->counted_from_ns ? sent : 0;
}

static void
take_replies(struct load *load)
{
	struct rte_mbuf *mbufs[BURST];
	const unsigned int count = rte_eth_rx_burst(load->port.id, 0, mbufs, BURST);
	const int64_t now_ns = count > 0 ? now() : 0;

	for (unsigned int i = 0; i < count; i++) {
		const uint8_t *frame = rte_pktmbuf_mtod(mbufs[i], uint8_t *),
			      *payload = frame + PAYLOAD;
		const int64_t t1_ns = load_be64(payload + STAMP_SENDER_TIMESTAMP);

		if (load_be16(frame + ETHERNET_TYPE) != ETHER_TYPE_IPV4 ||
		    load_be16(payload - UDP_HEADER_LEN) != STAMP_UDP_PORT ||
		    t1_ns < load->counted_from_ns || t1_ns > now_ns)
			continue;
		histogram_add(&load->rtt, now_ns - t1_ns);
		histogram_add(&load->residence,
			      timestamp_decode(TIMESTAMP_NTP, load_be64(payload + STAMP_TIMESTAMP),
					       0, RIG_UTC_OFFSET_NS) -
				      timestamp_decode(TIMESTAMP_NTP,
						       load_be64(payload + STAMP_RECEIVE_TIMESTAMP),
						       0, RIG_UTC_OFFSET_NS));
	}
	rte_pktmbuf_free_bulk(mbufs, count);
}

static void
run(struct load *load, double interval_ns, int64_t duration_ns)
{
	double due_ns = now();

	load->counted_from_ns = due_ns + WARM_UP_NS;
	for (int64_t now_ns, end_ns = load->counted_from_ns + duration_ns;
	     (now_ns = now()) < end_ns + DRAIN_NS; take_replies(load)) {
		if (now_ns < due_ns || now_ns >= end_ns)
			continue;

		const unsigned int count = MIN(1 + (now_ns - due_ns) / interval_ns, BURST);

		send_probes(load, count, now_ns);
		/* Do not make up for lost time, since that would overload the reflector. */
		due_ns = MAX(due_ns + count * interval_ns, now_ns - BURST * interval_ns);
	}
}

static json_t *
percentiles(const struct histogram *histogram)
{
	return json_pack("[III]", (json_int_t)histogram_percentile(histogram, 50),
			 (json_int_t)histogram_percentile(histogram, 99),
			 (json_int_t)histogram_percentile(histogram, 99.9));
}

static int
start_port(struct port *port, struct cause *cause)
{
	struct port_setup setup = {.mtu = RTE_ETHER_MTU, .queues = 1};
	struct port_profile profile = {0};
	struct rte_eth_link link = {0};
	int rc = port_probe(port, 0, cause)
			 ?: devices_choose_profile(0, &(struct port_options){0}, &profile, cause);

	/* The load needs buffers that suit its driver, and nothing else of the profile. */
	setup.profile.pool = profile.pool;
	rc = rc ?: port_start(port, &setup, cause);
	for (int64_t end_ns = now() + LINK_WAIT_NS; rc == 0 && !link.link_status; rte_delay_ms(1))
		if (rte_eth_link_get_nowait(port->id, &link) < 0 || now() > end_ns)
			return cause_set(cause, ENETDOWN, "the link stays down");
	return rc;
}

int
main(int argc, char **argv)
{
	static struct load load;
	struct rig_request request = rig_request(false, 0, "80040004 b8004000");
	const int used = rte_eal_init(argc, argv);
	struct cause cause = {"usage: bench-load EAL-OPTIONS -- PACKETS-A-SECOND SECONDS"};

	if (used < 0 || argc - used != 3 || start_port(&load.port, &cause) < 0) {
		fprintf(stderr, "%s\n", cause.text);
		return 2;
	}
	store_be16(request.payload + STAMP_ERROR_ESTIMATE, error_estimate_encode(false, 1000));
	for (size_t i = 0; i < FLOWS; i++, request.src_port++)
		load.frames[i] = rig_build(&request);
	run(&load, NS_PER_S / strtod(argv[used + 1], NULL),
	    NS_PER_S * strtod(argv[used + 2], NULL));
	port_close(&load.port);
	return json_dumpf(json_pack("{sI sI so so}", "sent", (json_int_t)load.sent, "answered",
				    (json_int_t)load.rtt.range.count, "residence_ns",
				    percentiles(&load.residence), "rtt_ns", percentiles(&load.rtt)),
			  stdout, 0) < 0;
}
