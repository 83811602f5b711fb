/* SPDX-License-Identifier: BSD-3-Clause */
#include "simulation.h"

#include <unistd.h>

#include "control/ports/filters.h"
#include "control/ports/link.h"
#include "control/ports/profile_file.h"
#include "support/random.h"

#define UPDATE_NS (10 * NS_PER_MS)

struct simulation sim;

void
sim_prepare(void)
{
	rig_open(SIM_QUEUES);
	sim.log = tmpfile();
	sim_host_start(&nic.host);
	nic.counter = (struct sim_counter){6.4, 100, 0xffff0000, 32, 8};
	nic.timestamps_rx = nic.schedules = nic.has_timesync = nic.isolates = true;
	nic.flow_room = SIM_MAX_FLOWS;
	sim.profile.clock_bits = nic.counter.bits;
	nic_create(&sim.rig.timebase);
}

void
sim_finish(void)
{
	filters_release(&sim.rig.dataplane.ports[0]);
	cr_expect_eq(rig_stop(&sim.rig), 0);
	fclose(sim.log);
}

void
sim_use_profile(const char *driver)
{
	struct profile_folders folders;

	profile_find_folders(&folders);
	folders.local = folders.shipped;
	cr_assert_eq(profile_load(&sim.profile, &folders, driver, &sim.cause), 0, "%s",
		     sim.cause.text);
}

int
sim_divert_log(void)
{
	int saved = dup(STDERR_FILENO);

	dup2(fileno(sim.log), STDERR_FILENO);
	return saved;
}

void
sim_restore_log(int saved)
{
	dup2(saved, STDERR_FILENO);
	close(saved);
}

unsigned int
sim_logged(const char *text)
{
	char all[8192] = "";
	unsigned int count = 0;

	cr_assert_geq(pread(fileno(sim.log), all, sizeof(all) - 1, 0), 0);
	for (const char *at = all; (at = strstr(at, text)) != NULL; at++)
		count++;
	return count;
}

void
sim_update(void)
{
	int saved = sim_divert_log();

	timekeeper_update(&nic.host.keeper);
	sim.rig.port->time =
		follower_update(&sim.follower, &nic.host.keeper, &sim.options, &sim.rig.time)
			? &sim.rig.time
			: NULL;
	sim_restore_log(saved);
	sim.next_update_ns = nic.host.true_ns + UPDATE_NS;
}

static void
step(void)
{
	sim.rig.timebase = nic.host.keeper.timebase;
	sim.rig.timebase.steady = (struct clock_map){.base_ns = sim_host_worker_ns(&nic.host)};
	worker_step(sim.rig.worker);
}

void
sim_run(int64_t ns, int64_t step_ns)
{
	for (int64_t end_ns = nic.host.true_ns + ns; nic.host.true_ns < end_ns;) {
		sim_host_pass(&nic.host, MIN(step_ns, end_ns - nic.host.true_ns));
		step();
		/* Another core does this, so it must not delay a worker that polls often. */
		if (nic.host.true_ns >= sim.next_update_ns && step_ns >= 100 * NS_PER_US)
			sim_update();
	}
}

int
sim_start(void)
{
	static const char commands[] =
		"set sessions 64 backlog 64; port 0 address add 192.0.2.2/24;"
		"peer set 192.0.2.0/24 asymmetric on asymmetric-rate 1Gbit";
	int saved = sim_divert_log();
	int rc = rig_start(&sim.rig, commands, &sim.profile, sim.shared, &sim.cause);

	sim_restore_log(saved);
	if (rc < 0)
		return rc;
	nic_attach();
	link_follow(sim.rig.port);
	follower_init(&sim.follower, sim.rig.port);
	sim_update();
	sim_run(20 * UPDATE_NS, NS_PER_MS);
	return 0;
}

static void
put_on_wire(const struct rig_request *request)
{
	const struct rig_frame frame = rig_build(request);
	struct rte_mbuf *mbuf = rig_pack(&frame);

	*nic_wire_ns(mbuf) = nic.host.true_ns;
	rig_send_mbuf(mbuf);
}

void
sim_arrive(const uint8_t *payload, size_t length, uint16_t dst_port)
{
	struct rig_request request = rig_request(false, 0, "");

	memcpy(request.payload, payload, length);
	request.length = length;
	request.dst_port = dst_port;
	put_on_wire(&request);
}

int64_t
sim_request(const char *tlvs, bool ptp)
{
	struct rig_request request = rig_request(false, sim.sequence++, tlvs);

	store_be16(request.payload + STAMP_ERROR_ESTIMATE, ptp ? 0x4001 : 0x0001);
	put_on_wire(&request);
	return nic.host.true_ns;
}

int64_t
sim_true_ns(const uint8_t *timestamp, bool ptp)
{
	int64_t now_ns = (int64_t)nic.host.steady_ns + nic.host.utc_offset_ns;
	uint32_t now_s = now_ns / NS_PER_S + (ptp ? nic.host.kernel_tai : INT64_C(2208988800));
	int64_t fraction = load_be32(timestamp + 4);

	return nic.host.true_ns - now_ns % NS_PER_S +
	       (int32_t)(load_be32(timestamp) - now_s) * NS_PER_S +
	       (ptp ? fraction : fraction * NS_PER_S >> 32);
}

struct departure_seen
sim_take(void)
{
	struct rte_mbuf *mbuf = rig_take_mbuf();
	struct rig_frame frame;
	size_t length;

	cr_assert_not_null(mbuf, "nothing was sent");

	struct departure_seen seen = {.wire_ns = *nic_wire_ns(mbuf)};

	rig_unpack(mbuf, &frame);

	const uint8_t *payload = rig_payload(&frame, &length);

	memcpy(seen.payload, payload, MIN(length, sizeof(seen.payload)));
	seen.t3_ns = sim_true_ns(seen.payload + 4, seen.payload[12] & 0x40);
	seen.t2_ns = sim_true_ns(seen.payload + 16, seen.payload[12] & 0x40);
	return seen;
}

struct departure_seen
sim_exchange(const char *tlvs, int64_t *t2_error_ns)
{
	int64_t arrived_ns = sim_request(tlvs, sim.sequence % 2);

	if (nic.write_back_ns != 0)
		sim_host_pass(&nic.host, nic.write_back_ns - arrived_ns % nic.write_back_ns);
	sim_run(SIM_RX_LATENCY_NS + random_below(&nic.host.seed, 300), 10 * NS_PER_US);

	struct departure_seen seen = sim_take();

	cr_assert_geq(seen.t3_ns, seen.t2_ns);
	*t2_error_ns = seen.t2_ns - arrived_ns;
	sim_run(NS_PER_MS, 200 * NS_PER_US);
	return seen;
}

int64_t
sim_number(const char *name)
{
	json_t *fields = follower_describe(&sim.follower, &nic.host.keeper);

	cr_assert(json_is_integer(json_object_get(fields, name)), "%s", name);

	int64_t number = json_integer_value(json_object_get(fields, name));

	json_decref(fields);
	return number;
}

bool
sim_shows(const char *name, const char *word)
{
	json_t *fields = follower_describe(&sim.follower, &nic.host.keeper);
	bool same = strcmp(json_string_value(json_object_get(fields, name)) ?: "", word) == 0;

	json_decref(fields);
	return same;
}
