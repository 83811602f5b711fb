/* SPDX-License-Identifier: BSD-3-Clause */
/* The thread shares nothing with the loop. It sends what it has read over a socket pair. */
#include "control/sender/names_files.h"

#include <limits.h>
#include <netdb.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/textfile.h"

#define HOSTS_MAX_BYTES (16 << 20)
#define RESOLV_MAX_BYTES (1 << 20)
#define BLANKS " \t"

struct hosts_entry {
	const char *name;
	struct ip_addr address;
};

struct hosts_file {
	char *text;
	size_t count;
	struct hosts_entry *entries; /* by name, and then in the file's order */
};

struct news {
	struct hosts_file *hosts; /* NULL if the news is `resolv` */
	struct resolv_file resolv;
};

struct followed {
	char path[PATH_MAX];
	bool told;
	bool read; /* as `status` describes it */
	struct stat status;
};

struct reader {
	int fd;
	int64_t period_ns;
	struct followed hosts;
	struct followed resolv;
};

struct names_files {
	int fd;
	struct event *readable;
	names_files_fn *changed;
	void *context;
};

static int
compare_entries(const void *left, const void *right)
{
	const struct hosts_entry *a = left, *b = right;

	return strcasecmp(a->name, b->name) ?: (a->name > b->name) - (a->name < b->name);
}

static bool
add_entry(struct hosts_file *hosts, char *name, const struct ip_addr *address)
{
	char *last = name + strlen(name) - 1;

	if (powerof2(hosts->count)) {
		void *more = reallocarray(hosts->entries, MAX(2 * hosts->count, 1),
					  sizeof(*hosts->entries));

		if (more == NULL)
			return false;
		hosts->entries = more;
	}
	if (*last == '.')
		*last = '\0';
	hosts->entries[hosts->count++] = (struct hosts_entry){name, *address};
	return true;
}

/* Takes over the text, which may be NULL. */
static struct hosts_file *
parse_hosts(char *text)
{
	struct hosts_file *hosts = calloc(1, sizeof(*hosts));
	struct ip_addr address;
	struct cause ignored;

	if (hosts == NULL) {
		textfile_free(text);
		return NULL;
	}
	hosts->text = text;
	for (char *line, *rest; (line = textfile_next_line(&text)) != NULL;) {
		char *word = strtok_r(strsep(&line, "#"), BLANKS, &rest);

		if (word == NULL || ip_parse(word, &address, &ignored) < 0)
			continue;
		while ((word = strtok_r(NULL, BLANKS, &rest)) != NULL) {
			if (!add_entry(hosts, word, &address)) {
				hosts_file_free(hosts);
				return NULL;
			}
		}
	}
	if (hosts->count > 0)
		qsort(hosts->entries, hosts->count, sizeof(*hosts->entries), compare_entries);
	return hosts;
}

size_t
hosts_file_find(const struct hosts_file *hosts, const char *name, int family,
		struct ip_addr *addresses, size_t room)
{
	char bare[RESOLV_DOMAIN_SIZE];
	const int length = strlen(name);
	size_t at = 0, found = 0;

	snprintf(bare, sizeof(bare), "%.*s", length - (name[length - 1] == '.'), name);
	for (size_t end = hosts->count; at < end;) {
		const size_t middle = (at + end) / 2;

		if (strcasecmp(hosts->entries[middle].name, bare) < 0)
			at = middle + 1;
		else
			end = middle;
	}
	for (; at < hosts->count && found < room && strcasecmp(hosts->entries[at].name, bare) == 0;
	     at++) {
		const struct ip_addr *address = &hosts->entries[at].address;

		if (family == AF_UNSPEC || (family == AF_INET) == ip_is_v4(address))
			addresses[found++] = *address;
	}
	return found;
}

void
hosts_file_free(struct hosts_file *hosts)
{
	if (hosts == NULL)
		return;
	textfile_free(hosts->text);
	free(hosts->entries);
	free(hosts);
}

/* Only getaddrinfo() reads the zone of a link-local address, and only libevent reads a port. */
static void
add_server(struct resolv_file *resolv, const char *word)
{
	const struct addrinfo numeric = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV};
	struct sockaddr_storage server = {0};
	struct addrinfo *found;
	int size = sizeof(server);

	if (getaddrinfo(word, "53", &numeric, &found) == 0) {
		memcpy(&server, found->ai_addr, found->ai_addrlen);
		freeaddrinfo(found);
	} else if (evutil_parse_sockaddr_port(word, (struct sockaddr *)&server, &size) < 0) {
		return;
	}
	if (resolv->server_count < RESOLV_MAX_SERVERS)
		resolv->servers[resolv->server_count++] = server;
}

static void
read_option(const char *word, const char *name, unsigned long least, unsigned long most,
	    unsigned int *value)
{
	if (strncmp(word, name, strlen(name)) == 0)
		*value = MIN(MAX(strtoul(word + strlen(name), NULL, 10), least), most);
}

static void
parse_resolv_line(char *line, struct resolv_file *resolv)
{
	char *rest;
	const char *key = strtok_r(strsep(&line, "#;"), BLANKS, &rest) ?: "";
	const bool searches = strcmp(key, "search") == 0 || strcmp(key, "domain") == 0;

	if (searches)
		resolv->domain_count = 0;
	for (const char *word; *key != '\0' && (word = strtok_r(NULL, BLANKS, &rest)) != NULL;) {
		if (strcmp(key, "nameserver") == 0) {
			add_server(resolv, word);
		} else if (strcmp(key, "options") == 0) {
			read_option(word, "ndots:", 0, 15, &resolv->ndots);
			read_option(word, "timeout:", 1, 30, &resolv->timeout_s);
			read_option(word, "attempts:", 1, 5, &resolv->attempts);
		} else if (searches && *word != '.' && resolv->domain_count < RESOLV_MAX_DOMAINS) {
			snprintf(resolv->domains[resolv->domain_count++], RESOLV_DOMAIN_SIZE, "%s",
				 word);
		}
	}
}

/* The defaults and the limits are those of resolv.conf(5). */
static void
parse_resolv(char *text, struct resolv_file *resolv)
{
	*resolv = (struct resolv_file){.ndots = 1, .timeout_s = 5, .attempts = 2};
	for (char *line; (line = textfile_next_line(&text)) != NULL;)
		parse_resolv_line(line, resolv);
	if (resolv->server_count == 0)
		add_server(resolv, "127.0.0.1");
}

bool
resolv_file_equal(const struct resolv_file *a, const struct resolv_file *b)
{
	return a->server_count == b->server_count && a->domain_count == b->domain_count &&
	       a->ndots == b->ndots && a->timeout_s == b->timeout_s && a->attempts == b->attempts &&
	       memcmp(a->servers, b->servers, a->server_count * sizeof(a->servers[0])) == 0 &&
	       memcmp(a->domains, b->domains, a->domain_count * sizeof(a->domains[0])) == 0;
}

static bool
same_status(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
	       a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

/* Returns whether there is news. A file that cannot be read for now keeps its last contents. */
static bool
read_if_changed(struct followed *file, size_t max_bytes, char **text)
{
	struct stat status = {0};
	struct cause ignored;
	const bool exists = stat(file->path, &status) == 0 && S_ISREG(status.st_mode);

	if (file->read && same_status(&status, &file->status))
		return false;
	*text = exists ? textfile_read(file->path, max_bytes, &ignored) : NULL;
	file->status = status;
	file->read = !exists || *text != NULL;
	return file->read || !file->told;
}

static void
tell(const struct reader *reader, struct followed *file, const struct news *news)
{
	if (send(reader->fd, news, sizeof(*news), MSG_NOSIGNAL) == sizeof(*news)) {
		file->told = true;
	} else {
		file->read = false;
		hosts_file_free(news->hosts);
	}
}

static void
look(struct reader *reader)
{
	struct news news = {0};
	char *text;

	if (read_if_changed(&reader->resolv, RESOLV_MAX_BYTES, &text)) {
		parse_resolv(text, &news.resolv);
		textfile_free(text);
		tell(reader, &reader->resolv, &news);
	}
	if (read_if_changed(&reader->hosts, HOSTS_MAX_BYTES, &text)) {
		news.hosts = parse_hosts(text);
		if (news.hosts != NULL)
			tell(reader, &reader->hosts, &news);
		else
			reader->hosts.read = false;
	}
}

static void *
look_until_closed(void *argument)
{
	struct reader *reader = argument;
	struct pollfd closed = {.fd = reader->fd, .events = POLLIN};

	pthread_setname_np(pthread_self(), "names");
	do
		look(reader);
	while (poll(&closed, 1, howmany(reader->period_ns, NS_PER_MS)) <= 0);
	close(reader->fd);
	free(reader);
	return NULL;
}

static void
on_news(evutil_socket_t fd, short what, void *argument)
{
	const struct names_files *files = argument;
	struct news news;

	(void)what;
	if (recv(fd, &news, sizeof(news), MSG_DONTWAIT) == sizeof(news))
		files->changed(files->context, news.hosts,
			       news.hosts == NULL ? &news.resolv : NULL);
}

/* Signals are blocked in the thread, so that they go to the program's other threads. */
static bool
start_reader(struct reader *reader)
{
	sigset_t all, before;
	pthread_t thread;

	sigfillset(&all);
	sigdelset(&all, SIGURG); /* with which a thread is told to drop its capabilities */
	pthread_sigmask(SIG_SETMASK, &all, &before);

	const bool started = pthread_create(&thread, NULL, look_until_closed, reader) == 0;

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (started)
		pthread_detach(thread);
	return started;
}

struct names_files *
names_files_follow(struct event_base *loop, const char *hosts_path, const char *resolv_path,
		   int64_t period_ns, names_files_fn *changed, void *context)
{
	struct names_files *files = calloc(1, sizeof(*files));
	struct reader *reader = calloc(1, sizeof(*reader));
	int ends[2];

	if (files == NULL || reader == NULL ||
	    socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0) {
		free(files);
		free(reader);
		return NULL;
	}
	*files = (struct names_files){.fd = ends[0], .changed = changed, .context = context};
	files->readable = event_new(loop, ends[0], EV_READ | EV_PERSIST, on_news, files);
	reader->fd = ends[1];
	reader->period_ns = period_ns;
	snprintf(reader->hosts.path, PATH_MAX, "%s", hosts_path);
	snprintf(reader->resolv.path, PATH_MAX, "%s", resolv_path);
	if (files->readable != NULL && event_add(files->readable, NULL) == 0 &&
	    start_reader(reader))
		return files;
	close(reader->fd);
	free(reader);
	names_files_stop(files);
	return NULL;
}

void
names_files_stop(struct names_files *files)
{
	struct news news;

	if (files == NULL)
		return;
	if (files->readable != NULL)
		event_free(files->readable);
	/* From here on the thread's sends fail, and it frees what it has read. */
	shutdown(files->fd, SHUT_RDWR);
	while (recv(files->fd, &news, sizeof(news), MSG_DONTWAIT) == sizeof(news))
		hosts_file_free(news.hosts);
	close(files->fd);
	free(files);
}
