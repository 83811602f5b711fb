/* SPDX-License-Identifier: BSD-3-Clause */
/* stamp-ping: a STAMP and TWAMP Session-Sender on ordinary sockets. */
#include <errno.h>
#include <stdlib.h>

#include "advice.h"
#include "base/json.h"
#include "base/screen.h"
#include "command_line.h"
#include "crypto/secret.h"
#include "flows.h"
#include "html.h"
#include "own_host.h"
#include "ping.h"
#include "refusals.h"
#include "sctp/mode.h"
#include "signals.h"
#include "silence.h"
#include "status.h"
#include "text.h"
#include "twamp.h"
#include "twamp_advice.h"

struct program {
	struct options options;
	struct hmac_key key;
	struct ping_twamp twamp;
	struct ping ping;
	struct sender_report measured;
	bool paths_undecided;
	bool limits_met;
};

static int
load_key(struct program *program, struct cause *cause)
{
	struct secret secret;
	int rc = secret_read_file(program->options.key_file, &secret, cause);

	if (rc == 0) {
		hmac_key_init(&program->key, secret.bytes, secret.length);
		program->ping.config.key = &program->key;
	}
	explicit_bzero(&secret, sizeof(secret));
	return rc;
}

static int
check_target(struct ping *ping, struct cause *cause)
{
	const struct channel *channel = &ping->channel;

	ping->config.multicast = ip_is_multicast(&channel->address);
	if (ping->config.multicast && ping->options->mode->diagnosis != NULL)
		return cause_set(cause, EINVAL, "--%s needs one reflector, not a multicast group",
				 ping->options->mode->option);
	if (ping->config.multicast && ping_has_paths(ping))
		return cause_set(cause, EINVAL,
				 "--paths needs one reflector, not a multicast group");
	return channel_check_size(channel, ping->config.size, cause);
}

static int
set_up(struct program *program, struct cause *cause)
{
	const struct options *options = &program->options;
	struct ping *ping = &program->ping;

	ping->options = options;
	ping->config = options_to_config(options);
	if ((options->key_file != NULL && load_key(program, cause) < 0) ||
	    sender_config_check(&ping->config, cause) < 0 ||
	    channel_open(&ping->channel, options, cause) < 0 || check_target(ping, cause) < 0 ||
	    (options->twamp && ping_twamp_prepare(&program->twamp, ping, cause) < 0) ||
	    flows_open(ping, cause) < 0)
		return -EINVAL;
	/* Up to here there is nothing to lose, and a signal can end even a slow look-up. */
	signals_catch_stops();
	return outputs_open_files(options, cause);
}

static void
print_banner(const struct ping *ping, const struct ping_twamp *twamp)
{
	const struct sender_config *config = &ping->config;
	const struct mode *mode = ping->options->mode;
	struct screen_prose prose;
	FILE *out = screen_begin_prose(&prose, stdout);

	fprintf(out, "%s %s (%s) port %u", config->format == SENDER_STAMP ? "STAMP" : "TWAMP",
		ping->options->host, ip_format(&ping->channel.address).text, ping->channel.port);
	if (twamp->started)
		fprintf(out, " [%s]", twamp_modes_format(twamp->grant.test.modes).text);
	else if (config->authenticated)
		fputs(", authenticated", out);
	if (mode->diagnosis != NULL)
		fprintf(out, ": %s", mode->option);
	if (ping_has_paths(ping))
		fprintf(out, ": %zu flow%s", ping->flow_count, ping->flow_count > 1 ? "s" : "");
	if (mode->diagnosis == NULL || mode->reads_icmp)
		fprintf(out, ", sending %s/%s", mark_label(MARK_DSCP, tos_dscp(config->tos)).text,
			mark_label(MARK_ECN, tos_ecn(config->tos)).text);
	fputc('\n', out);
	screen_end_prose(&prose);
}

static void
advise(const struct program *program, const json_t *object)
{
	const struct ping *ping = &program->ping;
	const struct sender_results *results = &program->measured.results;
	/* Among replies an error may have scrolled away. After silence the advice restates it. */
	const bool is_told = ping->error_printed && outputs_are_joined() &&
			     results->counters[COUNT_RECEIVED] == 0 &&
			     ping->obstacle.kind != OBSTACLE_NONE;

	if (ping->errors > 0 && !is_told)
		advice_remark("%s", ping->error.text);
	own_host_explain(ping, results);
	twamp_advice_explain(&program->twamp, ping);
	silence_explain(ping, results);
	refusals_explain(ping, results, object);
	advice_end();
}

static void
write_results(struct program *program)
{
	const struct options *options = &program->options;
	struct ping *ping = &program->ping;
	json_t *results = ping_json(ping, &program->measured);
	const struct limit_figures figures = limit_figures_of(results);

	outputs_lift_limits();
	if (!ping->has_sent) {
		outputs_keep_old_files();
		ping_start_csv(ping);
	}

	FILE *report = outputs_file(FILE_REPORT);

	program->paths_undecided =
		ping_has_paths(ping) && !paths_concluded(results, flows_done(ping));
	if (program->twamp.started)
		json_put(results, "twamp", ping_twamp_json(&program->twamp, options));
	if (!options->json && ping->elapsed > 0)
		mode_print_results(options->mode, results);
	program->limits_met = limits_check(&options->limits, &figures, options->json, results);
	if (options->json) {
		json_dumpf(results, stdout, JSON_REAL_PRECISION(6));
		putchar('\n');
	}
	if (report != NULL)
		html_write(report, ping, results, &program->measured.results.rtt);
	advise(program, results);
	json_decref(results);
}

static enum status
judge(const struct program *program)
{
	const struct diagnosis *diagnosis = program->options.mode->diagnosis;
	const uint64_t *counters = program->measured.results.counters;

	if (counters[ping_wants_replies(&program->ping) ? COUNT_RECEIVED : COUNT_SENT] == 0)
		return STATUS_NO_REPLY;
	if (program->options.fail_on_change && sender_results_altered(&program->measured.results))
		return STATUS_ALTERED;
	if (!program->limits_met)
		return STATUS_OVER_LIMIT;
	if (diagnosis != NULL && diagnosis->concluded != NULL &&
	    !diagnosis->concluded(program->ping.diagnosis))
		return STATUS_INCONCLUSIVE;
	return program->paths_undecided ? STATUS_INCONCLUSIVE : STATUS_OK;
}

static int
measure(struct program *program, struct cause *cause)
{
	struct ping *ping = &program->ping;
	struct cause error;

	if (program->options.twamp && ping_twamp_start(&program->twamp, ping, &error) < 0)
		return ping_abandon(ping, &error, cause);
	if (!program->options.json)
		print_banner(ping, &program->twamp);
	if (ping_measure(ping, cause) < 0)
		return -EIO;
	/* A failure to stop leaves the results valid, but may explain a loss at the end. */
	if (ping_twamp_stop(&program->twamp, ping, &error) < 0)
		advice_remark("%s", error.text);
	return 0;
}

/* Returns an exit status, or a negative errno and a cause. */
static int
execute(struct program *program, int argc, char **argv, struct cause *cause)
{
	const struct options *options = &program->options;
	const int rc = command_line_read(argc, argv, &sctp_protocol, &program->options, cause);

	if (rc != 0)
		return rc < 0 ? rc : STATUS_OK;
	if (options->protocol != NULL)
		return options->protocol->run(options, cause);
	if (set_up(program, cause) < 0 || measure(program, cause) < 0)
		return -EINVAL;
	ping_report(&program->ping, &program->measured);
	write_results(program);
	return judge(program);
}

int
main(int argc, char **argv)
{
	struct program program = {.ping.channel = {.fd = -1, .icmp_fd = -1}};
	struct cause cause;
	int status = outputs_start(&cause) ?: signals_init(&cause);

	if (status == 0)
		status = execute(&program, argc, argv, &cause);
	if (status < 0)
		advice_remark("%s", cause.text);
	signals_explain_stop();
	flows_close(&program.ping);
	ping_release(&program.ping);
	ping_twamp_close(&program.twamp);
	channel_close(&program.ping.channel);
	explicit_bzero(&program.key, sizeof(program.key));
	if (!outputs_finish())
		status = STATUS_WRONG_CALL;
	/* The summary is gone, so give its main figures where they may still be seen. */
	if (!outputs_stdout_is_whole() && program.ping.has_sent)
		text_print_figures(&program.measured.results, 0, program.ping.elapsed);
	outputs_close();
	return status < 0 ? STATUS_WRONG_CALL : status;
}
