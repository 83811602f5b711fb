/* SPDX-License-Identifier: BSD-3-Clause */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fixture.h"
#include "history/reader.h"
#include "history/schema.h"

#define NOBODY 65534
#define MOST_BYTES 100000

TestSuite(files, .init = enter_folder, .fini = remove_folder);

static size_t
read_whole(const char *path, char *into)
{
	FILE *in = fopen(path, "r");
	size_t size;

	cr_assert_not_null(in, "%s", path);
	size = fread(into, 1, MOST_BYTES - 1, in);
	into[size] = '\0';
	fclose(in);
	return size;
}

static void
expect_refused_untouched(const char *reason)
{
	static char before[MOST_BYTES], after[MOST_BYTES];
	const size_t size = read_whole(PATH, before);
	struct cause cause;

	cr_expect_null(history_writer_open(PATH, &cause));
	cr_expect_str_eq(cause.text, reason);
	cr_expect_eq(size_of(PATH "-wal"), -1);
	cr_expect_null(history_open_for_reading(PATH, &cause));
	cr_expect_str_eq(cause.text, reason);
	cr_assert_eq(read_whole(PATH, after), size);
	cr_expect_arr_eq(after, before, size);
}

Test(files, a_text_is_refused)
{
	FILE *out = fopen(PATH, "w");

	fputs("name,target\n", out);
	fclose(out);
	expect_refused_untouched(PATH " is not a history file of dpdk-stamp");
}

Test(files, another_database_is_refused)
{
	run_sql("PRAGMA journal_mode = WAL; CREATE TABLE recipes (name)");
	expect_refused_untouched(PATH " is not a history file of dpdk-stamp");
}

Test(files, a_later_version_is_refused)
{
	history_writer_close(open_writer());
	run_sql("PRAGMA user_version = 99");
	expect_refused_untouched(
		PATH " is a history of version 99, and this program knows only up to version 1");
}

Test(files, a_bad_path_is_named)
{
	struct cause cause;

	cr_expect_null(history_writer_open("absent/file", &cause));
	cr_expect_str_eq(cause.text, "absent/file: No such file or directory");
	cr_assert_eq(mkfifo("pipe", 0600), 0);
	cr_expect_null(history_writer_open("pipe", &cause));
	cr_expect_str_eq(cause.text, "pipe is not a regular file");
	cr_expect_null(history_open_for_reading("pipe", &cause));
}

Test(files, a_file_of_version_1_keeps_working)
{
	static char sql[MOST_BYTES];
	struct history_interval last[2];
	struct history_writer *writer;
	struct cause cause;

	snprintf(sql, sizeof(sql), "%s/tests/unit/history/version-1.sql", getenv("STAMP_SOURCE"));
	read_whole(sql, sql);
	run_sql(sql);
	writer = open_writer();
	put_minute(writer, "Zürich", T0 + MINUTE);
	put_event(writer, "Zürich", HISTORY_DOWN, T0 + MINUTE);
	history_writer_close(writer);
	cr_assert_eq(history_read_last(PATH, "Zürich", last, 2, &cause), 2);
	cr_expect_eq(last[0].received, 50);
	cr_expect_eq(last[0].rtt.p99, 24 * NS_PER_MS);
	cr_expect_eq(last[0].directions[FORWARD].lost, 10);
	cr_expect_eq(last[0].directions[REVERSE].delay.max, 15 * NS_PER_MS);
	expect_rows("SELECT ended FROM outages", "1 0");
}

/* Starts a process that commits one interval and then waits to be killed. */
static pid_t
start_writer(void)
{
	int ready[2];
	pid_t child;
	char byte;

	cr_assert_eq(pipe(ready), 0);
	child = fork();
	if (child == 0) {
		struct history_writer *writer = history_writer_open(PATH, &(struct cause){""});

		alarm(60);
		put_minute(writer, "a", T0);
		await_status(writer, status.written == 1);
		if (write(ready[1], "", 1) == 1)
			pause();
		_exit(1);
	}
	close(ready[1]);
	cr_assert_eq(read(ready[0], &byte, 1), 1);
	close(ready[0]);
	return child;
}

static void
kill_writer(pid_t child)
{
	kill(child, SIGKILL);
	waitpid(child, NULL, 0);
}

/* Returns how many intervals a process can read that may write neither files nor folder. */
static int
count_as_guest(void)
{
	int status;
	pid_t child;

	cr_assert_eq(chmod(".", 0555), 0);
	child = fork();
	if (child == 0) {
		struct history_interval last[4];

		if (geteuid() == 0 && setuid(NOBODY) < 0)
			_exit(100);
		_exit(history_read_last(PATH, "a", last, 4, &(struct cause){""}));
	}
	waitpid(child, &status, 0);
	cr_assert_eq(chmod(".", 0755), 0);
	return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

Test(files, a_guest_reads_during_a_run_after_a_kill_and_after_a_close)
{
	const pid_t child = start_writer();
	struct history_writer *writer;

	cr_expect_eq(count_as_guest(), 1);
	kill_writer(child);
	cr_expect_eq(count_as_guest(), 1);
	writer = open_writer();
	put_minute(writer, "a", T0 + MINUTE);
	history_writer_close(writer);
	cr_expect_eq(size_of(PATH "-wal"), -1);
	cr_expect_eq(count_as_guest(), 2);
	expect_rows("PRAGMA integrity_check", "ok");
}

Test(files, a_reader_holds_up_neither_writing_nor_closing)
{
	struct history_writer *writer = open_writer();
	sqlite3 *reader = history_open_for_reading(PATH, &(struct cause){""});

	cr_assert_eq(sqlite3_exec(reader, "BEGIN; SELECT * FROM senders", NULL, NULL, NULL), 0);
	put_minute(writer, "a", T0);
	await_status(writer, status.written == 1);
	cr_expect_eq(history_writer_status(writer).errors, 0);
	history_writer_close(writer);
	sqlite3_close(reader);
	cr_expect_eq(count_as_guest(), 1);
}

Test(files, a_reader_of_a_closed_file_only_delays_the_next_writer)
{
	struct history_writer *writer;
	sqlite3 *reader;

	history_writer_close(open_writer());
	reader = history_open_for_reading(PATH, &(struct cause){""});
	cr_assert_eq(sqlite3_exec(reader, "BEGIN; SELECT * FROM senders", NULL, NULL, NULL), 0);
	writer = open_writer();
	put_minute(writer, "a", T0);
	await_status(writer, status.errors > 0);
	cr_expect_str_eq(history_writer_status(writer).fault.text, PATH ": database is locked");
	sqlite3_close(reader);
	await_status(writer, status.written == 1);
	expect_rows("PRAGMA journal_mode", "wal");
	history_writer_close(writer);
}

Test(files, a_second_writer_is_refused)
{
	const pid_t child = start_writer();
	struct history_writer *writer;
	struct cause cause;

	cr_expect_null(history_writer_open(PATH, &cause));
	cr_expect_str_eq(cause.text, PATH " is in use by another writer");
	kill_writer(child);
	writer = open_writer();
	cr_assert_eq(symlink(PATH, "alias"), 0);
	cr_expect_null(history_writer_open("alias", &cause));
	cr_expect_str_eq(cause.text, "alias is in use by another writer");
	history_writer_close(writer);
}
