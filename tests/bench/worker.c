/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One real worker, fed and drained in its own thread, for what no driver here can show:
 *
 *   bench-worker flows          the rate with 256 sessions and with a million in random order
 *   bench-worker scheduled      the rate with scheduled send, and with latency corrections alone
 *   bench-worker pacing         how far a train's replies leave from their due times
 *
 * It prints JSON.
 */
#include <jansson.h>
#include <rte_ethdev.h>

#include "dataplane/scheduler.h"
#include "support/random.h"
#include "support/rig.h"
#include "wire/checksum.h"

#define MANY_FLOWS 1000000
#define FEW_FLOWS 256
#define WINDOW_NS (100 * NS_PER_MS)
#define WINDOWS 40
#define MAX_SAMPLES 1000000

struct feed {
	struct rig_frame frame; /* from 10.0.0.0, with Sequence Number 0 */
	const uint32_t *order;
	uint32_t flows;
	uint32_t at;
	uint32_t round;
};

struct pacing {
	struct rig *rig;
	int64_t interval_ns;
	size_t count;
	int64_t errors[MAX_SAMPLES];
};

static void
use_real_time(struct rig *rig)
{
	struct clock_fit fit = {0};

	for (int i = 0; i < CLOCK_FIT_SAMPLES; i++) {
		clock_fit_add(&fit, (struct clock_sample){rte_rdtsc_precise(),
							  clock_read_ns(CLOCK_MONOTONIC), 1000});
		rte_delay_us_sleep(5000);
	}
	rig->timebase.steady = fit.map;
}

/* As a NIC would, in one pass: a template with this flow's source and this round's number. */
static uint16_t
generate(uint16_t port, uint16_t queue, struct rte_mbuf **mbufs, uint16_t count, uint16_t room,
	 void *argument)
{
	const size_t ip = ETHERNET_HEADER_LEN, udp = ip + IPV4_HEADER_LEN;
	struct feed *feed = argument;
	const uint8_t *template = feed->frame.bytes;

	(void)port;
	(void)queue;
	if (count > 0 || rte_pktmbuf_alloc_bulk(rig_port()->pool, mbufs, room) < 0)
		return count;
	for (unsigned int i = 0; i < room; i++) {
		uint8_t *frame = rte_pktmbuf_mtod(mbufs[i], uint8_t *);
		uint64_t host = htobe32(feed->order[feed->at]), sequence = htobe32(feed->round);

		memcpy(frame, template, 96);
		store32(frame + ip + IPV4_SRC, load32(template + ip + IPV4_SRC) | host);
		store32(frame + udp + UDP_HEADER_LEN, sequence);
		store16(frame + ip + IPV4_CHECKSUM,
			~checksum_fold((uint16_t)~load16(template + ip + IPV4_CHECKSUM) + host));
		store16(frame + udp + UDP_CHECKSUM,
			checksum_finish_udp((uint16_t)~load16(template + udp + UDP_CHECKSUM) +
					    host + sequence));
		mbufs[i]->pkt_len = mbufs[i]->data_len = feed->frame.length;
		if (++feed->at == feed->flows) {
			feed->at = 0;
			feed->round++;
		}
	}
	return room;
}

static double
measure_window(struct rig *rig, struct feed *feed)
{
	const struct rte_eth_rxtx_callback *callback =
		rte_eth_add_rx_callback(0, 0, generate, feed);
	uint64_t before = rig->worker->counters.events[EVENT_REFLECTED];
	int64_t start_ns = clock_read_ns(CLOCK_MONOTONIC), elapsed_ns;

	do {
		for (int i = 0; i < 1000; i++) {
			worker_step(rig->worker);
			rig_drain();
		}
		elapsed_ns = clock_read_ns(CLOCK_MONOTONIC) - start_ns;
	} while (elapsed_ns < WINDOW_NS);
	rte_eth_remove_rx_callback(0, 0, callback);
	return (rig->worker->counters.events[EVENT_REFLECTED] - before) * 1e3 / elapsed_ns;
}

static uint32_t *
shuffled(uint32_t count, uint64_t seed)
{
	uint32_t *order = calloc(count, sizeof(*order));

	for (uint32_t i = 0; i < count; i++) {
		uint32_t other = random_below(&seed, i + 1);

		order[i] = order[other];
		order[other] = i;
	}
	return order;
}

/* Two workers in turn, each once it has learned its sessions. The second is the one in question. */
static json_t *
alternate(const uint32_t flows[2], const enum rig_timing timings[2])
{
	struct rig_request request = rig_request(false, 0, "80040004 b8004000");
	struct feed feeds[2];
	struct rig *rigs[2];
	json_t *rates[] = {json_array(), json_array()};

	request.envelope.src = ip_from_v4("\x0a\0\0\0");
	for (int i = 0; i < 2; i++) {
		rigs[i] = rig_create(fast_path_usable(0), "set sessions 1M");
		use_real_time(rigs[i]);
		rig_time(rigs[i], timings[i]);
		/* The feed has no timestamps, and would outrun a link of 10 Gbit/s. */
		rigs[i]->port->timestamps->receive = false;
		rigs[i]->time.ps_per_byte /= 10;
		feeds[i] = (struct feed){.frame = rig_build(&request),
					 .order = shuffled(flows[i], 1),
					 .flows = flows[i]};
		while (feeds[i].round == 0)
			measure_window(rigs[i], &feeds[i]);
		/* Sessions lie in the order of their learning, so visit them in another. */
		free((void *)feeds[i].order);
		feeds[i].order = shuffled(flows[i], 2);
		feeds[i].at = 0;
		feeds[i].round++;
	}
	for (int window = 0; window < 2 * WINDOWS; window++)
		json_array_append_new(
			rates[window % 2],
			json_real(measure_window(rigs[window % 2], &feeds[window % 2])));
	return json_pack(
		"{so so si sI}", "beside_mpps", rates[0], "mpps", rates[1], "sessions",
		rigs[1]->worker->sessions.active, "scheduled",
		(json_int_t)timestamps_total(rigs[1]->port->timestamps, TIMESTAMPS_TX_SCHEDULED));
}

/* When the port is handed each reply, less when it was due: T2 plus whole intervals. */
static uint16_t
note_departures(uint16_t port, uint16_t queue, struct rte_mbuf **mbufs, uint16_t count,
		void *argument)
{
	struct pacing *pacing = argument;
	int64_t now_ns =
		clock_map_ns(&pacing->rig->timebase.steady, rte_rdtsc()) + RIG_UTC_OFFSET_NS;

	(void)port;
	(void)queue;
	for (unsigned int i = 0; i < count && pacing->count < MAX_SAMPLES; i++) {
		const uint8_t *payload = rte_pktmbuf_mtod_offset(
			mbufs[i], uint8_t *,
			ETHERNET_HEADER_LEN + IPV4_HEADER_LEN + UDP_HEADER_LEN);
		int64_t t2_ns = timestamp_decode(
			TIMESTAMP_NTP, load_be64(payload + STAMP_RECEIVE_TIMESTAMP), 0, now_ns);

		if (load_be32(payload) > 0)
			pacing->errors[pacing->count++] =
				now_ns - t2_ns - load_be32(payload) * pacing->interval_ns;
	}
	return count;
}

static int
compare_errors(const void *a, const void *b)
{
	return ORDER(*(const int64_t *)a, *(const int64_t *)b);
}

static void
start_train(struct rig *rig, uint16_t port, uint16_t count, uint32_t interval_ns)
{
	struct rig_request request = rig_request(false, 0, "800c000c 0000 0000 00000000 00000000");

	request.src_port = port;
	store_be16(request.payload + STAMP_BASE_LEN + 6, count);
	store_be32(request.payload + STAMP_BASE_LEN + 8, interval_ns);
	rig_send((struct rig_frame[]){rig_build(&request)}, 0);
	worker_step(rig->worker);
	rig_drain();
}

static json_t *
pace(unsigned int trains, int64_t interval_ns)
{
	static struct pacing pacing;
	struct rig *rig = rig_create(
		fast_path_usable(0),
		"set asymmetric-rate 1000Gbit asymmetric-volume 4GB;"
		"peer set 192.0.2.0/24 asymmetric on asymmetric-rate 1000Gbit asymmetric-volume 4GB");
	const struct rte_eth_rxtx_callback *callback =
		rte_eth_add_tx_callback(0, 0, note_departures, &pacing);

	pacing.rig = rig;
	pacing.interval_ns = interval_ns;
	pacing.count = 0;
	use_real_time(rig);
	for (unsigned int train = 0; train < trains; train++)
		start_train(rig, 1 + train,
			    MIN(MIN(NS_PER_S / interval_ns, MAX_SAMPLES / trains), UINT16_MAX),
			    interval_ns);
	while (!scheduler_is_empty(rig->worker->scheduler)) {
		worker_step(rig->worker);
		rig_drain();
	}
	rte_eth_remove_tx_callback(0, 0, callback);
	rig_destroy(rig);
	qsort(pacing.errors, pacing.count, sizeof(pacing.errors[0]), compare_errors);
	return json_pack("{si sI sI sI}", "trains", trains, "interval_ns", (json_int_t)interval_ns,
			 "p50_ns", (json_int_t)pacing.errors[pacing.count / 2], "p99_ns",
			 (json_int_t)pacing.errors[pacing.count * 99 / 100]);
}

static json_t *
bench_pacing(void)
{
	json_t *rows = json_array();

	json_array_append_new(rows, pace(1, 10 * NS_PER_US));
	json_array_append_new(rows, pace(1, NS_PER_MS));
	json_array_append_new(rows, pace(50, 10 * NS_PER_US));
	json_array_append_new(rows, pace(1000, 10 * NS_PER_US));
	json_array_append_new(rows, pace(1000, NS_PER_MS));
	return rows;
}

int
main(int argc, char **argv)
{
	const char *name = argc == 2 ? argv[1] : "";
	json_t *result = NULL;

	if (strcmp(name, "flows") == 0)
		result = alternate((uint32_t[]){FEW_FLOWS, MANY_FLOWS},
				   (enum rig_timing[]){RIG_UNTIMED, RIG_UNTIMED});
	else if (strcmp(name, "scheduled") == 0)
		result = alternate((uint32_t[]){FEW_FLOWS, FEW_FLOWS},
				   (enum rig_timing[]){RIG_CORRECTED, RIG_SCHEDULED});
	else if (strcmp(name, "pacing") == 0)
		result = bench_pacing();
	else
		fputs("usage: bench-worker flows|scheduled|pacing\n", stderr);
	return result == NULL ? 2 : json_dumpf(result, stdout, 0) < 0;
}
