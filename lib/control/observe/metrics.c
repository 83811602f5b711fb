/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Serves the metrics, with as much of HTTP as a scrape needs. libevent 2.1's own HTTP server is not
 * used, because it has no limit on connections.
 */
#include <unistd.h>

#include "control/core/clients.h"
#include "control/core/control.h"
#include "control/observe/exposition.h"

#define MAX_CLIENTS 32
#define MAX_REQUEST_BYTES 8192
#define IDLE_TIMEOUT_S 30

/*
 * A page is reused for nine times as long as it took to make, up to a second, so that scrapes take
 * about a tenth of the lcore's time at most.
 */
#define REUSE_FACTOR 9
#define LONGEST_REUSE_NS NS_PER_S

struct scrape_listener {
	struct ip_endpoint address;
	int fd;
	struct clients *clients; /* NULL if there is none */
};

struct metrics {
	struct scrape_listener serving;
	struct scrape_listener acquired; /* for a draft */
	char *page;
	int64_t stale_at_ns;
};

extern const struct feature feature_metrics;

static struct metrics *
state_of(const struct control *control)
{
	return control_state(control, &feature_metrics);
}

static int
write_page(struct control *control, FILE *out, struct cause *cause)
{
	struct exposition page = {.out = out};
	int rc = 0;

	expose_gauge(&page, "build_info", "the versions of dpdk-stamp and of DPDK");
	expose_count(&page, LABELS("version", STAMP_VERSION, "dpdk", rte_version()), 1);
	FEATURES_FOREACH(feature)
		if (rc == 0 && feature->metrics != NULL) {
			rc = feature->metrics(control, &page, cause);
			task_pause();
		}
	return rc;
}

static int
refresh_page(struct control *control, struct cause *cause)
{
	struct metrics *metrics = state_of(control);
	const int64_t start_ns = clock_read_ns(CLOCK_MONOTONIC);
	size_t size;

	if (start_ns < metrics->stale_at_ns)
		return 0;
	free(metrics->page);
	metrics->page = NULL;

	FILE *out = open_memstream(&metrics->page, &size);

	if (out == NULL)
		return out_of_memory(cause);

	int rc = write_page(control, out, cause);
	const int64_t end_ns = clock_read_ns(CLOCK_MONOTONIC);

	if (fclose(out) != 0 || metrics->page == NULL)
		return out_of_memory(cause);
	if (rc == 0)
		metrics->stale_at_ns =
			end_ns + MIN(REUSE_FACTOR * (end_ns - start_ns), LONGEST_REUSE_NS);
	return rc;
}

/* Returns the status, and sets the body. */
static const char *
route(struct control *control, const char *method, char *target, const char **body,
      struct cause *cause)
{
	*body = "The metrics are at GET /metrics.\n";
	if (target == NULL)
		return "400 Bad Request";
	if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
		return "405 Method Not Allowed";
	if (strcmp(strsep(&target, " ?"), "/metrics") != 0)
		return "404 Not Found";

	int rc = refresh_page(control, cause);

	*body = rc == 0 ? state_of(control)->page : cause->text;
	return rc == 0 ? "200 OK" : "503 Service Unavailable";
}

static size_t
measure(struct evbuffer *input)
{
	const bool whole = evbuffer_search(input, "\n\r\n", 3, NULL).pos >= 0 ||
			   evbuffer_search(input, "\n\n", 2, NULL).pos >= 0;

	return whole ? evbuffer_get_length(input) : 0;
}

static void
serve(struct control *control, char *request, struct evbuffer *output)
{
	char *rest = strsep(&request, "\r\n");
	const char *method = strsep(&rest, " "), *body;
	struct cause cause;

	if (task_await(&control->running) < 0)
		return;

	const char *status = route(control, method, rest, &body, &cause);

	evbuffer_add_printf(output,
			    "HTTP/1.1 %s\r\n"
			    "Allow: GET, HEAD\r\n"
			    "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
			    "Content-Length: %zu\r\n"
			    "Connection: close\r\n\r\n%s",
			    status, strlen(body), strcmp(method, "HEAD") == 0 ? "" : body);
	task_unlock(&control->running);
}

_Static_assert(MAX_TASKS / 4 >= JOBS_PER_CLIENT * MAX_CLIENTS, "others need tasks too");

static const struct client_protocol http = {
	.max_clients = MAX_CLIENTS,
	.max_request = MAX_REQUEST_BYTES,
	.idle_timeout_s = IDLE_TIMEOUT_S,
	.one_request = true,
	.measure = measure,
	.serve = serve,
	.too_long = "HTTP/1.1 431 Request Header Fields Too Large\r\n"
		    "Content-Length: 0\r\nConnection: close\r\n\r\n",
};

static int
parse_address(const struct param *param, const char *text, void *field, struct cause *cause)
{
	if (param_endpoint.parse(param, text, field, cause) < 0)
		return -EINVAL;
	if (((const struct ip_endpoint *)field)->port == 0)
		return cause_set(cause, EINVAL,
				 "give an address and a port, as in 127.0.0.1:9862 or [::]:9862");
	return 0;
}

static bool
listens_at(const struct scrape_listener *listener, const struct ip_endpoint *address)
{
	return listener->clients != NULL && listener->address.port == address->port &&
	       ip_equal(&listener->address.addr, &address->addr);
}

static void
close_listener(struct scrape_listener *listener)
{
	clients_destroy(listener->clients);
	listener->clients = NULL;
}

static void
share_port(int fd, int shared)
{
	setsockopt(fd, SOL_SOCKET, SO_REUSEPORT, &shared, sizeof(shared));
}

/*
 * Opens a listening socket. The old one must stay open until the commit, so if both have the same
 * port, they share it just while the new one is bound.
 */
static int
open_socket(const struct ip_endpoint *wanted, const struct scrape_listener *old)
{
	struct sockaddr_storage address;
	socklen_t length = ip_to_sockaddr(&wanted->addr, wanted->port, &address);
	const bool overlapping = old->clients != NULL && old->address.port == wanted->port;
	int fd = socket(address.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
	if (overlapping) {
		share_port(old->fd, true);
		share_port(fd, true);
	}

	int rc = bind(fd, (struct sockaddr *)&address, length) == 0 && listen(fd, SOMAXCONN) == 0
			 ? fd
			 : -errno;

	if (overlapping) {
		share_port(old->fd, false);
		share_port(fd, false);
	}
	if (rc < 0)
		close(fd);
	return rc;
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	struct metrics *metrics = state_of(control);
	const struct ip_endpoint *wanted = config_settings(draft, &feature_metrics);

	if (wanted->port == 0 || listens_at(&metrics->serving, wanted) ||
	    listens_at(&metrics->acquired, wanted))
		return 0;
	close_listener(&metrics->acquired);

	int fd = open_socket(wanted, &metrics->serving);

	if (fd < 0)
		return cause_set(cause, EIO, "cannot serve metrics on TCP port %u of %s: %s",
				 wanted->port, ip_format(&wanted->addr).text, strerror(-fd));
	metrics->acquired =
		(struct scrape_listener){*wanted, fd, clients_create(control, fd, &http)};
	return metrics->acquired.clients != NULL ? 0 : out_of_memory(cause);
}

static void
settle(struct control *control)
{
	const struct ip_endpoint *wanted = config_settings(control->config, &feature_metrics);
	struct metrics *metrics = state_of(control);

	if (!listens_at(&metrics->serving, wanted))
		close_listener(&metrics->serving);
	if (listens_at(&metrics->acquired, wanted)) {
		metrics->serving = metrics->acquired;
		metrics->acquired.clients = NULL;
	}
	close_listener(&metrics->acquired);
}

static void
stop(struct control *control)
{
	struct metrics *metrics = state_of(control);

	close_listener(&metrics->serving);
	close_listener(&metrics->acquired);
	free(metrics->page);
}

/* `metrics off` has no values, and so sets port 0. */
static int
run_set(struct invocation *call)
{
	memcpy(draft_settings(call->draft, &feature_metrics), call->values,
	       sizeof(struct ip_endpoint));
	return 0;
}

static void
print(const struct config *config, FILE *out)
{
	const struct ip_endpoint *address = config_settings(config, &feature_metrics);

	if (address->port == 0)
		return;
	fputs("metrics listen ", out);
	param_endpoint.print(NULL, address, out);
	fputc('\n', out);
}

static const struct param_type address_and_port = {.parse = parse_address};

static const struct param params[] = {
	{"ADDR:PORT", &address_and_port, 0, sizeof(struct ip_endpoint),
	 .help = "of the host, such as 127.0.0.1:9862 or [::]:9862"},
	{0},
};

static const struct command commands[] = {
	{"metrics listen ADDR:PORT", "Serve Prometheus metrics at /metrics",
	 COMMAND_CONFIGURES | COMMAND_ACQUIRES, run_set, .params = params},
	{"metrics off", "Stop serving them", COMMAND_CONFIGURES, .run = run_set},
	{0},
};

const struct feature feature_metrics = {
	.commands = commands,
	.settings_size = sizeof(struct ip_endpoint),
	.print = print,
	.state_size = sizeof(struct metrics),
	.stop = stop,
	.acquire = acquire,
	.settle = settle,
};
