/* SPDX-License-Identifier: BSD-3-Clause */
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>

#include "modes.h"
#include "option_table.h"
#include "wire/stamp.h"

#define MAX_ROWS 128
#define FIRST_ROW_CODE 256
#define HELP_COLUMN 33

/* Enough to tell a late or doubled reply from a stray one, at any rate. */
#define LEAST_WINDOW 4096

void
options_print_help(FILE *out)
{
	fputs("Usage: stamp-ping [OPTION]... HOST\n"
	      "Measures delay and loss to a STAMP or TWAMP reflector, and what the path does to DSCP and ECN.\n",
	      out);
	for (const struct option_row *row = option_rows; row < option_rows + option_row_count;
	     row++) {
		if (row->name == NULL) {
			fprintf(out, "\n%s:\n", row->help);
			continue;
		}

		int used = row->letter != 0 ? fprintf(out, "  -%c, ", row->letter)
					    : fprintf(out, "      ");

		used += fprintf(out, "--%s %s", row->name, row->argument ?: "");
		fprintf(out, "%*s %s\n", MAX(HELP_COLUMN - used, 0), "", row->help);
	}
	fputs("\nExit status: 0 with replies, 1 with none, 2 on a wrong call or a local failure,\n"
	      "3 with --fail-on-change when the path alters a mark.\n",
	      out);
}

static void
describe_to_getopt(struct option *longs, char *letters)
{
	*letters++ = ':';
	for (size_t i = 0; i < MIN(option_row_count, MAX_ROWS); i++) {
		const struct option_row *row = &option_rows[i];

		if (row->name != NULL)
			*longs++ = (struct option){row->name, row->argument != NULL, NULL,
						   FIRST_ROW_CODE + i};
		if (row->letter != 0)
			*letters++ = row->letter;
		if (row->letter != 0 && row->argument != NULL)
			*letters++ = ':';
	}
}

static int
take(int code, char **argv, int argc, struct options *options, bool *seen, struct cause *cause)
{
	const struct option_row *row = option_rows;
	char joined[128];
	const char *text = optarg;

	if (code == ':')
		return cause_set(cause, EINVAL, "%s needs a value", argv[optind - 1]);
	if (code == '?' && optopt > 0 && optopt < FIRST_ROW_CODE)
		return cause_set(cause, EINVAL, "unknown option -%c; try --help", optopt);
	if (code == '?')
		return cause_set(cause, EINVAL, "unknown or ambiguous option %s; try --help",
				 argv[optind - 1]);
	while (code >= FIRST_ROW_CODE ? row < option_rows + code - FIRST_ROW_CODE
				      : row->letter != code)
		row++;
	/* "-i 10 ms", unless the unit is the last word and so names the host. */
	if (row->kind != QUANTITY_COUNT && optind < argc - 1 && quantity_is_unit(argv[optind])) {
		snprintf(joined, sizeof(joined), "%s %s", optarg, argv[optind++]);
		text = joined;
	}
	seen[row - option_rows] = true;
	options->given |= row->given;
	options->tlvs |= row->tlvs;

	int rc = row->take != NULL ? row->take(row, text, options, cause) : 0;

	if (rc < 0)
		cause_prepend(cause, "--%s: ", row->name);
	return rc;
}

static struct options
defaults(void)
{
	struct sender_config config = sender_config_default();

	return (struct options){
		.mode = &plain_mode,
		.port = STAMP_UDP_PORT,
		.timeout = config.timeout,
		.ttl = config.ttl,
		.ssid = 1 + arc4random_uniform(UINT16_MAX),
		.train_count = 1,
		.train_interval = NS_PER_MS,
		.access_timer = config.values.access.timer,
		.access_retries = config.values.access.retries,
		.max_hops = 30,
		.max_rate = 1000000000,
	};
}

int
options_parse(int argc, char **argv, struct options *options, struct cause *cause)
{
	struct option longs[MAX_ROWS + 1] = {0};
	char letters[2 * MAX_ROWS + 2] = "";
	bool seen[MAX_ROWS] = {0};
	struct ip_addr address;
	int code;

	*options = defaults();
	describe_to_getopt(longs, letters);
	while ((code = getopt_long(argc, argv, letters, longs, NULL)) != -1)
		if (take(code, argv, argc, options, seen, cause) < 0)
			return -EINVAL;
	if (options->help || options->version)
		return 0;
	if (optind == argc)
		return cause_set(cause, EINVAL, "name the reflector's host; try --help");
	if (optind < argc - 1)
		return cause_set(cause, EINVAL, "one host at a time: '%s' or '%s'?", argv[optind],
				 argv[optind + 1]);
	options->host = argv[optind];
	/* As ping does, -I takes an address too. */
	if (options->interface != NULL && ip_parse(options->interface, &address, cause) == 0) {
		options->source = options->interface;
		options->interface = NULL;
	}
	return option_rules_check(options, seen, cause);
}

static void
choose_marks(const struct options *options, struct sender_config *config)
{
	const uint64_t *forward = options->marks[FORWARD], *reverse = options->marks[REVERSE];
	uint8_t dscp =
		options->given & GIVEN_DSCP ? forward[MARK_DSCP] : tos_dscp(options->mode->tos);
	uint8_t ecn = options->given & GIVEN_ECN ? forward[MARK_ECN] : tos_ecn(options->mode->tos);

	config->tos = tos_make(dscp, ecn);
	/* Locating is about the way out, so its replies travel unmarked. */
	if (options->mode->reads_icmp)
		dscp = ecn = 0;
	config->reply_tos = tos_make(options->given & GIVEN_REPLY_DSCP ? reverse[MARK_DSCP] : dscp,
				     options->given & GIVEN_REPLY_ECN ? reverse[MARK_ECN] : ecn);
}

static uint32_t
choose_window(const struct sender_config *config)
{
	uint32_t window = LEAST_WINDOW;

	while (window < SENDER_MAX_WINDOW && window < 2 * (config->timeout / config->interval) &&
	       (config->count == 0 || window < config->count))
		window *= 2;
	return window;
}

struct sender_config
options_to_config(const struct options *options)
{
	const struct mode *mode = options->mode;
	struct sender_config config = {
		.count = options->count
				 ?: options->duration > 0 ? 0
							  : mode->count,
		.duration = (int64_t)options->duration ?: mode->duration,
		.interval = (int64_t)options->interval ?: mode->interval,
		.timeout = options->timeout,
		.poisson = options->poisson,
		.seed = (uint64_t)arc4random() << 32 | arc4random(),
		.ignore_congestion = options->ignore_congestion,
		.closing_probes = !options->no_closing && mode->prints_summary,
		.stop_on_zero_ssid = options->stop_on_zero_ssid,
		.timestamp_format = options->ptp ? TIMESTAMP_PTP : TIMESTAMP_NTP,
		.ssid = options->ssid,
		.size = options->size,
		.ttl = options->ttl,
		.authenticated = options->key_file != NULL && !options->hmac_tlv,
		.tlvs = options->tlvs | mode->tlvs,
		.train = {options->train_count, options->train_length, options->train_interval},
		.values = options->values,
	};

	config.values.access.timer = options->access_timer;
	config.values.access.retries = options->access_retries;
	config.window = choose_window(&config);
	choose_marks(options, &config);
	if (options->given & GIVEN_TWAMP) {
		config.format = SENDER_TWAMP;
		config.tlvs = 0;
		config.reply_tos = tos_make(tos_dscp(config.reply_tos), ECN_NOT_ECT);
		config.reply_dscp_agreed = true;
	} else if (options->given & GIVEN_LIGHT) {
		config.format = SENDER_TWAMP;
		config.tos_field = TOS_FIELD_POSSIBLE;
		/* Room for the field, even where a reply is cut to the request's size. */
		config.size = config.size ?: STAMP_BASE_LEN;
	} else if (!(options->given & GIVEN_NO_COS)) {
		config.tlvs |= TLV_BIT(TLV_COS);
	}
	return config;
}
