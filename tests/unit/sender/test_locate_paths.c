/* SPDX-License-Identifier: BSD-3-Clause */
/* Traces of seeded paths, each checked against the routers that really rewrite. */
#include <criterion/criterion.h>

#include "base/json.h"
#include "network.h"

#define MAX_ROUTERS 12
#define SENT (46 << 2 | ECN_ECT1)

struct router {
	bool silent;
	bool short_quote;
	int64_t icmp_gap; /* of its rate limit, or 0 */
	int64_t icmp_burst;
	int64_t icmp_spent_until;
	double ce_share;

	bool rewrites; /* as it forwards, so its own quote shows the earlier mark */
	enum mark_field field;
	uint8_t to;
	struct rhythm rhythm;
};

struct route {
	int count;
	struct router routers[MAX_ROUTERS + 1]; /* by hop; 0 is the first link */
};

static void
expire(struct network *network, int hop, const struct datagram *packet)
{
	struct route *route = network->truth;
	struct router *router = &route->routers[hop];
	int64_t spent = MAX(router->icmp_spent_until,
			    network->now - router->icmp_burst * router->icmp_gap) +
			router->icmp_gap;
	struct hop_report report = {ip_from_v4((uint8_t[]){198, 18, hop, 2}), packet->tos,
				    !router->short_quote,
				    router->short_quote ? 0 : load_be32(packet->bytes)};

	if (router->silent || spent > network->now)
		return;
	router->icmp_spent_until = spent;
	network_report(network, &report, 2 * network->ways[FORWARD].delay * hop / route->count);
}

static bool
traverse(struct network *network, enum direction direction, struct datagram *packet)
{
	struct route *route = network->truth;

	for (int hop = 0; hop <= route->count && direction == FORWARD; hop++) {
		struct router *router = &route->routers[hop];

		if (hop > 0 && --packet->ttl == 0) {
			expire(network, hop, packet);
			return false;
		}
		if (router->rewrites && rhythm_strikes(&router->rhythm, network))
			packet->tos = router->field == MARK_DSCP
					      ? tos_make(router->to, tos_ecn(packet->tos))
					      : tos_make(tos_dscp(packet->tos), router->to);
		if (tos_ecn(packet->tos) != ECN_NOT_ECT &&
		    network_chance(network, router->ce_share))
			packet->tos |= ECN_CE;
	}
	return true;
}

static struct network *
plain_route(uint64_t seed, struct route *route, int count)
{
	struct network *network = network_start(seed, 10 * NS_PER_MS);

	*route = (struct route){.count = count};
	network->config.tos = SENT;
	network->forward = traverse;
	network->truth = route;
	return network;
}

static struct network *
choose(uint64_t seed, struct route *route)
{
	struct network *network = plain_route(seed, route, 1 + (int)(seed % MAX_ROUTERS));

	for (struct router *router = route->routers + 1; router <= route->routers + route->count;
	     router++) {
		router->silent = network_chance(network, 0.15);
		router->short_quote = network_chance(network, 0.2);
		router->ce_share = network_chance(network, 0.03) ? 0.05 : 0;
		/* Linux allows a burst of six and then one a second. Others allow no burst. */
		if (network_chance(network, 0.4)) {
			router->icmp_burst = network_chance(network, 0.5) ? 6 : 1;
			router->icmp_gap = router->icmp_burst == 6 ? NS_PER_S : NS_PER_S / 2;
			router->icmp_spent_until = INT64_MIN;
		}
	}
	network_impair(network, 0.05);
	return network;
}

static struct router *
add_rewriter(struct network *network)
{
	struct route *route = network->truth;
	struct router *router = &route->routers[network_below(network, route->count + 1)];

	router->rewrites = true;
	router->field = network_below(network, MARK_FIELDS);
	router->to = network_chance(network, 0.6) ? 0 : router->field == MARK_DSCP ? 10 : ECN_ECT0;
	return router;
}

/* Returns a router in the stated range that makes the change, or NULL. */
static const struct router *
culprit(const struct route *route, const json_t *change)
{
	int end = MIN(json_get_int(change, "seen_at_hop"), route->count + 1);

	for (json_int_t hop = json_get_int(change, "after_hop"); hop < end; hop++) {
		const struct router *router = &route->routers[hop];

		if (router->rewrites && router->to == json_get_int(change, "to") &&
		    strcmp(mark_field_name(router->field), json_get_text(change, "field")) == 0)
			return router;
	}
	return NULL;
}

/* With one rewriter, the change must also have the right origin and regularity. */
static enum outcome
judge(struct network *network, int rewriters)
{
	const json_t *locate = network_run(network, &locate_diagnosis);
	json_t *change;
	size_t i;

	json_array_foreach(json_get(locate, "changes"), i, change) {
		const struct router *router = culprit(network->truth, change);

		if (router == NULL)
			return FALSE_FINDING;
		if (rewriters == 1 &&
		    (json_is_true(json_get(change, "intermittent")) !=
			     (router->rhythm.kind != ALWAYS) ||
		     json_get_int(change, "from") != mark_of(router->field, SENT)))
			return FALSE_FINDING;
	}
	if (!network->concluded || !json_is_true(json_get(locate, "reached")))
		return INCONCLUSIVE;
	return rewriters > 0 && json_array_size(json_get(locate, "changes")) == 0 ? MISSED : RIGHT;
}

static enum outcome
no_rewriter(uint64_t seed)
{
	struct route route;

	return judge(choose(seed, &route), 0);
}

Test(locate_paths, no_router_is_accused_on_a_clean_path)
{
	trial_run(&(struct trial){"locate, no fault", no_rewriter, 24, 0, 0});
}

static enum outcome
steady_rewriter(uint64_t seed)
{
	struct route route;
	struct network *network = choose(seed, &route);

	add_rewriter(network);
	return judge(network, 1);
}

Test(locate_paths, a_steady_rewriter_is_found)
{
	trial_run(&(struct trial){"locate, steady", steady_rewriter, 24, 0, 0});
}

static enum outcome
intermittent_rewriter(uint64_t seed)
{
	struct route route;
	struct network *network = choose(seed, &route);

	add_rewriter(network)->rhythm = rhythm_choose(network, 0.05);
	return judge(network, 1);
}

Test(locate_paths, an_intermittent_rewriter_is_found)
{
	trial_run(&(struct trial){"locate, intermittent", intermittent_rewriter, 24, 0.002, 0.15});
}

static enum outcome
two_rewriters(uint64_t seed)
{
	struct route route;
	struct network *network = choose(seed, &route);

	for (int i = 0; i < 2; i++) {
		struct router *router = add_rewriter(network);

		if (network_chance(network, 0.6))
			router->rhythm = rhythm_choose(network, 0.1);
	}
	return judge(network, 2);
}

Test(locate_paths, two_rewriters_accuse_no_third)
{
	trial_run(&(struct trial){"locate, two rewriters", two_rewriters, 24, 0.002, 0.04});
}

Test(locate_paths, a_clean_short_path_takes_under_three_seconds)
{
	struct route route;
	struct network *network = plain_route(0, &route, 4);

	network->ways[FORWARD].delay = network->ways[REVERSE].delay = NS_PER_MS;
	cr_assert_eq(judge(network, 0), RIGHT);
	cr_assert_lt(network->now, 3 * NS_PER_S);
}

Test(locate_paths, a_mark_that_is_put_back_shows_both_changes)
{
	struct route route;
	struct network *network = plain_route(0, &route, 5);

	route.routers[1] = (struct router){.rewrites = true, .to = 0};
	route.routers[3] = (struct router){.rewrites = true, .to = tos_dscp(SENT)};

	const json_t *changes = json_get(network_run(network, &locate_diagnosis), "changes");

	cr_assert_eq(json_array_size(changes), 2);
	for (int i = 0; i < 2; i++) {
		cr_assert_eq(json_get_int(json_array_get(changes, i), "after_hop"), 1 + 2 * i);
		cr_assert_eq(json_get_int(json_array_get(changes, i), "seen_at_hop"), 2 + 2 * i);
	}
}

Test(locate_paths, routers_speak_for_a_reflector_that_tells_nothing)
{
	struct route route;
	struct network *network = plain_route(0, &route, 3);

	network->reflector.no_cos = true;
	route.routers[1] = (struct router){.rewrites = true, .rhythm = {EVERY_NTH, .period = 3}};
	cr_assert_eq(judge(network, 1), RIGHT);
	cr_assert(sender_results_altered(&network->results));

	network = plain_route(0, &route, 0);
	network->reflector.no_cos = true;
	cr_assert_eq(judge(network, 0), INCONCLUSIVE);
}

Test(locate_paths, the_reflector_is_reached_beyond_silent_routers)
{
	struct route route;
	struct network *network = plain_route(0, &route, 9);

	for (int hop = 2; hop <= route.count; hop++)
		route.routers[hop].silent = true;
	route.routers[5].rewrites = true;

	const json_t *change =
		json_array_get(json_get(network_run(network, &locate_diagnosis), "changes"), 0);

	cr_assert_eq(json_get_int(change, "after_hop"), 1);
	cr_assert_eq(json_get_int(change, "seen_at_hop"), 10);
	cr_assert(json_is_true(json_get(change, "may_be_reflector")));
}
