/* SPDX-License-Identifier: BSD-3-Clause */
/* The one description of a probe. */
#include <criterion/criterion.h>

#include "path.h"
#include "wire/param.h"

static struct probe_options
with(const char *name, const char *text, struct probe_options options)
{
	const struct param *param = params_find(probe_params, name);
	struct cause cause;

	cr_assert_eq(param_read(param, text, &options, &cause), 0, "%s: %s", name, cause.text);
	options.given |= params_bit(probe_params, param);
	return options;
}

Test(options, every_row_is_whole_and_its_default_is_legal)
{
	struct probe_options options;
	struct cause cause;

	for (const struct param *row = probe_params; row < probe_params + PROBE_OPTIONS; row++) {
		cr_assert(row->name != NULL && row->help != NULL, "row %td", row - probe_params);
		cr_expect_eq(row->argument != NULL, row->type->parse != NULL, "%s", row->name);
		cr_expect_eq(params_find(probe_params, row->name), row, "%s", row->name);
		cr_expect(row->needs == NULL || params_find(probe_params, row->needs) != NULL);
		cr_expect(row->preset == NULL ||
				  param_read(row, row->preset, &options, &cause) == 0,
			  "%s", row->name);
	}
}

Test(options, values_print_as_they_are_read)
{
	static const char *const samples[][2] = {
		{"access-report", "3gpp:available"},
		{"access-report", "non-3gpp:200"},
		{"return-labels", "0,16,1048575"},
		{"return-segments", "2001:db8::1,2001:db8::2"},
		{"micro-session", "7"},
		{"micro-session", "7:65535"},
		{"group-mac", "02:00:00:00:00:01/ff:00:00:00:00:ff"},
		{"group-prefix", "192.0.2.0/24"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
		const struct probe_options options =
			with(samples[i][0], samples[i][1], probe_options_default());
		char printed[128] = "";
		FILE *out = fmemopen(printed, sizeof(printed), "w");

		param_print(params_find(probe_params, samples[i][0]), "", &options, out);
		fclose(out);
		cr_expect_str_eq(printed + strlen("  "), samples[i][1]);
	}
}

Test(options, completion_offers_every_dscp_that_has_a_name)
{
	for (uint8_t dscp = 0; dscp < DSCP_COUNT; dscp++)
		cr_expect(dscp_name(dscp) == NULL ||
				  param_find_choice(DSCP_CHOICES, dscp_name(dscp)) >= 0,
			  "%u", dscp);
}

static uint32_t
window_of(const char *interval, const char *timeout, unsigned int sessions)
{
	const struct probe_options options =
		with("interval", interval, with("timeout", timeout, probe_options_default()));

	return probe_options_config(&options, sessions).window;
}

Test(options, the_window_outlasts_the_timeout_within_its_memory)
{
	cr_expect_eq(window_of("1s", "2s", 1), 4096);
	cr_expect_eq(window_of("1s", "2s", 64), 64);
	cr_expect_eq(window_of("10ms", "200ms", 64), 4096);
	cr_expect_eq(window_of("10ms", "200ms", 1024), 1024);
	cr_expect_eq(window_of("1s", "2s", 16384), 16);
	cr_expect_eq(window_of("100us", "2s", 1), 65536);
	cr_expect_eq(window_of("1ns", "1h", 1), SENDER_MAX_WINDOW);
	cr_expect_eq(window_of("1ns", "1h", 16384), 256);
}

Test(options, a_reply_four_timeouts_late_is_late_and_not_lost)
{
	const struct probe_options options =
		with("count", "300",
		     with("interval", "10ms", with("timeout", "200ms", probe_options_default())));

	for (unsigned int sessions = 1; sessions <= 16384; sessions *= 128) {
		const struct sender_config config = probe_options_config(&options, sessions);
		struct path *path = path_start(&config);

		path->delay[FORWARD] = 800 * NS_PER_MS;
		path_run(path, 60 * NS_PER_S);
		/* The run ends before the last 600 ms of replies have come. */
		cr_expect_geq(counter(path->sender, COUNT_LATE), 240, "%u sessions", sessions);
		cr_expect_eq(counter(path->sender, COUNT_IGNORED_UNMATCHED), 0);
	}
}

Test(options, a_host_may_have_a_port)
{
	static const struct {
		const char *text;
		const char *host; /* NULL if it is refused */
		uint16_t port;
	} samples[] = {
		{"router1", "router1", 0},
		{"192.0.2.1:9000", "192.0.2.1", 9000},
		{"2001:db8::1:862", "2001:db8::1:862", 0},
		{"[fe80::1%eth0]:5", "fe80::1%eth0", 5},
		{"[::1]", "::1", 0},
		{"::", "::", 0},
		{.text = "a:"},
		{.text = ":5"},
		{.text = "a:0"},
		{.text = "a:65536"},
		{.text = "[::1"},
		{.text = "[::1]5"},
		{.text = "[]"},
		{.text = ""},
	};

	for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
		struct cause cause;
		uint16_t port;
		char host[32];
		const int rc = param_split_port(samples[i].text, host, sizeof(host), &port, &cause);

		cr_assert_eq(rc == 0, samples[i].host != NULL, "%s", samples[i].text);
		cr_expect(rc < 0 || (strcmp(host, samples[i].host) == 0 && port == samples[i].port),
			  "%s", samples[i].text);
	}
}
