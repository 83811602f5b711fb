/* SPDX-License-Identifier: BSD-3-Clause */
#include "history/reader.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "history/row.h"
#include "history/schema.h"

int
history_read_last(const char *path, const char *sender, struct history_interval *into, size_t most,
		  struct cause *cause)
{
	static const char find[] = "SELECT id, used_from, used_until FROM senders WHERE name = ?";
	struct history_db db = {.handle = history_open_for_reading(path, cause), .path = path};
	enum {
		ID,
		EARLIEST,
		LATEST,
		FOUND
	};
	int64_t found[FOUND];
	union history_row row;
	size_t count = 0;
	int code;

	if (db.handle == NULL)
		return -EIO;
	most = MIN(most, INT_MAX);
	history_script(&db, "BEGIN");
	if (history_first(&db, history_text(history_sql(&db, find), 1, sender), found,
			  sizeof(found))) {
		while (count < most &&
		       history_row_find(&db, found[ID], found[EARLIEST], found[LATEST], &row)) {
			history_row_to(&row, &into[most - ++count]);
			found[LATEST] = row.start - 1;
		}
	}
	code = history_conclude(&db, cause);
	history_disconnect(&db);
	if (count > 0)
		memmove(into, into + most - count, count * sizeof(*into));
	return code != 0 ? -EIO : (int)count;
}
