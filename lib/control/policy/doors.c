/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/policy/doors.h"

#include <stdarg.h>
#include <stdlib.h>

#include "base/log.h"
#include "control/policy/rule_names.h"
#include "reflect/settings.h"

#define DOORS                                                                                      \
	(SETTING_BIT(ACCESS) | SETTING_BIT(AUTH) | SETTING_BIT(HMAC_TLV) | SETTING_BIT(TWAMP_MODES))

/* One mistake in a generated file would otherwise give thousands of lines. */
#define MOST_WARNINGS 10

static const uint64_t each_door[] = {SETTING_BIT(ACCESS), SETTING_BIT(AUTH), SETTING_BIT(HMAC_TLV),
				     SETTING_BIT(TWAMP_MODES)};

/** For each door, the place in the table of the next rule that closes it, or the count of rules. */
struct next_closed {
	uint32_t at[ARRAY_SIZE(each_door)];
};

struct check {
	const struct rules *rules;
	FILE *out;               /* or NULL for the log */
	struct check *before;    /* after a removal, a silent check of the rules as they were */
	const struct peer *only; /* if it is not NULL, only this rule's doors are of interest */
	uint64_t lifted;         /* the doors that it has found open */
	uint64_t known;          /* doors that draw no warning, since they were open before */
	size_t warnings;
	size_t walked;             /* rules that were looked at one by one */
	struct next_closed *index; /* for each rule, once the walks have cost as much as it does */
};

static PRINTF_LIKE(2, 3) void warn(struct check *check, const char *format, ...)
{
	struct cause line;
	va_list arguments;

	if (check->warnings++ >= MOST_WARNINGS)
		return;
	va_start(arguments, format);
	vsnprintf(line.text, sizeof(line.text), format, arguments);
	va_end(arguments);
	if (check->out != NULL)
		fprintf(check->out, "warning: %s\n", line.text);
	else
		log_warning("%s", line.text);
}

static void
sum_up(struct check *check)
{
	const size_t warnings = check->warnings;

	check->warnings = 0;
	if (warnings > MOST_WARNINGS)
		warn(check, "%zu more such warning(s) are left out", warnings - MOST_WARNINGS);
}

static uint64_t
closed_by(const struct peer *peer)
{
	const struct settings *settings = &peer->rule.settings;

	if (settings->access == ACCESS_DENY)
		return SETTING_BIT(ACCESS);
	return (settings->access != ACCESS_ALLOW ? SETTING_BIT(ACCESS) : 0) |
	       (settings->auth.names[0][0] != '\0' ? SETTING_BIT(AUTH) : 0) |
	       (settings->hmac_tlv.names[0][0] != '\0' ? SETTING_BIT(HMAC_TLV) : 0) |
	       (settings->twamp_modes != default_settings.twamp_modes ? SETTING_BIT(TWAMP_MODES)
								      : 0);
}

static uint64_t
left_open_by(const struct peer *peer)
{
	const struct rule *rule = &peer->rule;
	/* A key for authenticated mode also signs the TLVs, and rules out TWAMP's open modes. */
	const uint64_t implied = closed_by(peer) & SETTING_BIT(AUTH)
					 ? SETTING_BIT(HMAC_TLV) | SETTING_BIT(TWAMP_MODES)
					 : 0;

	return rule->settings.access == ACCESS_DENY ? 0 : DOORS & ~rule->given & ~implied;
}

/* Returns true if it has warned. */
static bool
compare(struct check *check, const struct peer *peer, const struct peer *overridden)
{
	const uint64_t lifted = left_open_by(peer) & closed_by(overridden) & ~check->known;

	if (lifted == 0 || (check->only != NULL && overridden != check->only))
		return false;
	check->lifted |= lifted;

	const enum setting setting = __builtin_ctzll(lifted);
	const char *name = settings_options[setting].name;

	warn(check, "%s %s: it overrides %s, and inherits no settings; give it '%s' of its own",
	     peer_name(peer).text,
	     setting == SETTING_ACCESS        ? "is let in"
	     : setting == SETTING_TWAMP_MODES ? "may use every TWAMP mode"
					      : "no longer needs a key",
	     peer_name(overridden).text, name);
	return true;
}

/* If memory runs out there is none, and the check is only slower. */
static struct next_closed *
make_index(const struct table *peers)
{
	struct next_closed *index = calloc(peers->count, sizeof(*index));

	for (size_t at = peers->count; index != NULL && at-- > 0;) {
		const uint64_t closed = closed_by(table_at(peers, at));

		for (size_t door = 0; door < ARRAY_SIZE(each_door); door++) {
			const uint32_t later =
				at + 1 < peers->count ? index[at + 1].at[door] : at + 1;

			index[at].at[door] = closed & each_door[door] ? at : later;
		}
	}
	return index;
}

/* Returns the first place from `at` on whose rule may close one of these doors. */
static size_t
skip_open(struct check *check, size_t at, uint64_t doors)
{
	const struct table *peers = &check->rules->tables[RULES_PEERS];
	size_t next = peers->count;

	if (at >= peers->count)
		return at;
	if (check->walked++ == peers->count)
		check->index = make_index(peers);
	if (check->index == NULL)
		return at;
	for (size_t door = 0; door < ARRAY_SIZE(each_door); door++)
		if (doors & each_door[door])
			next = MIN(next, check->index[at].at[door]);
	return next;
}

static bool
lies_within(const struct peer *other, const struct peer *peer, struct scope scope)
{
	return other != NULL && scope_compare(other->rule.scope, scope) == 0 &&
	       other->prefix.length >= peer->prefix.length &&
	       prefix_contains(&peer->prefix, &other->prefix.addr);
}

/* A narrower scope wins even over longer prefixes. */
static bool
compare_with_longer(struct check *check, const struct peer *peer, struct scope wider)
{
	const struct table *peers = &check->rules->tables[RULES_PEERS];
	const struct peer first = {.rule.scope = wider, .prefix = peer->prefix};
	const uint64_t doors = left_open_by(peer) & ~check->known;

	if (check->only != NULL)
		return lies_within(check->only, peer, wider) && compare(check, peer, check->only);
	for (size_t at = table_lower_bound(peers, &first);; at++) {
		at = skip_open(check, at, doors);

		const struct peer *other = table_at(peers, at);

		if (!lies_within(other, peer, wider))
			return false;
		if (compare(check, peer, other))
			return true;
	}
}

/* Returns true if no wider scope matters, since this one has a rule for all of the prefix. */
static bool
compare_in_scope(struct check *check, const struct peer *peer, struct scope scope)
{
	const bool own = scope_compare(scope, peer->rule.scope) == 0;
	struct ip_prefix prefix = peer->prefix;

	if (!own && compare_with_longer(check, peer, scope))
		return true;
	if (own && prefix_family_length(&prefix) == 0)
		return false;
	prefix.length -= own;

	const struct peer *enclosing =
		rules_longest_prefix(check->rules, scope, prefix_network(&prefix));

	if (enclosing != NULL)
		compare(check, peer, enclosing);
	return enclosing != NULL;
}

static void
check_overridden(struct check *check, const struct peer *peer)
{
	const struct scope scope = peer->rule.scope;

	if (left_open_by(peer) == 0)
		return;
	SCOPE_KINDS_FOREACH(kind, scope) {
		if (compare_in_scope(check, peer, scope_widen(scope, kind)))
			return;
		/* A rule for a VLAN on every port also overrides the rules of each port. */
		if (scope_kind(scope) == SCOPE_VLAN && kind == SCOPE_VLAN)
			for (uint16_t port = 0; port < MAX_PORTS; port++)
				compare_in_scope(check, peer, scope_of_link(port, 0));
	}
}

static void
check_other_family(struct check *check, const struct peer *peer)
{
	const bool v4 = ip_is_v4(&peer->prefix.addr);
	const struct ip_prefix everyone =
		v4 ? (struct ip_prefix){0} : (struct ip_prefix){ip_from_v4(&(uint32_t){0}), 96};
	const uint64_t closed = closed_by(peer) & (SETTING_BIT(ACCESS) | SETTING_BIT(AUTH));
	const struct peer *other = NULL;

	if (closed == 0 || prefix_family_length(&peer->prefix) != 0)
		return;
	SCOPE_KINDS_FOREACH(kind, peer->rule.scope)
		other = other
				?: rules_longest_prefix(check->rules,
							scope_widen(peer->rule.scope, kind),
							everyone);
	if (other == NULL ||
	    !((other->rule.given | closed_by(other)) & (SETTING_BIT(ACCESS) | SETTING_BIT(AUTH))))
		warn(check,
		     "%s covers only IPv%d, so every IPv%d sender is still let in; give %s an 'access' too",
		     peer_name(peer).text, v4 ? 4 : 6, v4 ? 6 : 4,
		     peer_name(&(struct peer){.rule.scope = peer->rule.scope, .prefix = everyone})
			     .text);
}

static bool
may_override(const struct peer *peer, const struct peer *other)
{
	return peer != other && scope_kind(peer->rule.scope) >= scope_kind(other->rule.scope) &&
	       scopes_overlap(peer->rule.scope, other->rule.scope) &&
	       (prefix_contains(&other->prefix, &peer->prefix.addr) ||
		prefix_contains(&peer->prefix, &other->prefix.addr));
}

/* The rules inside it in its own scope lie together, and those of narrower scopes come later. */
static void
check_overriding(struct check *check, const struct peer *closed,
		 void (*check_one)(struct check *check, const struct peer *peer))
{
	const struct table *peers = &check->rules->tables[RULES_PEERS];
	const struct peer *peer;

	for (size_t at = table_lower_bound(peers, closed); (peer = table_at(peers, at)) != NULL;) {
		struct peer next = {.rule.scope = peer->rule.scope, .prefix.length = UINT8_MAX};

		if (may_override(peer, closed))
			check_one(check, peer);
		if (scope_compare(peer->rule.scope, closed->rule.scope) != 0 ||
		    prefix_contains(&closed->prefix, &peer->prefix.addr)) {
			at++;
			continue;
		}
		memset(&next.prefix.addr, 0xff, sizeof(next.prefix.addr));
		at = table_lower_bound(peers, &next);
	}
}

void
doors_check_change(const struct rules *rules, const struct peer *peer, bool is_new, uint64_t given,
		   FILE *out)
{
	const struct peer *stored = table_find(&rules->tables[RULES_PEERS], peer);
	struct check check = {.rules = rules, .out = out};

	if (is_new || given & DOORS)
		check_overridden(&check, stored);
	if (given & closed_by(stored)) {
		check_other_family(&check, stored);
		check.only = stored;
		check_overriding(&check, stored, check_overridden);
	}
	sum_up(&check);
	free(check.index);
}

static void
check_newly_overridden(struct check *check, const struct peer *peer)
{
	check->before->lifted = 0;
	check_overridden(check->before, peer);
	check->known = check->before->lifted;
	check_overridden(check, peer);
}

static void
check_families_left(struct check *check, const struct peer *removed)
{
	const struct peer *peer;

	if (prefix_family_length(&removed->prefix) != 0)
		return;
	TABLE_FOREACH(peer, &check->rules->tables[RULES_PEERS]) {
		const size_t warnings = check->before->warnings;

		check_other_family(check->before, peer);
		if (check->before->warnings == warnings)
			check_other_family(check, peer);
	}
}

void
doors_check_removal(const struct rules *before, const struct rules *rules,
		    const struct peer *removed, FILE *out)
{
	/* It is silent because it starts at the limit. */
	struct check silent = {.rules = before, .warnings = MOST_WARNINGS};
	struct check check = {.rules = rules, .out = out, .before = &silent};

	check_families_left(&check, removed);
	check_overriding(&check, removed, check_newly_overridden);
	free(silent.index);
	sum_up(&check);
	free(check.index);
}

void
doors_check_all(const struct rules *rules)
{
	struct check check = {.rules = rules};
	const struct peer *peer;
	bool any_closed = false;

	TABLE_FOREACH(peer, &rules->tables[RULES_PEERS]) {
		any_closed |= closed_by(peer) != 0;
		check_other_family(&check, peer);
	}
	TABLE_FOREACH(peer, &rules->tables[RULES_PEERS])
		if (any_closed)
			check_overridden(&check, peer);
	sum_up(&check);
	free(check.index);
}
