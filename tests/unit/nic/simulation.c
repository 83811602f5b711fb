/* SPDX-License-Identifier: BSD-3-Clause */
#include "simulation.h"

#include <sched.h>
#include <unistd.h>

#include "control/core/load.h"
#include "control/ports/filters.h"
#include "control/ports/link.h"
#include "dataplane/fast_path.h"
#include "dataplane/worker_loop.h"
#include "support/hex.h"
#include "support/random.h"

#define UPDATE_NS (10 * NS_PER_MS)
#define PAYLOAD_OFFSET 42

struct rig rig;

void
rig_prepare(void)
{
	char lcores[32];
	char *words[] = {"test",     "--lcores",    lcores,           "--no-huge",   "-m", "256",
			 "--no-pci", "--no-shconf", "--no-telemetry", "--log-level", "1"};
	cpu_set_t allowed;
	int cpu = sched_getcpu();

	snprintf(lcores, sizeof(lcores), "0@%d,1@%d", cpu, cpu);
	sched_getaffinity(0, sizeof(allowed), &allowed);
	cr_assert_geq(rte_eal_init(ARRAY_SIZE(words), words), 0);
	sched_setaffinity(0, sizeof(allowed), &allowed);
	rig.log = tmpfile();
	sim_host_start(&nic.host);
	nic.counter = (struct sim_counter){6.4, 100, 0xffff0000, 32, 8};
	nic.timestamps_rx = nic.schedules = nic.has_timesync = nic.isolates = true;
	nic.flow_room = SIM_MAX_FLOWS;
	rig.profile.clock_bits = nic.counter.bits;
	nic_create();
}

void
rig_finish(void)
{
	void *mbuf;

	while (rte_ring_dequeue(nic.tx, &mbuf) == 0)
		rte_pktmbuf_free(mbuf);
	filters_release(&rig.dataplane.ports[0]);
	cr_expect_eq(dataplane_close(&rig.dataplane), 0);
	config_destroy(rig.config);
	fclose(rig.log);
	rte_eal_cleanup();
}

/* The product's log is standard error, which Criterion and the sanitizers need at other times. */
static int
divert_log(void)
{
	int saved = dup(STDERR_FILENO);

	dup2(fileno(rig.log), STDERR_FILENO);
	return saved;
}

static void
restore_log(int saved)
{
	dup2(saved, STDERR_FILENO);
	close(saved);
}

unsigned int
rig_logged(const char *text)
{
	char all[8192] = "";
	unsigned int count = 0;

	cr_assert_geq(pread(fileno(rig.log), all, sizeof(all) - 1, 0), 0);
	for (const char *at = all; (at = strstr(at, text)) != NULL; at++)
		count++;
	return count;
}

void
rig_configure(const char *const *commands)
{
	struct sources sources = {.commands = commands};
	uint32_t generation = rig.config != NULL ? rig.config->rules.generation : 0;

	while (commands[sources.command_count] != NULL)
		sources.command_count++;
	config_destroy(rig.config);
	rig.config = load_config(NULL, &sources, &rig.cause);
	cr_assert_not_null(rig.config, "%s", rig.cause.text);

	struct rules *rules = &rig.config->rules;

	rules->generation = generation + 1;
	rules->port_count = 1;
	rules->train_bucket = &rig.dataplane.train_bucket;
	rules->ports[0].mtu = RTE_ETHER_MTU;
	memcpy(rules->ports[0].mac, rig.port->mac, MAC_LEN);
	cr_assert_eq(rules_seal(rules), 0);
	rig.dataplane.shared.rules = rules;
}

static void
update(void)
{
	int saved = divert_log();

	timekeeper_update(&nic.host.keeper);
	rig.port->time = follower_update(&rig.follower, &nic.host.keeper, &rig.options, &rig.time)
				 ? &rig.time
				 : NULL;
	restore_log(saved);
	rig.next_update_ns = nic.host.true_ns + UPDATE_NS;
}

static void
step(void)
{
	nic.timebase = nic.host.keeper.timebase;
	nic.timebase.steady = (struct clock_map){.base_ns = sim_host_worker_ns(&nic.host)};
	worker_step(rig.worker);
}

void
rig_run(int64_t ns, int64_t step_ns)
{
	for (int64_t end_ns = nic.host.true_ns + ns; nic.host.true_ns < end_ns;) {
		sim_host_pass(&nic.host, MIN(step_ns, end_ns - nic.host.true_ns));
		step();
		/* Another core does this, so it must not hold up a worker that is polling closely.
		 */
		if (nic.host.true_ns >= rig.next_update_ns && step_ns >= 100 * NS_PER_US)
			update();
	}
}

int
rig_start(void)
{
	struct dataplane_setup setup = {.sessions = 64, .backlog = 64};
	int saved = divert_log();

	setup.ports[0].mtu = rig.shared ? 9000 : RTE_ETHER_MTU;
	setup.ports[0].shared = rig.shared;
	setup.ports[0].profile = rig.profile;

	int rc = dataplane_probe(&rig.dataplane, &rig.cause)
			 ?: dataplane_prepare(&rig.dataplane, &setup, &rig.cause);

	restore_log(saved);
	if (rc < 0)
		return rc;
	rig.port = &rig.dataplane.ports[0];
	rig.worker = rig.dataplane.workers[0];
	rig.dataplane.shared.timebase = &nic.timebase;
	rig.dataplane.shared.fast_path = fast_path_usable(0);
	nic_attach();
	link_follow(rig.port);
	follower_init(&rig.follower, rig.port);
	rig_configure((const char *const[]){
		"port 0 address add 192.0.2.2/24",
		"peer set 192.0.2.0/24 asymmetric on asymmetric-rate 1Gbit", NULL});
	update();
	rig_run(20 * UPDATE_NS, NS_PER_MS);
	return 0;
}

void
rig_arrive(const uint8_t *payload, size_t length, uint16_t dst_port)
{
	struct envelope envelope = {.src = ip_from_v4((const uint8_t[]){192, 0, 2, 1}),
				    .dst = ip_from_v4((const uint8_t[]){192, 0, 2, 2}),
				    .src_mac = {2, 0, 0, 0, 0, 1},
				    .protocol = IPPROTO_UDP,
				    .ttl = 64};
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(rig.port->pool);
	uint8_t *udp = (uint8_t *)rte_pktmbuf_append(mbuf, PAYLOAD_OFFSET + length) +
		       PAYLOAD_OFFSET - UDP_HEADER_LEN;

	memcpy(envelope.dst_mac, rig.port->mac, MAC_LEN);
	memcpy(udp + UDP_HEADER_LEN, payload, length);
	udp_write_header(udp, 40000, dst_port, length);
	udp_write_checksum(udp, &envelope.src, &envelope.dst);
	frame_write_headers(&envelope, NULL, udp, UDP_HEADER_LEN + length);
	*nic_wire_ns(mbuf) = nic.host.true_ns;
	cr_assert_eq(rte_ring_enqueue(nic.rx, mbuf), 0);
}

int64_t
rig_request(const char *tlvs, bool ptp)
{
	uint8_t payload[128] = {[12] = ptp ? 0x40 : 0, 1};

	store_be32(payload, rig.sequence++);
	rig_arrive(payload, 44 + from_hex(payload + 44, tlvs), 862);
	return nic.host.true_ns;
}

int64_t
rig_true_ns(const uint8_t *timestamp, bool ptp)
{
	int64_t now_ns = (int64_t)nic.host.steady_ns + nic.host.utc_offset_ns;
	uint32_t now_s = now_ns / NS_PER_S + (ptp ? nic.host.kernel_tai : INT64_C(2208988800));
	int64_t fraction = load_be32(timestamp + 4);

	return nic.host.true_ns - now_ns % NS_PER_S +
	       (int32_t)(load_be32(timestamp) - now_s) * NS_PER_S +
	       (ptp ? fraction : fraction * NS_PER_S >> 32);
}

struct departure_seen
rig_take(void)
{
	struct rte_mbuf *mbuf;
	struct frame frame;

	cr_assert_eq(rte_ring_dequeue(nic.tx, (void **)&mbuf), 0, "nothing was sent");

	struct departure_seen seen = {.wire_ns = *nic_wire_ns(mbuf)};
	uint8_t *data = rte_pktmbuf_mtod(mbuf, uint8_t *);

	cr_assert_eq(frame_parse(&frame, data, mbuf->data_len), FRAME_OK);
	cr_assert(frame_udp_ok(&frame, false));
	memcpy(seen.payload, data + PAYLOAD_OFFSET,
	       MIN((size_t)mbuf->data_len - PAYLOAD_OFFSET, sizeof(seen.payload)));
	seen.t3_ns = rig_true_ns(seen.payload + 4, seen.payload[12] & 0x40);
	seen.t2_ns = rig_true_ns(seen.payload + 16, seen.payload[12] & 0x40);
	rte_pktmbuf_free(mbuf);
	return seen;
}

struct departure_seen
rig_exchange(const char *tlvs, int64_t *t2_error_ns)
{
	int64_t arrived_ns = rig_request(tlvs, rig.sequence % 2);

	rig_run(SIM_RX_LATENCY_NS + random_below(&nic.host.seed, 300), 10 * NS_PER_US);

	struct departure_seen seen = rig_take();

	cr_assert_geq(seen.t3_ns, seen.t2_ns);
	*t2_error_ns = seen.t2_ns - arrived_ns;
	rig_run(NS_PER_MS, 200 * NS_PER_US);
	return seen;
}

int64_t
rig_number(const char *name)
{
	json_t *fields = follower_describe(&rig.follower, &nic.host.keeper);

	cr_assert(json_is_integer(json_object_get(fields, name)), "%s", name);

	int64_t number = json_integer_value(json_object_get(fields, name));

	json_decref(fields);
	return number;
}

bool
rig_shows(const char *name, const char *word)
{
	json_t *fields = follower_describe(&rig.follower, &nic.host.keeper);
	bool same = strcmp(json_string_value(json_object_get(fields, name)) ?: "", word) == 0;

	json_decref(fields);
	return same;
}
