/* SPDX-License-Identifier: BSD-3-Clause */
#include "options.h"

#include <getopt.h>

#include "base/arguments.h"
#include "base/log.h"
#include "base/option_value.h"

#define EXIT_USAGE 2

static const char usage[] =
	"usage: dpdk-stamp [EAL options --] [--iface NAME]... [--config FILE]\n"
	"                  [-e COMMAND]... [-i] [--check] [--verbose]\n"
	"A STAMP and TWAMP reflector. 'dpdk-stamp --iface eth0' is a whole one.\n"
	"      --iface NAME   answer on a kernel interface, at its own addresses\n"
	"      --config FILE  commands to start with; SIGHUP reads them again\n"
	"  -e COMMAND         one more, after the file's\n"
	"  -i, --interactive  open the stamp> shell; 'help' there lists the commands\n"
	"      --check        check the commands and exit\n"
	"      --verbose      show DPDK's own messages\n"
	"  -h, --help         print this help\n"
	"  -V, --version      print the version\n";

static const struct option long_options[] = {
	{"iface", required_argument, NULL, 'I'}, {"config", required_argument, NULL, 'C'},
	{"interactive", no_argument, NULL, 'i'}, {"check", no_argument, NULL, 'K'},
	{"verbose", no_argument, NULL, 'v'},     {"help", no_argument, NULL, 'h'},
	{"version", no_argument, NULL, 'V'},     {0},
};

static int
add_iface(struct options *options, const char *name)
{
	for (size_t i = 0; i < options->iface_count; i++) {
		if (strcmp(options->ifaces[i], name) == 0) {
			log_info("--iface %s is given twice", name);
			return EXIT_USAGE;
		}
	}
	if (options->iface_count == MAX_PORTS) {
		log_info("the limit is %d ports", MAX_PORTS);
		return EXIT_USAGE;
	}
	options->ifaces[options->iface_count++] = name;
	return -1;
}

static int
take_option(struct options *options, int option, const char **commands, const char *word)
{
	switch (option) {
	case 'I':
		return add_iface(options, optarg);
	case 'C':
		if (options->sources.file != NULL) {
			log_info("--config is given twice");
			return EXIT_USAGE;
		}
		options->sources.file = optarg;
		return -1;
	case 'e':
		commands[options->sources.command_count++] = optarg;
		return -1;
	case 'i':
		options->interactive = true;
		return -1;
	case 'K':
		options->check = true;
		return -1;
	case 'v':
		options->verbose = true;
		return -1;
	case 'h':
		fputs(usage, stdout);
		return EXIT_SUCCESS;
	case 'V':
		printf("dpdk-stamp %s (%s)\n", STAMP_VERSION, rte_version());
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

int
options_parse(struct options *options, int argc, char **argv)
{
	const char **commands = calloc(argc, sizeof(*commands));
	int status = commands != NULL ? -1 : EXIT_FAILURE;

	*options = (struct options){.eal = argv + 1, .sources.commands = commands};
	options->eal_count = arguments_skip_eal(&argc, &argv);
	while (status < 0) {
		const char *word = argv[optind];
		struct cause cause;
		int option = getopt_long(argc, argv, "+:e:ihV", long_options, NULL);

		if (option == -1)
			break;
		if (option_value_check(argv, &cause) < 0) {
			log_info("%s", cause.text);
			return EXIT_USAGE;
		}
		status = take_option(options, option, commands, word);
	}
	if (status < 0 && optind < argc) {
		log_info(
			"unexpected '%s'; an interface follows --iface, and a command goes in quotes after -e",
			words_safe_to_echo(argv[optind]));
		return EXIT_USAGE;
	}
	return status;
}
