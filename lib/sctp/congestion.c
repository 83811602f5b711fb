/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/congestion.h"

#include <stdlib.h>

void
sctp_destination_init(struct sctp_destination *to, uint32_t last_tsn)
{
	to->cwnd = ip_is_v4(&to->path.remote) ? 4404 : 4344; /* section 7.2.1 */
	to->ssthresh = UINT32_MAX;
	to->ecn_echo_tsn = to->ecn_echo_last = last_tsn;
	to->rto_ns = SCTP_RTO_INITIAL_NS;
	to->t3_ns = to->heartbeat_sent_ns = SCTP_NEVER;
}

void
sctp_destination_measure(struct sctp_destination *to, int64_t rtt_ns)
{
	if (to->srtt_ns == 0) {
		to->srtt_ns = MAX(rtt_ns, 1);
		to->rttvar_ns = rtt_ns / 2;
	} else {
		to->rttvar_ns += (llabs(to->srtt_ns - rtt_ns) - to->rttvar_ns) / 4;
		to->srtt_ns += (rtt_ns - to->srtt_ns) / 8;
	}
	/*
	 * Apply RTO.Min to the margin and not to the whole RTO. Otherwise a delayed SACK would
	 * cause a timeout on a long path with little variation.
	 */
	int64_t margin_ns = MAX(4 * to->rttvar_ns, SCTP_RTO_MIN_NS);

	to->rto_ns = MIN(to->srtt_ns + margin_ns, SCTP_RTO_MAX_NS);
}

void
sctp_destination_back_off(struct sctp_destination *to)
{
	to->rto_ns = MIN(2 * to->rto_ns, SCTP_RTO_MAX_NS);
}

void
sctp_destination_grow(struct sctp_destination *to, uint32_t acked, uint32_t flight)
{
	bool window_was_full = flight >= to->cwnd;

	if (to->cwnd <= to->ssthresh) {
		if (window_was_full)
			to->cwnd += MIN(acked, SCTP_PMDCS);
		return;
	}
	to->partial_bytes_acked += acked;
	if (to->partial_bytes_acked < to->cwnd)
		return;
	if (window_was_full) {
		to->partial_bytes_acked -= to->cwnd;
		to->cwnd += SCTP_PMDCS;
	} else {
		to->partial_bytes_acked = to->cwnd;
	}
}

static void
lower_threshold(struct sctp_destination *to, uint32_t sent_tsn)
{
	to->ssthresh = MAX(to->cwnd / 2, 4 * SCTP_PMDCS);
	to->partial_bytes_acked = 0;
	to->ecn_echo_tsn = sent_tsn;
}

bool
sctp_destination_reduce(struct sctp_destination *to, uint32_t tsn, uint32_t sent_tsn)
{
	/* This is ECN draft section 5.2, step 3, whose text has the comparison backwards. */
	if (!serial_after(tsn, to->ecn_echo_tsn))
		return false;
	lower_threshold(to, sent_tsn);
	/* The least ssthresh is above the initial window, so take care not to raise the window. */
	to->cwnd = MIN(to->cwnd, to->ssthresh);
	return true;
}

void
sctp_destination_collapse(struct sctp_destination *to, uint32_t sent_tsn)
{
	lower_threshold(to, sent_tsn);
	to->cwnd = SCTP_PMDCS;
	to->timed_out = true;
}
