/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/control.h"

extern const struct feature feature_globals, feature_ports, feature_listeners, feature_keys,
	feature_users, feature_twamp, feature_sctp, feature_senders, feature_runs,
	feature_twamp_server, feature_peers, feature_ifaces, feature_taps, feature_groups,
	feature_next_hops, feature_timekeeping, feature_show_ports, feature_stats, feature_sessions,
	feature_metrics, feature_top, feature_capture, feature_save, feature_program,
	feature_server, feature_telemetry, feature_privileges;

/* In the order of starting, of `help` and of `show config`: a key comes before its users. */
const struct feature *const features[] = {
	&feature_globals,
	&feature_ports,
	&feature_listeners,
	&feature_keys,
	&feature_peers,
	&feature_users,
	&feature_twamp,
	&feature_sctp,
	&feature_senders,
	&feature_ifaces,
	&feature_taps,
	&feature_groups,
	&feature_next_hops,
	&feature_runs,
	&feature_twamp_server,
	&feature_timekeeping,
	&feature_show_ports,
	&feature_stats,
	&feature_sessions,
	&feature_metrics,
	&feature_top,
	&feature_capture,
	&feature_save,
	&feature_program,
	&feature_server,
	&feature_telemetry,
	/* Last, since the others may need more to start. */
	&feature_privileges,
	NULL,
};

const struct command *const *
feature_commands(void)
{
	static const struct command *tables[ARRAY_SIZE(features)];
	size_t count = 0;

	for (const struct feature *const *feature = features; *feature != NULL; feature++)
		if ((*feature)->commands != NULL)
			tables[count++] = (*feature)->commands;
	return tables;
}
