/* SPDX-License-Identifier: BSD-3-Clause */
/* stamp-report: availability, loss, delay and SLAs from the history files of dpdk-stamp. */
#include <errno.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/output.h"
#include "destination.h"
#include "html.h"
#include "memory.h"
#include "sheet.h"
#include "site_json.h"
#include "table.h"

static bool
is_file(const char *path)
{
	return path != NULL && strcmp(path, "-") != 0;
}

/* In "--html a.db b.db" the page's name was forgotten, and a history would be overwritten. */
static int
refuse_database(const char *path, struct cause *cause)
{
	static const char database[] = "SQLite format 3", its_log[] = "\x37\x7f\x06";
	char head[sizeof(database)] = "";
	struct stat status;
	FILE *file;

	if (!is_file(path) || stat(path, &status) < 0 || !S_ISREG(status.st_mode) ||
	    (file = fopen(path, "re")) == NULL)
		return 0;

	const bool found = fread(head, sizeof(head), 1, file) == 1 &&
			   (memcmp(head, database, sizeof(database)) == 0 ||
			    memcmp(head, its_log, strlen(its_log)) == 0);

	fclose(file);
	return found ? cause_set(cause, EINVAL, "will not write over %s, which is a database", path)
		     : 0;
}

static int
write_all(const struct options *options, const struct report *report, struct cause *cause)
{
	const char *table = options_on_stdout(options) == 0 ? "-" : NULL;
	const struct destination destinations[] = {
		{"--csv", options->csv, sheet_write},
		{"--html", options->html, html_write},
		{"--json", options->json ? "-" : NULL, site_json_write_all},
		{"the table", table, table_write},
	};

	return destinations_write(destinations, ARRAY_SIZE(destinations), report, cause);
}

int
main(int argc, char **argv)
{
	struct options options;
	struct report report = {0};
	struct cause cause;

	/* Names are UTF-8 whatever the user's locale is, and their widths come from this one. */
	setlocale(LC_CTYPE, "C.UTF-8");
	/* A closed pipe, or a limit on the size of files, then gives an error like any other. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);

	int rc = options_parse(&options, argc, argv, &cause);

	if (rc == 0)
		rc = refuse_database(options.csv, &cause) ?: refuse_database(options.html, &cause) ?: report_read(&report, &options, &cause) ?: write_all(&options, &report, &cause);
	if (rc >= 0)
		rc = output_flush("the output", stdout, &cause);
	if (rc < 0)
		log_info("%s", cause.text);
	report_release(&report);
	options_free(&options);
	return rc < 0 ? EXIT_FAILED : EXIT_SUCCESS;
}
