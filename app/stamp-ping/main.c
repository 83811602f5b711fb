/* SPDX-License-Identifier: BSD-3-Clause */
/* stamp-ping: a STAMP and TWAMP Session-Sender on ordinary sockets. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "crypto/secret.h"
#include "csv.h"
#include "report.h"
#include "run.h"
#include "sctp/mode.h"
#include "text.h"
#include "twamp.h"

enum status {
	STATUS_OK,
	STATUS_NO_REPLY,
	STATUS_WRONG_CALL,
	STATUS_ALTERED,
};

struct program {
	struct options options;
	struct hmac_key key;
	struct control control;
	struct run run;
	struct sender_results results;
	FILE *report;
};

static int
load_key(struct program *program, struct cause *cause)
{
	struct secret secret;
	int rc = secret_read_file(program->options.key_file, &secret, cause);

	if (rc == 0) {
		hmac_key_init(&program->key, secret.bytes, secret.length);
		program->run.config.key = &program->key;
	}
	explicit_bzero(&secret, sizeof(secret));
	return rc;
}

static int
check_target(struct run *run, struct cause *cause)
{
	const struct channel *channel = &run->channel;
	unsigned int room = channel->mtu - channel->header_length;

	run->config.multicast = ip_is_multicast(&channel->address);
	if (run->config.multicast && run->options->mode->diagnosis != NULL)
		return cause_set(cause, EINVAL, "--%s needs one reflector, not a multicast group",
				 run->options->mode->option);
	if (run->config.size > room)
		return cause_set(cause, EMSGSIZE,
				 "size %u is too large for the MTU of %u; use -s %u or less",
				 run->config.size, channel->mtu, room);
	return 0;
}

/* Opened before the run, so that a bad path costs no measurement; emptied only when written. */
static int
open_output(const char *path, FILE **file, struct cause *cause)
{
	if (path == NULL)
		return 0;
	*file = fopen(path, "ae");
	return *file == NULL ? cause_set(cause, EIO, "cannot write %s: %m", path) : 0;
}

static int
empty_output(const char *path, FILE *file, struct cause *cause)
{
	/* A pipe or a terminal has nothing to empty. */
	if (file != NULL && ftruncate(fileno(file), 0) < 0 && errno != EINVAL)
		return cause_set(cause, EIO, "cannot write %s: %m", path);
	return 0;
}

static int
flush_output(const char *path, FILE *file, struct cause *cause)
{
	if (file != NULL && (fflush(file) != 0 || ferror(file)))
		return cause_set(cause, EIO, "cannot write %s: %m", path);
	return 0;
}

static int
set_up(struct program *program, struct cause *cause)
{
	const struct options *options = &program->options;
	struct run *run = &program->run;

	run->options = options;
	run->config = options_to_config(options);
	if ((options->key_file != NULL && load_key(program, cause) < 0) ||
	    sender_config_check(&run->config, cause) < 0 ||
	    channel_open(&run->channel, options, cause) < 0 || check_target(run, cause) < 0 ||
	    ((options->given & GIVEN_TWAMP) &&
	     control_prepare(&program->control, run, cause) < 0) ||
	    open_output(options->report, &program->report, cause) < 0 ||
	    open_output(options->csv, &run->csv, cause) < 0 ||
	    empty_output(options->csv, run->csv, cause) < 0)
		return -EINVAL;
	if (run->csv != NULL)
		csv_write_header(run->csv);
	return 0;
}

static void
print_banner(const struct run *run, const struct control *control)
{
	const struct sender_config *config = &run->config;
	const struct mode *mode = run->options->mode;

	printf("%s %s (%s) port %u", config->format == SENDER_STAMP ? "STAMP" : "TWAMP",
	       run->options->host, ip_format(&run->channel.address).text, run->channel.port);
	if (control->started)
		printf(" [%s]", twamp_modes_format(control->grant.test.modes).text);
	else if (config->authenticated)
		fputs(", authenticated", stdout);
	if (mode->diagnosis != NULL)
		printf(": %s", mode->option);
	if (mode->diagnosis == NULL || mode->reads_icmp)
		printf(", sending %s/%s", mark_label(MARK_DSCP, tos_dscp(config->tos)).text,
		       mark_label(MARK_ECN, tos_ecn(config->tos)).text);
	putchar('\n');
}

static int
write_results(struct program *program, struct cause *cause)
{
	const struct options *options = &program->options;
	struct run *run = &program->run;
	json_t *results = run_json(run, &program->results);
	int rc = flush_output(options->csv, run->csv, cause)
			 ?: empty_output(options->report, program->report, cause);

	if (program->control.started)
		json_object_set_new(results, "twamp", control_json(&program->control, options));
	if (options->json) {
		json_dumpf(results, stdout, JSON_REAL_PRECISION(6));
		putchar('\n');
	} else if (run->elapsed > 0) {
		summary_print(options->mode, results);
	}
	if (rc == 0 && program->report != NULL)
		report_write(program->report, options->mode, results, &program->results.rtt,
			     &run->timeline);
	json_decref(results);
	return rc ?: flush_output(options->report, program->report, cause)
		  ?: flush_output("the output", stdout, cause);
}

static enum status
judge(const struct program *program)
{
	const struct sender_config *config = &program->run.config;
	const uint64_t *counters = program->results.counters;
	bool wants_replies = !config->values.return_path.no_reply && config->train.count > 0;

	if (program->run.errors > 0)
		fprintf(stderr, "stamp-ping: %s\n", program->run.error.text);
	else if (counters[COUNT_RECEIVED] == 0 && counters[COUNT_LOST] > 0 &&
		 config->authenticated && config->key != NULL)
		fputs("stamp-ping: no authentic reply; a reflector with another key stays silent\n",
		      stderr);
	if (counters[wants_replies ? COUNT_RECEIVED : COUNT_SENT] == 0)
		return STATUS_NO_REPLY;
	if (program->options.fail_on_change && sender_results_altered(&program->results))
		return STATUS_ALTERED;
	return STATUS_OK;
}

static int
measure(struct program *program, struct cause *cause)
{
	struct run *run = &program->run;
	struct cause error;

	if ((program->options.given & GIVEN_TWAMP) &&
	    control_start(&program->control, run, &error) < 0)
		return run_abandon(run, &error, cause);
	if (!program->options.json)
		print_banner(run, &program->control);
	if (run_measure(run, cause) < 0)
		return -EIO;
	/* The measurement stands, but this may be why its last probes were lost. */
	if (control_stop(&program->control, &error) < 0)
		fprintf(stderr, "stamp-ping: %s\n", error.text);
	return 0;
}

/* Returns an exit status, or a negative errno and a cause. */
static int
execute(struct program *program, int argc, char **argv, struct cause *cause)
{
	const struct options *options = &program->options;

	if (options_parse(argc, argv, &program->options, cause) < 0)
		return -EINVAL;
	if (options->help)
		options_print_help(stdout);
	else if (options->version)
		puts("stamp-ping " STAMP_VERSION);
	if (options->help || options->version)
		return STATUS_OK;
	if (options->given & GIVEN_SCTP)
		return sctp_mode_run(options, cause);
	if (set_up(program, cause) < 0 || measure(program, cause) < 0)
		return -EINVAL;
	run_results(&program->run, &program->results);
	return write_results(program, cause) ?: (int)judge(program);
}

int
main(int argc, char **argv)
{
	struct program program = {.run.channel = {.fd = -1, .icmp_fd = -1}};
	struct cause cause;
	int status = execute(&program, argc, argv, &cause);

	if (status < 0)
		fprintf(stderr, "stamp-ping: %s\n", cause.text);
	run_release(&program.run);
	control_close(&program.control);
	channel_close(&program.run.channel);
	if (program.run.csv != NULL)
		fclose(program.run.csv);
	if (program.report != NULL)
		fclose(program.report);
	explicit_bzero(&program.key, sizeof(program.key));
	return status < 0 ? STATUS_WRONG_CALL : status;
}
