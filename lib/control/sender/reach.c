/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/reach.h"

#include "control/host/host.h"
#include "control/sender/names.h"
#include "control/sender/negotiation.h"

/* A route is looked up in a few microseconds. New runs may take this much of each turn. */
#define EAGER_TURN_NS (4 * NS_PER_MS)

/* Otherwise a turn checks this many, and a round of them all takes at least a second. */
#define RECHECKS_PER_TURN 32
#define LEAST_ROUND_NS NS_PER_S

#define STEER_BATCH 256

struct reach {
	struct names *names;
	size_t next;
	bool eager; /* in this round, only runs that have no gateway yet are looked up */
	int64_t next_round_ns;
};

extern const struct feature feature_reach;

static struct reach *
state_of(const struct control *control)
{
	return control_state(control, &feature_reach);
}

static bool
needs_gateway(const struct sender_run *run)
{
	return run->pooled && run->needs_next_hop && !ip_is_unspecified(&run->aim.target);
}

/* Returns whether it has changed. Without a route the target stands in, and proves unreachable. */
static bool
find_gateway(struct started_sender *run)
{
	const struct host *host = host_find(run->control, run->spec->port, run->spec->vlan);
	struct sender_aim *aim = &run->run->aim;
	struct route route;

	if (host != NULL && host->busy)
		return false;
	if (host == NULL || netlink_get_route(host->netlink, host->ifindex, &aim->target,
					      &(struct ip_addr){0}, &route) < 0)
		route.via = aim->target;
	if (ip_equal(&route.via, &aim->via))
		return false;
	aim->via = route.via;
	return true;
}

static void
check_port(struct started_sender *run)
{
	if (!run->run->listed && !ip_is_unspecified(&run->run->aim.target))
		started_set_problem(run, "other senders to its target have every source port");
}

static void
on_address(void *context, const struct ip_addr *address, const struct cause *why_not)
{
	struct started_sender *run = context;
	struct sender_aim *aim = &run->run->aim;
	struct sender_config config;
	struct cause cause;

	if (address == NULL) {
		started_set_problem(run, why_not->text);
		return;
	}
	if (sender_spec_config(run->spec, run->control->config, &config, &cause) < 0 ||
	    sender_spec_source(run->spec, &run->control->config->rules, &config, address,
			       &aim->source, &cause) < 0) {
		started_set_problem(run, cause.text);
		return;
	}
	started_set_problem(run, NULL);
	aim->target = aim->via = *address;
	aim->session = run->spec->negotiation.given != 0 ? ROUTE_RESOLVING : ROUTE_KNOWN;
	if (needs_gateway(run->run))
		find_gateway(run);
	started_steer(run);
	check_port(run);
	negotiation_start(run);
}

/* Returns the one family that the sender can use, or AF_UNSPEC. */
static int
family_of(const struct sender_spec *spec, const struct rules *rules)
{
	/* Any global address of each family will do. These are for documentation. */
	const struct ip_addr v4 = ip_from_v4((const uint8_t[]){192, 0, 2, 1});
	const struct ip_addr v6 = ip_from_v6((const uint8_t[16]){0x20, 0x01, 0x0d, 0xb8, [15] = 1});

	if (!ip_is_unspecified(&spec->source))
		return ip_is_v4(&spec->source) ? AF_INET : AF_INET6;

	const bool has_v4 = rules_source_for(rules, spec->port, spec->vlan, &v4) != NULL;
	const bool has_v6 = rules_source_for(rules, spec->port, spec->vlan, &v6) != NULL;

	return has_v4 == has_v6 ? AF_UNSPEC : has_v4 ? AF_INET : AF_INET6;
}

void
reach_begin(struct started_sender *run)
{
	struct reach *reach = state_of(run->control);
	const struct sender_spec *spec = run->spec;

	if (spec->target.host[0] == '\0') {
		if (needs_gateway(run->run))
			*reach = (struct reach){.names = reach->names, .eager = true};
		check_port(run);
		negotiation_start(run);
		return;
	}
	reach->names = reach->names ?: names_create(run->control->loop);
	if (reach->names != NULL)
		run->name =
			names_watch(reach->names, spec->target.host,
				    family_of(spec, &run->control->config->rules), on_address, run);
	if (run->name == NULL)
		started_set_problem(run, "out of memory");
}

void
reach_end(struct started_sender *run)
{
	names_unwatch(run->name);
	run->name = NULL;
	negotiation_end(run);
}

void
reach_check_routes(struct control *control, const struct table *runs)
{
	struct reach *reach = state_of(control);
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);
	struct started_sender *changed[STEER_BATCH];
	size_t count = 0;

	if (now_ns < reach->next_round_ns)
		return;
	for (unsigned int turn = 0;
	     reach->next < runs->count &&
	     (reach->eager ? clock_read_ns(CLOCK_MONOTONIC) - now_ns < EAGER_TURN_NS
			   : turn < RECHECKS_PER_TURN);
	     turn++) {
		struct started_sender *run =
			*(struct started_sender *const *)table_at(runs, reach->next++);

		if (!needs_gateway(run->run) ||
		    (reach->eager && !ip_is_unspecified(&run->run->aim.via)) || !find_gateway(run))
			continue;
		if (count == STEER_BATCH || (count > 0 && changed[0]->worker != run->worker)) {
			started_call(changed, count, sender_run_steer);
			count = 0;
		}
		changed[count++] = run;
	}
	started_call(changed, count, sender_run_steer);
	if (reach->next >= runs->count)
		*reach = (struct reach){.names = reach->names,
					.next_round_ns = now_ns + LEAST_ROUND_NS};
}

static void
stop(struct control *control)
{
	names_destroy(state_of(control)->names);
}

const struct feature feature_reach = {.state_size = sizeof(struct reach), .stop = stop};
