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
#include "html.h"
#include "memory.h"
#include "sheet.h"
#include "site_json.h"
#include "table.h"

struct output {
	const char *path;
	void (*write)(FILE *out, const struct report *report);
	FILE *file;
};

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
open_both(struct output outputs[2], struct cause *cause)
{
	struct stat status[2] = {0};

	for (int i = 0; i < 2; i++) {
		if (!is_file(outputs[i].path))
			continue;
		if (output_open(outputs[i].path, &outputs[i].file, cause) < 0)
			return -EIO;
		fstat(fileno(outputs[i].file), &status[i]);
	}
	if (S_ISREG(status[0].st_mode) && status[0].st_dev == status[1].st_dev &&
	    status[0].st_ino == status[1].st_ino)
		return cause_set(cause, EINVAL, "--csv and --html name the same file");
	return 0;
}

static int
write_output(const struct output *output, const struct report *report, struct cause *cause)
{
	if (output_empty(output->path, output->file, cause) < 0)
		return -EIO;
	if (output->path != NULL)
		output->write(output->file ?: stdout, report);
	return output_flush(output->path, output->file, cause);
}

static int
write_all(const struct options *options, const struct report *report, struct cause *cause)
{
	struct output outputs[] = {{options->csv, sheet_write, NULL},
				   {options->html, html_write, NULL}};
	int rc = open_both(outputs, cause) ?: write_output(&outputs[0], report, cause) ?: write_output(&outputs[1], report, cause);

	for (size_t i = 0; i < ARRAY_SIZE(outputs); i++)
		if (outputs[i].file != NULL && fclose(outputs[i].file) != 0 && rc == 0)
			rc = cause_set(cause, EIO, "cannot write %s: %m", outputs[i].path);
	if (rc == 0 && options->json)
		site_json_write_all(stdout, report);
	else if (rc == 0 && options_on_stdout(options) == 0)
		table_write(stdout, report);
	return rc;
}

int
main(int argc, char **argv)
{
	struct options options;
	struct report report = {0};
	struct cause cause;

	/* Names are UTF-8 whatever the user's locale is, and their widths come from this one. */
	setlocale(LC_CTYPE, "C.UTF-8");
	/* A limit on the size of files then gives an error like any other. */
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
