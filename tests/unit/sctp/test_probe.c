/* SPDX-License-Identifier: BSD-3-Clause */
/* The diagnosis, against our responder across faulty paths. */
#include <errno.h>

#include "link.h"
#include "sctp/packet.h"

#define ALL_WELL "preserved preserved, preserved preserved"

static void
start(void)
{
	link_reset(1);
}

TestSuite(probe, .init = start, .fini = link_free);

static bool
bleach_ect_only(struct link_packet *packet)
{
	return tos_ecn(packet->tos) == ECN_CE || bleach(packet);
}

static bool
force_ect1(struct link_packet *packet)
{
	if (tos_ecn(packet->tos) != ECN_NOT_ECT)
		packet->tos = ECN_ECT1;
	return true;
}

static bool
drop_ce(struct link_packet *packet)
{
	return tos_ecn(packet->tos) != ECN_CE;
}

static bool
drop_all(struct link_packet *packet)
{
	(void)packet;
	return false;
}

static bool
drop_long(struct link_packet *packet)
{
	return packet->length < 500;
}

static bool
strip_parameter(struct link_packet *packet)
{
	if (packet->bytes[12] == CHUNK_INIT || packet->bytes[12] == CHUNK_INIT_ACK) {
		packet->bytes[33] = 0x7f;
		sctp_write_checksum(packet->bytes, packet->length);
	}
	return true;
}

static bool
strip_echo(struct link_packet *packet)
{
	if (packet->bytes[12] == CHUNK_ECN_ECHO) {
		packet->bytes[12] = 0xbf;
		sctp_write_checksum(packet->bytes, packet->length);
	}
	return true;
}

static bool
zero_dscp(struct link_packet *packet)
{
	packet->tos = tos_ecn(packet->tos);
	return true;
}

static bool
set_cs1(struct link_packet *packet)
{
	packet->tos = tos_make(8, tos_ecn(packet->tos));
	return true;
}

Test(probe, clean_path)
{
	struct sctp_result result = link_diagnose();

	assert_verdicts(&result, ALL_WELL);
	cr_assert_eq(result.outcome, SCTP_OUTCOME_COMPLETED);
	cr_assert(result.negotiation == SCTP_NEGOTIATED && result.ce_echo == SCTP_CE_ECHOED);
	cr_assert(result.sent == 100 && result.received == 100 && result.retransmissions == 0);
	cr_assert_eq(result.forward.ce_marks + result.forward.echoes +
			     result.forward.window_reductions,
		     0);
	cr_assert_eq(result.reverse.ce_marks + result.reverse.echoes +
			     result.reverse.window_reductions,
		     0);
	cr_assert_eq(result.rtt_ns.min, 2 * LINK_DELAY_NS);
	cr_assert_eq(sctp_responder_counters(net.responder)->count[SCTP_SHUT_DOWN], 1);
}

Test(probe, each_fault_is_named_on_its_own_way)
{
	static const struct {
		bool (*forward)(struct link_packet *packet);
		bool (*reverse)(struct link_packet *packet);
		const char *verdicts;
		enum sctp_ce_echo ce_echo;
	} cases[] = {
		{bleach, NULL, "bleached bleached, preserved preserved", SCTP_CE_NOT_ECHOED},
		{NULL, bleach, "preserved preserved, bleached bleached", SCTP_CE_ECHOED},
		{bleach_ect_only, NULL, "bleached preserved, preserved preserved", SCTP_CE_ECHOED},
		{force_ect1, force_ect1, "remarked remarked, remarked remarked",
		 SCTP_CE_NOT_ECHOED},
		{drop_ect, NULL, "dropped dropped, preserved preserved", SCTP_CE_UNTESTED},
		{NULL, drop_ect, "preserved preserved, dropped dropped", SCTP_CE_ECHOED},
		{drop_ect, drop_ect, "dropped dropped, dropped dropped", SCTP_CE_UNTESTED},
		{drop_ce, drop_ce, "preserved dropped, preserved dropped", SCTP_CE_UNTESTED},
		{NULL, strip_echo, ALL_WELL, SCTP_CE_NOT_ECHOED},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		link_reset(i);
		net.config.timeout_ns = 10 * NS_PER_S;
		net.forward.meddle = cases[i].forward;
		net.reverse.meddle = cases[i].reverse;
		struct sctp_result result = link_diagnose();

		assert_verdicts(&result, cases[i].verdicts);
		cr_assert_eq(result.ce_echo, cases[i].ce_echo, "case %zu", i);
		cr_assert_eq(result.received, 100, "case %zu", i);
		cr_assert_lt(net.now_ns, 20 * NS_PER_S, "case %zu", i);
	}
}

Test(probe, marks_are_counted_on_each_way)
{
	net.config.count = 500;
	net.forward.mark_every = 7;
	net.reverse.mark_every = 20;
	struct sctp_result result = link_diagnose();

	assert_verdicts(&result, ALL_WELL);
	cr_assert_eq(result.forward.ce_marks, net.forward.marked);
	cr_assert_eq(result.reverse.ce_marks, net.reverse.marked);
	cr_assert(result.forward.window_reductions > 0 && result.reverse.window_reductions > 0);
	cr_assert_geq(result.forward.echoes, result.forward.ce_marks);
	cr_assert_leq((int64_t)result.forward.window_reductions, net.now_ns / (2 * LINK_DELAY_NS));
}

Test(probe, stripped_parameter)
{
	for (int ways = 1; ways <= 3; ways++) {
		link_reset(ways);
		net.forward.meddle = ways & 1 ? strip_parameter : NULL;
		net.reverse.meddle = ways & 2 ? strip_parameter : NULL;
		struct sctp_result result = link_diagnose();

		cr_assert_eq(result.negotiation, SCTP_STRIPPED);
		cr_assert_eq(result.forward.stripped + 2 * result.reverse.stripped, ways);
		cr_assert_eq(result.outcome, SCTP_OUTCOME_COMPLETED);
		assert_verdicts(&result, "unknown unknown, unknown unknown");
	}
}

Test(probe, policy_is_not_the_path)
{
	net.forward.path.ecn_denied = 1 << ECN_ECT0 | 1 << ECN_CE;
	struct sctp_result result = link_diagnose();

	assert_verdicts(&result, "preserved preserved, refused refused");
	cr_assert_eq(net.reverse.ect_seen, 0);
}

Test(probe, dscp)
{
	net.forward.path.dscp = net.reverse.path.dscp = 46;
	net.forward.meddle = zero_dscp;
	net.reverse.meddle = set_cs1;
	struct sctp_result result = link_diagnose();

	cr_assert_eq(result.forward.dscp, VERDICT_BLEACHED);
	cr_assert_eq(result.reverse.dscp, VERDICT_REMARKED);
}

Test(probe, loss_is_counted_on_its_own_way)
{
	net.config.count = 300;
	net.forward.loss_percent = 5;
	struct sctp_result result = link_diagnose();

	cr_assert(result.forward.lost > 0 && result.forward.lost <= net.forward.lost);
	cr_assert_eq(result.reverse.lost, 0);
}

Test(probe, a_bad_path_is_not_taken_for_a_meddling_one)
{
	for (uint64_t seed = 0; seed < 150; seed++) {
		link_reset(seed);
		net.forward.loss_percent = net.reverse.loss_percent = seed % 11;
		net.forward.reorder_percent = net.reverse.reorder_percent = seed % 23;
		net.forward.duplicate_percent = net.reverse.duplicate_percent = seed % 5;
		net.forward.mark_every = net.reverse.mark_every = seed % 7;
		struct sctp_result result = link_diagnose();

		cr_assert_eq(result.outcome, SCTP_OUTCOME_COMPLETED);
		cr_assert_eq(result.received, 100);
		assert_verdicts(&result, ALL_WELL);
		cr_assert_leq(result.forward.ce_marks, net.forward.marked);
	}
}

Test(probe, a_slow_way_back_loses_no_report)
{
	net.config.count = 3000;
	net.reverse.loss_percent = 15;
	struct sctp_result result = link_diagnose();

	cr_assert_eq(result.outcome, SCTP_OUTCOME_COMPLETED);
	assert_verdicts(&result, ALL_WELL);
	cr_assert_eq(sctp_responder_counters(net.responder)->count[SCTP_REPORT_SKIPPED], 0);
}

Test(probe, silence)
{
	net.forward.meddle = drop_all;
	cr_assert_eq(link_diagnose().outcome, SCTP_OUTCOME_NO_ANSWER);
	cr_assert_eq(net.now_ns, net.config.timeout_ns + NS_PER_MS);
}

Test(probe, mtu_fault_is_not_dropped_ect)
{
	net.forward.meddle = drop_long;
	struct sctp_result result = link_diagnose();

	cr_assert_eq(result.outcome, SCTP_OUTCOME_STALLED);
	assert_verdicts(&result, "unknown unknown, unknown unknown");
}

static bool
permit_nobody(void *context, struct sctp_path *path, uint16_t local_port)
{
	(void)context, (void)path, (void)local_port;
	return false;
}

Test(probe, ended_early_by_either_end)
{
	for (int by_peer = 0; by_peer <= 1; by_peer++) {
		link_reset(1);
		link_attach_probe();
		link_attach_responder();
		while (sctp_probe_result(net.probe).received < 10)
			link_step();
		if (by_peer)
			sctp_responder_sweep(net.responder, &(uint32_t){0}, 2, permit_nobody, NULL);
		else
			sctp_probe_interrupt(net.probe);
		while (net.forward.count + net.reverse.count > 0)
			link_step();
		struct sctp_result result = sctp_probe_result(net.probe);

		cr_assert_eq(result.outcome,
			     by_peer ? SCTP_OUTCOME_CLOSED_BY_PEER : SCTP_OUTCOME_INTERRUPTED);
		assert_verdicts(&result, "preserved unknown, preserved unknown");
		cr_assert_eq(sctp_responder_active(net.responder), 0);
	}
}

Test(probe, text_has_the_same_words)
{
	char text[2048] = "";
	FILE *out = fmemopen(text, sizeof(text), "w");

	net.forward.meddle = bleach;
	struct sctp_result result = link_diagnose();

	sctp_result_print(&result, out);
	(void)fclose(out);
	cr_assert_not_null(strstr(text, "forward: DSCP preserved, ECN bleached, CE bleached\n"),
			   "%s", text);
	cr_assert_not_null(strstr(text, "CE echo: not-echoed (the path clears CE)\n"), "%s", text);
}

Test(probe, bad_configuration)
{
	struct cause cause;

	net.config.ecn = ECN_CE;
	cr_assert_eq(sctp_probe_create(&net.probe, &net.config, &cause), -EINVAL);
	net.config.ecn = ECN_ECT1;
	net.config.count = SCTP_PROBE_MAX_COUNT + 1;
	cr_assert_eq(sctp_probe_create(&net.probe, &net.config, &cause), -EINVAL);
	cr_assert_str_eq(cause.text, "an SCTP transfer has 1 to 1000000 messages");
}
