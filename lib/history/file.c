/* SPDX-License-Identifier: BSD-3-Clause */
#include "history/file.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "history/schema.h"
#include "wire/bytes.h"

#define BUSY_PATIENCE_MS 500

/* From "Database File Format" in SQLite's manual. */
#define HEADER_MAGIC "SQLite format 3"
#define HEADER_USER_VERSION 60
#define HEADER_APPLICATION_ID 68
#define HEADER_SIZE 100

/*
 * Closing any descriptor of a file drops all of the process's POSIX locks on it, and SQLite relies
 * on those. So a file that this process writes must be recognised without opening it.
 */
static LIST_HEAD(, history_file) held = LIST_HEAD_INITIALIZER(held);
static pthread_mutex_t held_mutex = PTHREAD_MUTEX_INITIALIZER;

static bool
is_held(const struct stat *status)
{
	const struct history_file *file;
	bool found = false;

	pthread_mutex_lock(&held_mutex);
	LIST_FOREACH(file, &held, among_held)
		found |= file->device == status->st_dev && file->inode == status->st_ino;
	pthread_mutex_unlock(&held_mutex);
	return found;
}

/* SQLite would recover a stranger's journal, or put files beside it, merely to look. */
static int
check_header(int fd, const char *path, struct cause *cause)
{
	uint8_t header[HEADER_SIZE] = {0};
	const ssize_t size = pread(fd, header, sizeof(header), 0);

	if (size < 0)
		return cause_set(cause, EIO, "%s: %s", path, strerror(errno));
	if (size == 0)
		return 0;
	if (memcmp(header, HEADER_MAGIC, sizeof(HEADER_MAGIC)) != 0)
		return history_check_version(path, 0, 0, cause);
	return history_check_version(path, load_be32(header + HEADER_APPLICATION_ID),
				     load_be32(header + HEADER_USER_VERSION), cause);
}

static int
in_use(const char *path, struct cause *cause)
{
	return cause_set(cause, EBUSY, "%s is in use by another writer", path);
}

static int
take_lock(struct history_file *file, const char *path, struct cause *cause)
{
	struct stat status;
	int rc;

	if (stat(path, &status) == 0) {
		if (!S_ISREG(status.st_mode))
			return cause_set(cause, EINVAL, "%s is not a regular file", path);
		if (is_held(&status))
			return in_use(path, cause);
	}
	file->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0644);
	if (file->lock < 0)
		return cause_set(cause, EIO, "%s: %s", path, strerror(errno));
	if (fstat(file->lock, &status) < 0 || flock(file->lock, LOCK_EX | LOCK_NB) < 0)
		rc = errno == EWOULDBLOCK ? in_use(path, cause)
					  : cause_set(cause, EIO, "%s: %s", path, strerror(errno));
	else
		rc = check_header(file->lock, path, cause);
	if (rc < 0) {
		close(file->lock);
		return rc;
	}
	file->device = status.st_dev;
	file->inode = status.st_ino;
	pthread_mutex_lock(&held_mutex);
	LIST_INSERT_HEAD(&held, file, among_held);
	pthread_mutex_unlock(&held_mutex);
	return 0;
}

static void
release(struct history_file *file)
{
	history_disconnect(&file->db);
	close(file->lock);
	pthread_mutex_lock(&held_mutex);
	LIST_REMOVE(file, among_held);
	pthread_mutex_unlock(&held_mutex);
}

static void
create_tables(struct history_db *db)
{
	char header[96];

	snprintf(header, sizeof(header), "PRAGMA application_id = %d; PRAGMA user_version = %d",
		 HISTORY_APPLICATION_ID, HISTORY_VERSION);
	history_script(db, "BEGIN IMMEDIATE");
	history_script(db, header);
	history_script(db, history_schema);
	history_script(db, "COMMIT");
}

/* Each step may be repeated, as a full disk or a reader can stop any of them. */
static void
make_ready(struct history_file *file)
{
	struct history_db *db = &file->db;
	int64_t version = 0;

	history_get(db, &version, "PRAGMA user_version");
	if (version == 0)
		create_tables(db);
	/* A later version's mark may be only in the log, where check_header() does not see it. */
	else if (history_check_version(db->path, HISTORY_APPLICATION_ID, version, &db->cause) < 0)
		db->failed = SQLITE_NOTADB;
	history_script(db, "PRAGMA journal_mode = WAL;"
			   "PRAGMA synchronous = NORMAL;"
			   "PRAGMA journal_size_limit = 8388608;"
			   "PRAGMA cache_size = -16384;"
			   "PRAGMA secure_delete = OFF;"
			   "PRAGMA temp_store = MEMORY;"
			   "CREATE TEMP TABLE IF NOT EXISTS described (id INTEGER PRIMARY KEY);"
			   /* The last writer was killed during these. */
			   "UPDATE outages SET open = 0 WHERE open");
	file->ready = !db->failed;
}

int
history_file_open(struct history_file *file, const char *path, struct cause *cause)
{
	struct history_db *db = &file->db;
	int rc;

	*file = (struct history_file){0};
	rc = take_lock(file, path, cause);
	if (rc < 0)
		return rc;
	db->path = path;
	if (history_connect(path, SQLITE_OPEN_READWRITE, &db->handle) != SQLITE_OK) {
		rc = history_failure(db->handle, path, cause);
	} else {
		sqlite3_busy_timeout(db->handle, BUSY_PATIENCE_MS);
		/* A reader that may not write to the folder cannot make the log's files itself. */
		sqlite3_db_config(db->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
		make_ready(file);
		rc = history_conclude(db, cause);
		rc = rc == 0 || rc == SQLITE_FULL || rc == SQLITE_IOERR || rc == SQLITE_BUSY ? 0
											     : -EIO;
	}
	if (rc < 0)
		release(file);
	return rc;
}

void
history_file_close(struct history_file *file)
{
	/* This leaves one file that can be copied. If a reader prevents it, the log stays. */
	if (file->ready)
		history_script(&file->db, "PRAGMA wal_checkpoint; PRAGMA journal_mode = DELETE");
	release(file);
}

void
history_file_begin(struct history_file *file)
{
	struct history_db *db = &file->db;
	int moved = 0;

	/* SQLite would go on writing to a file that nobody can open. */
	sqlite3_file_control(db->handle, "main", SQLITE_FCNTL_HAS_MOVED, &moved);
	if (moved) {
		db->failed = SQLITE_READONLY;
		cause_write(&db->cause, "%s was moved or deleted", db->path);
	} else if (!file->ready) {
		make_ready(file);
	}
	history_script(db, "BEGIN IMMEDIATE");
}

int
history_file_end(struct history_file *file, struct cause *cause)
{
	const int code = history_conclude(&file->db, cause);

	/* Once the log has been copied into the file, its room can be used again. */
	if (code == SQLITE_FULL || code == SQLITE_IOERR)
		sqlite3_wal_checkpoint(file->db.handle, NULL);
	return code == 0 ? 0 : -EIO;
}
