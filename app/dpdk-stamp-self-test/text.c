/* SPDX-License-Identifier: BSD-3-Clause */
#include "text.h"

#include <stdbool.h>
#include <string.h>

#include "base/util.h"
#include "sender/summary.h"

#define LABEL "  %-16s"
#define COUNT "%" JSON_INTEGER_FORMAT

/* A NIC's errors are tens of nanoseconds, which time_format() would round away. */
static struct time_text
format_time(json_int_t ns)
{
	struct time_text text = time_format(ns);

	if (llabs(ns) < 10 * NS_PER_US)
		snprintf(text.text, sizeof(text.text), COUNT " ns", ns);
	return text;
}

static const char *
known(const json_t *object, const char *key)
{
	return json_string_value(json_get(object, key)) ?: "unknown";
}

static void
write_known(FILE *out, const char *label, const json_t *object, const char *key)
{
	fprintf(out, LABEL "%s\n", label, known(object, key));
}

static void
write_words(FILE *out, const char *label, const json_t *words)
{
	const json_t *word;
	size_t i;

	fprintf(out, LABEL "%s", label, json_array_size(words) == 0 ? "none" : "");
	json_array_foreach(words, i, word)
		fprintf(out, "%s%s", i > 0 ? " " : "", json_string_value(word));
	fputc('\n', out);
}

static void
write_host(FILE *out, const json_t *report)
{
	const json_t *host = json_get(report, "host");

	fputs("dpdk-stamp self-test\n", out);
	write_known(out, "version", report, "version");
	write_words(out, "arguments", json_get(report, "arguments"));
	write_known(out, "system", host, "system");
	fprintf(out, LABEL "%s, %s\n", "kernel", known(host, "kernel"),
		known(host, "architecture"));
	write_known(out, "cpu", host, "cpu");
	if (json_get(report, "workers") != NULL)
		fprintf(out, LABEL COUNT ", fast path %s\n", "workers",
			json_get_int(report, "workers"), known(report, "fast_path"));
}

/* Writes a direction's kind of timestamp, and the counters of `show clock` that have its prefix. */
static void
write_timestamps(FILE *out, const json_t *clock, const char *direction, const char *prefix)
{
	const char *name;
	const json_t *count;

	fprintf(out, LABEL "%s", direction, known(clock, direction));
	json_object_foreach((json_t *)clock, name, count)
		if (strncmp(name, prefix, strlen(prefix)) == 0 && json_integer_value(count) > 0)
			fprintf(out, ", %s " COUNT, name, json_integer_value(count));
	fputc('\n', out);
}

static void
write_clock(FILE *out, const json_t *clock)
{
	write_known(out, "timestamps", clock, "timestamps");
	write_timestamps(out, clock, "receive", "rx_");
	write_timestamps(out, clock, "transmit", "tx_");
	if (json_get(clock, "source") == NULL)
		return;
	fprintf(out, LABEL "%s, ", "clock", known(clock, "source"));
	if (json_is_true(json_get(clock, "mapped")))
		fprintf(out, COUNT " Hz, mapped within %s, " COUNT " step(s)\n",
			json_get_int(clock, "frequency_hz"),
			format_time(json_get_int(clock, "error_ns")).text,
			json_get_int(clock, "steps"));
	else
		fputs("not mapped\n", out);
}

static void
write_port(FILE *out, const json_t *port)
{
	fprintf(out, "\nPort " COUNT ": %s\n", json_get_int(port, "port"), known(port, "name"));
	fprintf(out, LABEL "%s", "driver", known(port, "driver"));
	if (json_get(port, "kernel_driver") != NULL)
		fprintf(out, " on %s", known(port, "kernel_driver"));
	fputc('\n', out);
	write_known(out, "PCI ID", port, "pci_id");
	write_known(out, "firmware", port, "firmware");
	fprintf(out, LABEL "%s (tested: %s)\n", "profile",
		json_string_value(json_get(port, "profile")) ?: "none", known(port, "tested"));
	if (json_get_text(port, "arguments")[0] != '\0')
		write_known(out, "arguments", port, "arguments");
	if (json_get_int(port, "speed_mbit") > 0)
		fprintf(out, LABEL COUNT " Mbit/s\n", "speed", json_get_int(port, "speed_mbit"));
	else
		fprintf(out, LABEL "unknown\n", "speed");
	fprintf(out, LABEL COUNT ", with rings of " COUNT " and " COUNT "\n", "queues",
		json_get_int(port, "queues"), json_get_int(port, "rx_ring"),
		json_get_int(port, "tx_ring"));
	write_words(out, "rx offloads", json_get(port, "rx_offloads"));
	write_words(out, "tx offloads", json_get(port, "tx_offloads"));
	write_clock(out, json_get(port, "timestamps"));
}

/* Writes three figures of a distribution, each less `base_ns`. */
static void
write_spread(FILE *out, const json_t *delay, int64_t base_ns)
{
	static const char *const figures[] = {"p50", "p99", "max"};

	for (size_t i = 0; i < ARRAY_SIZE(figures); i++)
		fprintf(out, "%s %s%s", figures[i],
			json_get(delay, figures[i]) != NULL
				? format_time(json_get_int(delay, figures[i]) - base_ns).text
				: "unknown",
			i + 1 < ARRAY_SIZE(figures) ? ", " : "\n");
}

static void
write_direction(FILE *out, const json_t *direction, int64_t cable_ns)
{
	const json_t *delay = json_get(direction, "delay_ns");

	fprintf(out, "\nTimestamps from port " COUNT " to port " COUNT "\n",
		json_get_int(direction, "from"), json_get_int(direction, "to"));
	fprintf(out, LABEL COUNT " of " COUNT "\n", "packets timed", json_get_int(delay, "samples"),
		json_get_int(direction, "sent"));
	fprintf(out, LABEL "min %s, ", "error",
		json_get(delay, "min") != NULL
			? format_time(json_get_int(delay, "min") - cable_ns).text
			: "unknown");
	write_spread(out, delay, cable_ns);
	fprintf(out, LABEL, "once corrected");
	if (json_get(direction, "split_assumed") != NULL)
		write_spread(out, delay, MAX(json_get_int(delay, "min"), cable_ns));
	else
		fputs("unknown\n", out);
	if (json_get(direction, "follow_up_lag_ns") != NULL)
		fprintf(out, LABEL "the NIC sent %s after T3, on average\n", "follow-up",
			format_time(json_get_int(direction, "follow_up_lag_ns")).text);
	sender_summary_notes(out, direction);
}

static void
write_correction(FILE *out, const json_t *port, const char *key, const char *setting)
{
	if (json_get(port, key) != NULL)
		fprintf(out, "  port " COUNT " %s " COUNT "ns\n", json_get_int(port, "port"),
			setting, json_get_int(port, key));
	else
		fprintf(out, "  # port " COUNT " %s is unknown\n", json_get_int(port, "port"),
			setting);
}

static bool
gives_timestamps(const json_t *clock)
{
	return clock != NULL && (strcmp(known(clock, "receive"), "software") != 0 ||
				 strcmp(known(clock, "transmit"), "software") != 0);
}

/* These lines can be pasted into a configuration file as they are. */
static void
write_configuration(FILE *out, const json_t *report)
{
	const json_t *each;
	bool assumed = false;
	size_t i;

	fprintf(out, "\nConfiguration to use, given a cable of %s\n",
		format_time(json_get_int(report, "cable_ns")).text);
	json_array_foreach(json_get(report, "ports"), i, each) {
		const json_t *clock = json_get(each, "timestamps");

		if (gives_timestamps(clock))
			fprintf(out, "  port %zu timestamps %s\n", i, known(clock, "timestamps"));
		write_correction(out, each, "ingress_latency_ns", "ingress-latency");
		write_correction(out, each, "egress_latency_ns", "egress-latency");
	}
	json_array_foreach(json_get(report, "directions"), i, each)
		assumed |= json_is_true(json_get(each, "split_assumed"));
	if (assumed)
		fputs("  # Egress and ingress were measured as a sum, and each is given half.\n",
		      out);
}

static void
write_rate(FILE *out, const json_t *rate)
{
	const json_t *trial;
	size_t i;

	fputs("\nRate\n", out);
	if (json_get(rate, "without_loss_pps") != NULL)
		fprintf(out, LABEL COUNT " pps, with " COUNT " octets of UDP payload\n",
			"without loss", json_get_int(rate, "without_loss_pps"),
			json_get_int(rate, "size"));
	else
		fprintf(out, LABEL "unknown\n", "without loss");
	write_known(out, "limited by", rate, "limited_by");
	json_array_foreach(json_get(rate, "trials"), i, trial)
		fprintf(out,
			LABEL "asked " COUNT " pps, reflected " COUNT " pps, lost " COUNT
			      " of " COUNT "\n",
			i == 0 ? "trials" : "", json_get_int(trial, "asked_pps"),
			json_get_int(trial, "reflected_pps"), json_get_int(trial, "lost"),
			json_get_int(trial, "sent"));
}

void
text_write(FILE *out, const json_t *report)
{
	const json_t *each;
	size_t i;

	write_host(out, report);
	json_array_foreach(json_get(report, "ports"), i, each)
		write_port(out, each);
	json_array_foreach(json_get(report, "directions"), i, each)
		write_direction(out, each, json_get_int(report, "cable_ns"));
	if (json_array_size(json_get(report, "ports")) > 0)
		write_configuration(out, report);
	write_rate(out, json_get(report, "rate"));
	json_array_foreach(json_get(report, "log"), i, each)
		fprintf(out, "%s  %s\n", i == 0 ? "\nLog\n" : "", json_string_value(each));
	if (json_get(report, "error") != NULL)
		fprintf(out, "\nThe test did not finish: %s\n", json_get_text(report, "error"));
}
