/* SPDX-License-Identifier: BSD-3-Clause */
/* What the words of `sender add` mean, and how they are saved. */
#include <criterion/criterion.h>

#include "control/core/load.h"
#include "control/sender/spec.h"

static struct config *
load(const char *line)
{
	const struct sources sources = {.commands = &line, .command_count = 1};
	struct cause cause;
	struct config *config = load_config(NULL, &sources, &cause);

	cr_assert_not_null(config, "%s: %s", line, cause.text);
	return config;
}

static struct sender_spec
spec_of(const char *options)
{
	char line[MAX_LINE];

	snprintf(line, sizeof(line), "sender add s 192.0.2.1 %s", options);

	struct config *config = load(line);
	const struct sender_spec spec =
		*(const struct sender_spec *)table_at(sender_specs(config), 0);

	config_destroy(config);
	return spec;
}

static bool
asks_for_train(const char *options)
{
	const struct sender_spec spec = spec_of(options);
	struct config *empty = config_create();
	struct sender_config config;
	struct cause cause;

	cr_assert_eq(sender_spec_config(&spec, empty, &config, &cause), 0);
	config_destroy(empty);
	return config.tlvs & TLV_BIT(TLV_REFLECTED_CONTROL);
}

Test(senders, a_reply_interval_alone_asks_for_no_train)
{
	cr_expect_not(asks_for_train("reply-interval 2ms size 60"));
	cr_expect(asks_for_train("reply-interval 2ms reply-count 2"));
	cr_expect(asks_for_train("reply-interval 2ms reply-size 200"));
}

static bool
are_equal(const char *first, const char *second)
{
	const struct sender_spec a = spec_of(first), b = spec_of(second);

	return sender_spec_equal(&a, &b);
}

/* A reload restarts a sender, and so loses its results, unless its spec is equal. */
Test(senders, spelling_out_a_default_changes_nothing)
{
	cr_expect(are_equal("", "interval 1s timeout 2s ttl 255 dscp 0 ssid 1 dst-port 862"));
	cr_expect(are_equal("src-port 20000", "source-port 20000"));
	cr_expect_not(are_equal("", "ttl 254"));
	cr_expect_not(are_equal("", "poisson"));
	cr_expect_not(are_equal("", "reply-count 1"));
	cr_expect_not(are_equal("dscp ef", "dscp ef reply-dscp 0"));
}

Test(senders, every_option_is_saved_and_loads_again)
{
	static const char *const samples[] = {
		"source-port 7 count 3 interval 1.5 us duration 2min timeout 1ns poisson",
		"no-congestion-response duration 1 no-closing-probes size 300 ttl 1 dscp 63 ecn ce",
		"reply-dscp ef reply-ecn ect0 ssid 0 stop-on-zero-ssid ptp",
		"light",
		"paths 4",
		"no-cos location timestamp-info direct-measurement follow-up",
		"access-report non-3gpp:7 access-timer 1s access-retries 0",
		"destination-node 192.0.2.9 no-reply",
		"same-link micro-session 7:9",
		"return-address 192.0.2.5 return-labels 16, 17",
		"return-segments 2001:db8::1,2001:db8::2",
		"reply-count 0 reply-size 0 reply-interval 0",
		"group-mac 02:00:00:00:00:01 group-prefix 192.0.2.7/24",
	};
	uint64_t tried = 0;

	for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
		const struct sender_spec spec = spec_of(samples[i]);
		char line[MAX_LINE], saved[MAX_LINE] = "";
		FILE *out = fmemopen(saved, sizeof(saved), "w");

		snprintf(line, sizeof(line), "sender add s 192.0.2.1 %s", samples[i]);

		struct config *config = load(line);

		config_print(config, out);
		fclose(out);
		config_destroy(config);
		config = load(strstr(saved, "sender add"));
		cr_expect(sender_spec_equal(&spec, table_at(sender_specs(config), 0)), "%s", saved);
		config_destroy(config);
		tried |= spec.probe.given;
	}
	for (enum probe_option option = 0; option < PROBE_OPTIONS; option++)
		cr_expect(tried >> option & 1, "no sample has %s", probe_params[option].name);
}
