/* SPDX-License-Identifier: BSD-3-Clause */
#include <errno.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "fixture.h"

#define QUEUE_ROOM 500000

TestSuite(faults, .init = enter_folder, .fini = remove_folder);

static atomic_bool disk_full, disk_stalled;
static sem_t stall_began;

static ssize_t
faulty_write(int fd, const void *data, size_t size, off_t at)
{
	if (disk_stalled) {
		sem_post(&stall_began);
		pause();
	}
	if (!disk_full)
		return pwrite(fd, data, size, at);
	errno = ENOSPC;
	return -1;
}

static void
use_faulty_disk(void)
{
	sqlite3_vfs *vfs = sqlite3_vfs_find(NULL);
	const char *call = vfs->xGetSystemCall(vfs, "pwrite64") != NULL ? "pwrite64" : "pwrite";

	sem_init(&stall_began, 0, 0);
	cr_assert_not_null(vfs->xGetSystemCall(vfs, call));
	cr_assert_eq(vfs->xSetSystemCall(vfs, call, (sqlite3_syscall_ptr)faulty_write), SQLITE_OK);
}

Test(faults, a_file_that_cannot_grow_loses_and_doubles_nothing)
{
	struct history_writer *writer = open_writer();
	struct rlimit limit;

	cr_assert_eq(getrlimit(RLIMIT_FSIZE, &limit), 0);
	cr_assert_eq(setrlimit(RLIMIT_FSIZE, &(struct rlimit){100000, limit.rlim_max}), 0);
	for (int minute = 0; minute < 2500; minute++)
		put_minute(writer, "a", T0 + minute * MINUTE);
	await_status(writer, status.errors > 0);
	cr_expect_not_null(strstr(history_writer_status(writer).fault.text, "disk I/O error"));
	cr_assert_eq(setrlimit(RLIMIT_FSIZE, &limit), 0);
	await_status(writer, status.written == 2500);
	cr_expect_str_empty(history_writer_status(writer).fault.text);
	history_writer_close(writer);
	expect_rows("SELECT count(*), sum(sent) FROM intervals", "2500|150000");
}

Test(faults, a_disk_that_is_full_from_the_start_is_a_fault_and_no_refusal)
{
	struct history_writer *writer;

	use_faulty_disk();
	disk_full = true;
	writer = open_writer();
	put_minute(writer, "a", T0);
	await_status(writer, status.errors > 0);
	cr_expect_str_eq(history_writer_status(writer).fault.text,
			 PATH ": database or disk is full");
	disk_full = false;
	await_status(writer, status.written == 1);
	expect_rows("SELECT count(*) FROM intervals", "1");

	disk_full = true;
	put_minute(writer, "a", T0 + MINUTE);
	history_writer_close(writer);
	disk_full = false;
	expect_rows("SELECT count(*) FROM intervals", "1");
}

Test(faults, a_stalled_disk_is_reported_and_blocks_nobody)
{
	struct history_writer *writer;
	struct history_status full;

	use_faulty_disk();
	writer = open_writer();
	disk_stalled = true;
	put_minute(writer, "a", T0);
	sem_wait(&stall_began);
	for (int i = 1; i < QUEUE_ROOM + 3; i++)
		put_minute(writer, "a", T0);
	put_event(writer, "a", HISTORY_DOWN, T0);
	await_status(writer, status.fault.text[0] != '\0');
	full = history_writer_status(writer);
	cr_expect_str_eq(full.fault.text, PATH ": the disk has stalled for over 3 s");
	cr_expect_eq(full.waiting, QUEUE_ROOM + 1);
	cr_expect_eq(full.lost, 3);
	history_writer_close(writer);
}

Test(faults, a_file_that_was_moved_away_is_a_fault)
{
	struct history_writer *writer = open_writer();

	cr_assert_eq(rename(PATH, "elsewhere"), 0);
	put_minute(writer, "a", T0);
	await_status(writer, status.errors > 0);
	cr_expect_str_eq(history_writer_status(writer).fault.text, PATH " was moved or deleted");
	cr_assert_eq(rename("elsewhere", PATH), 0);
	history_writer_close(writer);
	expect_rows("SELECT count(*) FROM intervals", "1");
}
