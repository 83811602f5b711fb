/* SPDX-License-Identifier: BSD-3-Clause */
/* Both roles against usrsctp, the FreeBSD stack, in this process and on simulated time. */
#include <sys/time.h>
#include <time.h>
#include <usrsctp.h>

#include "link.h"

static struct way *outgoing;
static bool ignores_ce;

/* The stack reads this clock beside its timers, and the two must agree. */
int
gettimeofday(struct timeval *restrict tv, void *restrict tz)
{
	struct timespec now = {1000 + net.now_ns / NS_PER_S, net.now_ns % NS_PER_S};

	(void)tz;
	if (outgoing == NULL)
		clock_gettime(CLOCK_REALTIME, &now);
	TIMESPEC_TO_TIMEVAL(tv, &now);
	return 0;
}

static int
from_stack(void *address, void *bytes, size_t length, uint8_t tos, uint8_t dont_fragment)
{
	(void)address, (void)dont_fragment;
	link_send(outgoing, bytes, length, tos);
	return 0;
}

static void
to_stack(const struct sctp_datagram *datagram)
{
	usrsctp_conninput(&net, datagram->bytes, datagram->length,
			  ignores_ce ? 0 : tos_ecn(datagram->tos));
}

static struct sockaddr_conn
address_of(uint16_t port)
{
	return (struct sockaddr_conn){
		.sconn_family = AF_CONN, .sconn_port = htons(port), .sconn_addr = &net};
}

static struct socket *
start_stack(bool as_server, bool with_ecn)
{
	struct sockaddr_conn local = address_of(as_server ? LINK_SERVER_PORT : LINK_CLIENT_PORT);

	outgoing = as_server ? &net.reverse : &net.forward;
	(as_server ? &net.forward : &net.reverse)->receive = to_stack;
	usrsctp_init_nothreads(0, from_stack, NULL);
	usrsctp_sysctl_set_sctp_ecn_enable(with_ecn);
	usrsctp_register_address(&net);
	struct socket *socket =
		usrsctp_socket(AF_CONN, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL);

	cr_assert_not_null(socket);
	usrsctp_set_non_blocking(socket, 1);
	cr_assert_eq(usrsctp_bind(socket, (struct sockaddr *)&local, sizeof(local)), 0);
	return socket;
}

static void
step(void)
{
	link_step();
	usrsctp_handle_timers(1);
}

static struct sctpstat
stack_stats(void)
{
	struct sctpstat stats;

	usrsctp_get_stat(&stats);
	cr_assert_eq(stats.sctps_badsum + stats.sctps_hdrops, 0);
	return stats;
}

static void
impair(void)
{
	net.forward.loss_percent = net.reverse.loss_percent = 4;
	net.forward.reorder_percent = net.reverse.reorder_percent = 10;
	net.forward.mark_every = 11;
}

static void
start(void)
{
	link_reset(1);
}

TestSuite(usrsctp, .init = start, .fini = link_free);

struct server {
	bool without_ecn;
	bool echoes;
	int64_t reads_from_ns;
	size_t bytes;
};

static void
serve(struct server *server, struct socket *socket)
{
	uint8_t message[2048];
	struct sctp_rcvinfo info;
	socklen_t info_length = sizeof(info);
	unsigned int info_type;
	int flags = 0;
	ssize_t length = usrsctp_recvv(socket, message, sizeof(message), NULL, NULL, &info,
				       &info_length, &info_type, &flags);

	if (length <= 0)
		return;
	server->bytes += length;
	if (server->echoes)
		usrsctp_sendv(socket, message, length, NULL, 0, NULL, 0, SCTP_SENDV_NOINFO, 0);
}

static struct sctp_result
probe_stack(struct server *server)
{
	struct socket *listener = start_stack(true, !server->without_ecn), *socket = NULL;

	cr_assert_eq(usrsctp_listen(listener, 1), 0);
	link_attach_probe();
	for (int linger = 1000; linger > 0; linger -= sctp_probe_done(net.probe)) {
		step();
		if (socket == NULL && (socket = usrsctp_accept(listener, NULL, NULL)) != NULL)
			usrsctp_set_non_blocking(socket, 1);
		if (socket != NULL && net.now_ns >= server->reads_from_ns)
			serve(server, socket);
	}
	struct sctp_result result = sctp_probe_result(net.probe);

	cr_assert_eq(result.outcome, SCTP_OUTCOME_COMPLETED);
	cr_assert_eq(result.received, net.config.count);
	cr_assert_eq(server->bytes / 1000, net.config.count + 1);
	cr_assert_not(result.peer_reports);
	usrsctp_close(socket);
	usrsctp_close(listener);
	return result;
}

Test(usrsctp, server_echoes_the_deliberate_mark)
{
	struct sctp_result result = probe_stack(&(struct server){0});

	cr_assert(result.negotiation == SCTP_NEGOTIATED && result.ce_echo == SCTP_CE_ECHOED);
	assert_verdicts(&result, "unknown preserved, unknown unknown");
	cr_assert_eq(result.retransmissions, 0);
	cr_assert_eq(stack_stats().sctps_shutdown, 1);
}

Test(usrsctp, server_echoes_a_routers_marks)
{
	net.config.count = 500;
	net.forward.mark_every = 25;
	struct sctp_result result = probe_stack(&(struct server){0});

	assert_verdicts(&result, "preserved preserved, unknown unknown");
	cr_assert_eq(result.forward.ce_marks, net.forward.marked);
	cr_assert_gt(result.forward.window_reductions, 0);
	/* It would echo with every SACK if it did not take our CWRs. */
	cr_assert_lt(result.forward.echoes, stack_stats().sctps_sendsacks);
}

Test(usrsctp, server_with_loss_reordering_and_marks)
{
	net.config.count = 500;
	impair();
	struct sctp_result result = probe_stack(&(struct server){0});

	cr_assert(result.retransmissions > 0 && result.forward.window_reductions > 0);
	cr_assert(result.forward.ce_marks > 0 && result.forward.ce_marks <= net.forward.marked);
}

Test(usrsctp, server_that_sends_data_back)
{
	net.reverse.mark_every = 10;
	struct sctp_result result = probe_stack(&(struct server){.echoes = true});

	assert_verdicts(&result, "unknown preserved, preserved unknown");
	cr_assert_eq(result.reverse.ce_marks, net.reverse.marked);
}

Test(usrsctp, server_with_a_closed_window)
{
	net.config.count = 400;
	struct sctp_result result = probe_stack(&(struct server){.reads_from_ns = 20 * NS_PER_S});

	cr_assert_gt(net.now_ns, 20 * NS_PER_S);
	assert_verdicts(&result, "unknown preserved, unknown unknown");
}

Test(usrsctp, server_without_ecn_is_not_the_paths_fault)
{
	struct sctp_result result = probe_stack(&(struct server){.without_ecn = true});

	cr_assert_eq(result.negotiation, SCTP_NOT_OFFERED);
	cr_assert_eq(net.forward.ect_seen, 0);
	assert_verdicts(&result, "unknown unknown, unknown unknown");
}

Test(usrsctp, server_blind_to_ce_is_not_the_paths_fault)
{
	ignores_ce = true;
	struct sctp_result result = probe_stack(&(struct server){0});

	cr_assert_eq(result.ce_echo, SCTP_CE_NOT_ECHOED);
	assert_verdicts(&result, "unknown unknown, unknown unknown");
}

Test(usrsctp, server_behind_a_path_that_drops_ect)
{
	net.forward.meddle = drop_ect;
	struct sctp_result result = probe_stack(&(struct server){0});

	assert_verdicts(&result, "dropped dropped, unknown unknown");
}

Test(usrsctp, server_refuses_a_closed_port)
{
	struct socket *socket = start_stack(true, true);

	net.config.remote_port++;
	link_attach_probe();
	while (!sctp_probe_done(net.probe))
		step();
	cr_assert_eq(sctp_probe_result(net.probe).outcome, SCTP_OUTCOME_REFUSED);
	usrsctp_close(socket);
}

/* Sends messages to our responder, idles through some heartbeats, and closes. */
static struct sctp_stats
send_to_responder(size_t count, size_t length)
{
	static const uint8_t message[5000];
	struct socket *socket = start_stack(false, true);
	struct sockaddr_conn remote = address_of(LINK_SERVER_PORT);
	struct sctp_assoc_info info = {0};

	link_attach_responder();
	usrsctp_connect(socket, (struct sockaddr *)&remote, sizeof(remote));
	for (size_t sent = 0; info.stats.bytes_received < count * length; step()) {
		while (sent < count && info.state != NULL &&
		       usrsctp_sendv(socket, message, length, NULL, 0, NULL, 0, SCTP_SENDV_NOINFO,
				     0) > 0)
			sent++;
		sctp_responder_list(net.responder, &(uint32_t){0}, &info, 1);
	}
	for (int64_t end_ns = net.now_ns + 100 * NS_PER_S; net.now_ns < end_ns;)
		step();
	cr_assert_eq(sctp_responder_list(net.responder, &(uint32_t){0}, &info, 1), 1);
	cr_assert(info.ecn_negotiated);
	cr_assert_eq(info.stats.bytes_received, count * length);
	usrsctp_close(socket);
	while (sctp_responder_active(net.responder) > 0)
		step();
	cr_assert_eq(sctp_responder_counters(net.responder)->count[SCTP_SHUT_DOWN], 1);
	return info.stats;
}

Test(usrsctp, client_reduces_its_window_for_our_echoes)
{
	net.forward.mark_every = 25;
	struct sctp_stats stats = send_to_responder(500, 1000);

	cr_assert(net.forward.marked > 0 && stats.packets_received[ECN_CE] == net.forward.marked);
	cr_assert_gt(stats.cwrs_received, 0);
	cr_assert_eq(stack_stats().sctps_recvecne, stats.echoes_sent);
	cr_assert_gt(stack_stats().sctps_ecnereducedcwnd, 0);
	cr_assert_eq(stats.duplicates_received, 0);
	cr_assert_gt(stack_stats().sctps_recvheartbeat, 0);
	cr_assert_eq(sctp_responder_counters(net.responder)->count[SCTP_HEARTBEAT_IGNORED], 0);
}

Test(usrsctp, client_fragments_with_loss_reordering_and_marks)
{
	impair();
	cr_assert_gt(send_to_responder(150, 5000).cwrs_received, 0);
	cr_assert_gt(stack_stats().sctps_sendfastretrans, 0);
}

Test(usrsctp, client_bundles_with_loss_reordering_and_marks)
{
	impair();
	cr_assert_gt(send_to_responder(5000, 21).cwrs_received, 0);
}
