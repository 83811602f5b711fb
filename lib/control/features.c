/* SPDX-License-Identifier: BSD-3-Clause */
/* The one list of the control plane's features. */
#include <rte_common.h>

#include "control/core/feature.h"

/*
 * Features start in this order and stop in the reverse. `show config` prints in this order too, so
 * keys come before the features that use them. Privileges are dropped last, because the others may
 * need them to start.
 */
/* clang-format off */
#define FEATURES(X) \
	X(workers) X(globals) X(ports) X(gateways) \
	X(listeners) X(keys) X(peers) X(peer_counts) \
	X(users) X(twamp_state) X(twamp) \
	X(sctp) \
	X(slas) X(labels) X(own_keys) X(sender_specs) X(senders) \
	X(import) X(show_senders) \
	X(hosts) X(ifaces) X(taps) X(groups) X(next_hops) X(reply_path) X(path_mtus) \
	X(xdp_missed) \
	X(history) X(events) X(source_ports) X(reach) X(negotiations) X(own_drops) X(runs) \
	X(twamp_server) X(timekeeping) \
	X(stats) X(drops) X(show_drops) X(stalls) X(missed) \
	X(show_ports) X(sessions) X(sender_metrics) \
	X(site_metrics) X(metrics) X(top) X(capture) \
	X(save) X(program) X(server) X(telemetry) \
	X(privileges)
/* clang-format on */

#define DECLARE(name) extern const struct feature feature_##name;
#define ADDRESS(name) &feature_##name,

FEATURES(DECLARE)

static const struct feature *const list[] = {FEATURES(ADDRESS) NULL};

_Static_assert(RTE_DIM(list) <= MAX_FEATURES, "raise MAX_FEATURES");

RTE_INIT(register_features)
{
	features_register(list);
}
