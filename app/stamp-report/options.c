/* SPDX-License-Identifier: BSD-3-Clause */
#include "options.h"

#include <errno.h>
#include <fnmatch.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "base/option_value.h"
#include "memory.h"

static const char usage[] =
	"Usage: stamp-report [OPTION]... HISTORY...\n"
	"Reports availability, loss, delay and SLAs from dpdk-stamp's history files,\n"
	"worst site first.\n"
	"      --from TIME          the period's start (the first interval)\n"
	"      --to TIME            its end (the last interval)\n"
	"      --site PATTERN       only these names, such as 'Bern*'; may be repeated\n"
	"      --label KEY=PATTERN  only sites with this label; may be repeated\n"
	"      --json               print JSON in place of the table\n"
	"      --csv FILE           write a row for each site; - is standard output\n"
	"      --html FILE          write one self-contained page; - is standard output\n"
	"  -h, --help               print this help\n"
	"  -V, --version            print the version\n"
	"\n"
	"TIME is 2026-12-19, 2026-12-19T02:10 (local), 2026-12-19T02:10:04+01:00, now,\n"
	"or a time ago such as 90min, 24h or 7d.\n"
	"Exit status: 0 with a report, whatever it says; 2 on a wrong call or a failure.\n";

/* These are above every letter, so that getopt's complaints about the two can be told apart. */
enum {
	FROM = 256,
	TO,
	SITE,
	LABEL,
	JSON,
	CSV,
	HTML
};

static const struct option long_options[] = {
	{"from", required_argument, NULL, FROM}, {"to", required_argument, NULL, TO},
	{"site", required_argument, NULL, SITE}, {"label", required_argument, NULL, LABEL},
	{"json", no_argument, NULL, JSON},       {"csv", required_argument, NULL, CSV},
	{"html", required_argument, NULL, HTML}, {"help", no_argument, NULL, 'h'},
	{"version", no_argument, NULL, 'V'},     {0},
};

static void
append(const char **list, const char *text)
{
	while (*list != NULL)
		list++;
	*list = text;
}

static int
take_time(const char *name, int64_t now, int64_t *time, struct cause *cause)
{
	const int rc = period_parse_time(optarg, now, time, cause);

	if (rc < 0)
		cause_prepend(cause, "--%s: ", name);
	return rc;
}

static int
take_file(const char *name, const char **file, struct cause *cause)
{
	if (optarg[0] == '\0' || strncmp(optarg, "--", 2) == 0)
		return cause_set(cause, EINVAL,
				 "--%s needs a file's name, or - for standard output", name);
	*file = optarg;
	return 0;
}

static int
take(struct options *options, int code, const char *word, int64_t now, struct cause *cause)
{
	switch (code) {
	case FROM:
		return take_time("from", now, &options->period.from, cause);
	case TO:
		return take_time("to", now, &options->period.to, cause);
	case SITE:
		append(options->sites, optarg);
		return 0;
	case LABEL:
		if (strchr(optarg, '=') == NULL)
			return cause_set(cause, EINVAL, "--label: '%s' is not KEY=PATTERN", optarg);
		append(options->labels, optarg);
		return 0;
	case JSON:
		options->json = true;
		return 0;
	case CSV:
		return take_file("csv", &options->csv, cause);
	case HTML:
		return take_file("html", &options->html, cause);
	case 'h':
		fputs(usage, stdout);
		return 1;
	case 'V':
		puts("stamp-report " STAMP_VERSION);
		return 1;
	case ':':
		return cause_set(cause, EINVAL, "%s needs a value", word);
	default:
		if (optopt != 0 && optopt < FROM)
			return cause_set(cause, EINVAL, "unknown option -%c; try --help", optopt);
		return cause_set(cause, EINVAL, "unknown or ambiguous option %s; try --help", word);
	}
}

int
options_on_stdout(const struct options *options)
{
	return options->json + (strcmp(options->csv ?: "", "-") == 0) +
	       (strcmp(options->html ?: "", "-") == 0);
}

int
options_parse(struct options *options, int argc, char **argv, struct cause *cause)
{
	struct timespec clock;

	clock_gettime(CLOCK_REALTIME, &clock);
	*options = (struct options){.period = {0, END_OF_TIME},
				    .sites = memory_need(calloc(argc + 1, sizeof(char *))),
				    .labels = memory_need(calloc(argc + 1, sizeof(char *)))};
	for (int code; (code = getopt_long(argc, argv, ":hV", long_options, NULL)) != -1;) {
		const int rc = take(options, code, argv[optind - 1],
				    clock.tv_sec * NS_PER_S + clock.tv_nsec, cause)
				       ?: option_value_check(argv, cause);

		if (rc != 0)
			return rc;
	}
	options->histories = argv + optind;
	if (optind == argc)
		return cause_set(cause, EINVAL, "name a history file; try --help");
	if (options->period.from >= options->period.to)
		return cause_set(cause, EINVAL, "--from must be earlier than --to");
	if (options_on_stdout(options) > 1)
		return cause_set(cause, EINVAL,
				 "only one of --json, --csv and --html can go to standard output");
	return 0;
}

void
options_free(struct options *options)
{
	free(options->sites);
	free(options->labels);
}

/* A name may itself have brackets or a star. */
static bool
matches(const char *pattern, const char *text)
{
	return strcmp(pattern, text) == 0 || fnmatch(pattern, text, FNM_CASEFOLD) == 0;
}

static bool
has_label(json_t *labels, const char *wanted)
{
	const size_t length = strcspn(wanted, "=");
	const char *key;
	json_t *value;

	json_object_foreach(labels, key, value)
		if (strlen(key) == length && strncasecmp(key, wanted, length) == 0 &&
		    matches(wanted + length + 1, json_string_value(value) ?: ""))
			return true;
	return false;
}

bool
options_select(const struct options *options, const char *name, json_t *labels)
{
	bool named = options->sites[0] == NULL;

	for (const char **label = options->labels; *label != NULL; label++)
		if (!has_label(labels, *label))
			return false;
	for (const char **site = options->sites; *site != NULL; site++)
		named |= matches(*site, name);
	return named;
}
