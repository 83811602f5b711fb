/* SPDX-License-Identifier: BSD-3-Clause */
#include "options.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/arguments.h"
#include "base/log.h"
#include "base/option_value.h"
#include "base/quantity.h"
#include "base/words.h"
#include "search.h"

#define EXIT_USAGE 2

/* This is over the line rate of 800 Gbit/s. */
#define GREATEST_RATE 1000000000

static const char usage[] =
	"usage: dpdk-stamp-self-test [EAL options --] [--iface NAME]... [OPTION]...\n"
	"Measures the timestamps and the rate of two ports that are cabled together, or\n"
	"of one that is looped. It floods that link. The ports are named as they are for\n"
	"dpdk-stamp.\n"
	"      --iface NAME     a kernel interface that has an address\n"
	"  -e COMMAND           a command for dpdk-stamp to start with\n"
	"      --cable TIME     the cable's delay, about 5ns a metre (0)\n"
	"      --duration TIME  how long each measurement lasts (2s)\n"
	"      --max-rate RATE  the highest rate to try, such as 1Mpps (no limit)\n"
	"      --size SIZE      the UDP payload of the probes that find the rate (52)\n"
	"      --wait TIME      how long to wait for the first reply (20s)\n"
	"      --json           print the report as JSON\n"
	"  -h, --help, -V, --version\n";

static const struct option long_options[] = {
	{"iface", required_argument, NULL, 'I'},    {"cable", required_argument, NULL, 'c'},
	{"duration", required_argument, NULL, 'd'}, {"max-rate", required_argument, NULL, 'r'},
	{"size", required_argument, NULL, 's'},     {"wait", required_argument, NULL, 'w'},
	{"json", no_argument, NULL, 'j'},           {"help", no_argument, NULL, 'h'},
	{"version", no_argument, NULL, 'V'},        {0},
};

static int
take_quantity(const char *name, enum quantity_kind kind, uint64_t least, uint64_t greatest,
	      uint64_t *value)
{
	struct cause cause;

	if (quantity_parse(kind, optarg, least, greatest, value, &cause) == 0)
		return -1;
	log_info("--%s: %s", name, cause.text);
	return EXIT_USAGE;
}

static int
take_option(struct options *options, int option, const char *word)
{
	switch (option) {
	case 'I':
	case 'e':
		options->passed[options->passed_count++] = option == 'I' ? "--iface" : "-e";
		options->passed[options->passed_count++] = optarg;
		return -1;
	case 'c':
		return take_quantity("cable", QUANTITY_DURATION, 0, NS_PER_MS, &options->cable_ns);
	case 'd':
		return take_quantity("duration", QUANTITY_DURATION, 10 * NS_PER_MS, 600 * NS_PER_S,
				     &options->duration_ns);
	case 'r':
		return take_quantity("max-rate", QUANTITY_PACKET_RATE, SEARCH_LEAST_RATE,
				     GREATEST_RATE, &options->max_rate);
	case 's':
		return take_quantity("size", QUANTITY_BYTES, 1, UINT16_MAX, &options->size);
	case 'w':
		return take_quantity("wait", QUANTITY_DURATION, 10 * NS_PER_MS, 600 * NS_PER_S,
				     &options->wait_ns);
	case 'j':
		options->json = true;
		return -1;
	case 'h':
		fputs(usage, stdout);
		return EXIT_SUCCESS;
	case 'V':
		puts("dpdk-stamp-self-test " STAMP_VERSION);
		return EXIT_SUCCESS;
	case ':':
		log_info("%s needs a value; --help shows the usage", word);
		return EXIT_USAGE;
	default:
		log_info("unknown option %s; EAL options go before '--', and --help lists ours",
			 words_safe_to_echo(word));
		return EXIT_USAGE;
	}
}

static bool
starts_with(const char *word, const char *start)
{
	return strncmp(word, start, strlen(start)) == 0;
}

/* Unless ports are named, DPDK takes every NIC that it can drive, and one may be in use. */
static int
check_ports(const struct options *options)
{
	bool named = false;

	for (int i = 0; i < options->passed_count; i += 2)
		named |= strcmp(options->passed[i], "--iface") == 0;
	for (int i = 0; i < options->eal_count; i++) {
		const char *word = options->eal[i];

		if (starts_with(word, "--file-prefix")) {
			log_info("leave out --file-prefix; the self-test chooses its own");
			return EXIT_USAGE;
		}
		named |= starts_with(word, "-a") || starts_with(word, "--allow") ||
			 starts_with(word, "--vdev");
	}
	if (named)
		return -1;
	log_info(
		"name the ports to test, as in '-a 0000:01:00.0 -a 0000:01:00.1 --' or with --iface");
	return EXIT_USAGE;
}

int
options_parse(struct options *options, int argc, char **argv)
{
	*options = (struct options){.eal = argv + 1,
				    .passed = calloc(2 * (size_t)argc, sizeof(*options->passed)),
				    .duration_ns = 2 * NS_PER_S,
				    .wait_ns = 20 * NS_PER_S,
				    .max_rate = GREATEST_RATE};

	int status = options->passed != NULL ? -1 : EXIT_FAILURE;

	options->eal_count = arguments_skip_eal(&argc, &argv);
	while (status < 0) {
		const char *word = argv[optind];
		struct cause cause;
		int option = getopt_long(argc, argv, "+:e:hV", long_options, NULL);

		if (option == -1)
			break;
		if (option_value_check(argv, &cause) < 0) {
			log_info("%s", cause.text);
			return EXIT_USAGE;
		}
		status = take_option(options, option, word);
	}
	if (status < 0 && optind < argc) {
		log_info(
			"unexpected '%s'; an interface follows --iface, and a PCI address follows -a",
			words_safe_to_echo(argv[optind]));
		return EXIT_USAGE;
	}
	return status < 0 ? check_ports(options) : status;
}
