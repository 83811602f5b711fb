/* SPDX-License-Identifier: BSD-3-Clause */
/* The self-test. It runs a dpdk-stamp as both sender and reflector, and reports on its ports. */
#include <signal.h>
#include <string.h>

#include "base/log.h"
#include "inventory.h"
#include "rate.h"
#include "text.h"
#include "timing.h"

/* The argument of -e is left out if it may hold a secret, since the report is for others to read.
 */
static json_t *
describe_arguments(int argc, char **argv)
{
	json_t *words = json_array();

	for (int i = 1; i < argc; i++) {
		const bool secret = strcasestr(argv[i], "key") || strcasestr(argv[i], "user");

		json_array_append_new(words, secret ? json_string("...") : json_text(argv[i]));
	}
	return words;
}

/* Every figure starts as null, so that a test that ends early still has a whole report. */
static json_t *
start_report(const struct options *options, int argc, char **argv)
{
	return json_pack("{sn so so sn sn sI s[] s[] s{sn sn sn s[]} s[] sn}", "version",
			 "arguments", describe_arguments(argc, argv), "host", inventory_host(),
			 "workers", "fast_path", "cable_ns", JSON_INT(options->cable_ns), "ports",
			 "directions", "rate", "without_loss_pps", "limited_by", "size", "trials",
			 "log", "error");
}

/*
 * Some profiles leave a NIC's timestamps off until they are asked for. That can be done only at
 * start, when the ports are not yet known, so such a port means starting twice.
 */
static int
start_with_timestamps(struct instance *instance, const struct options *options, struct cause *cause)
{
	static const char *const requests[LINK_ENDS] = {"port 0 timestamps auto",
							"port 1 timestamps auto"};
	static const char *const members[LINK_ENDS] = {"port_0", "port_1"};
	const char *first[LINK_ENDS + 1] = {NULL};
	json_t *clock = NULL;
	size_t count = 0;
	const int rc = instance_start(instance, options, first, cause)
			       ?: instance_ask(instance, &clock, cause, "show clock");

	for (int port = 0; port < LINK_ENDS; port++)
		if (strcmp(json_get_text(json_get(clock, members[port]), "timestamps"),
			   "software") == 0)
			first[count++] = requests[port];
	json_decref(clock);
	if (rc < 0 || count == 0)
		return rc;
	json_decref(instance_stop(instance));
	return instance_start(instance, options, first, cause);
}

static int
describe_workers(struct instance *instance, json_t *report, struct cause *cause)
{
	json_t *shown = NULL;
	const int rc = instance_ask(instance, &shown, cause, "show workers");
	const json_t *workers = json_get(shown, "workers");

	if (rc == 0) {
		json_put_int(report, "workers", json_array_size(workers));
		json_object_set(report, "fast_path",
				json_get(json_array_get(workers, 0), "fast_path"));
	}
	json_decref(shown);
	return rc;
}

/* Describes the ports afresh, and opens the link between them unless that is NULL. */
static int
look_at_ports(struct instance *instance, struct link *link, json_t *report, struct cause *cause)
{
	json_t *shown = NULL, *ports = json_get(report, "ports");
	int rc = instance_ask(instance, &shown, cause, "show ports");
	const json_t *row;
	size_t i;

	json_array_clear(ports);
	json_array_foreach(json_get(shown, "ports"), i, row)
		json_array_append_new(ports, inventory_port(row));
	if (rc == 0 && link != NULL)
		rc = link_open(link, instance, json_get(shown, "ports"), cause);
	json_decref(shown);
	return rc;
}

static int
run(struct instance *instance, const struct options *options, json_t *report, struct cause *cause)
{
	struct link link;
	int rc = instance_init(instance, cause);

	if (rc < 0)
		return rc;
	json_put(report, "version", instance_version(instance));
	rc = start_with_timestamps(instance, options, cause);
	rc = rc ?: describe_workers(instance, report, cause);
	rc = rc ?: look_at_ports(instance, &link, report, cause);
	rc = rc ?: link_check(&link, options->wait_ns, cause);
	/* A link's speed is known only now that it is up. */
	rc = rc ?: look_at_ports(instance, NULL, report, cause);
	rc = rc ?: timing_measure(&link, options, report, cause);
	return rc ?: rate_measure(&link, options, json_get(report, "rate"), cause);
}

/* A port gets its address just after the start, so that warning would only mislead. */
static json_t *
without_address_warnings(json_t *log)
{
	for (size_t i = json_array_size(log); i-- > 0;)
		if (strstr(json_string_value(json_array_get(log, i)), " has no address") != NULL)
			json_array_remove(log, i);
	return log;
}

static bool
flush(const char *what)
{
	if (fflush(stdout) == 0 && !ferror(stdout))
		return true;
	log_info("cannot write %s: %m", what);
	return false;
}

static int
test_and_report(const struct options *options, json_t *report)
{
	struct instance instance;
	struct cause cause;
	const int rc = run(&instance, options, report, &cause);

	json_put(report, "log", without_address_warnings(instance_stop(&instance)));
	if (rc < 0)
		json_put_text(report, "error", cause.text);
	if (options->json) {
		json_dumpf(report, stdout, 0);
		putchar('\n');
	} else {
		text_write(stdout, report);
	}
	json_decref(report);

	const bool written = flush("the report");

	if (rc < 0)
		log_info("%s", cause.text);
	return rc < 0 || !written ? EXIT_FAILURE : EXIT_SUCCESS;
}

int
main(int argc, char **argv)
{
	struct options options;

	/* A closed pipe then gives an error that can be named, and so does a limit on files. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);

	int status = options_parse(&options, argc, argv);

	if (status < 0)
		status = test_and_report(&options, start_report(&options, argc, argv));
	else if (!flush("the output"))
		status = EXIT_FAILURE;
	free((void *)options.passed);
	return status;
}
