// SPDX-License-Identifier: GPL-2.0-only
#include <uuid.h>

#include "lib/array/twins.h"
#include "lib/system/message.h"

/* A partition table, and the start of the first partition. */
#define COMPARED_SECTORS	(MESHR_MIB + MESHR_SLOT_SECTORS)
#define TRIES			3

static bool read_start(const struct disk *disk, void *data)
{
	return disk && !disk->hung && !disk_read(disk, 0, COMPARED_SECTORS, data);
}

/* One of them may be in use. A difference counts only if the first stood still meanwhile. */
static bool starts_differ(const struct disk *a, const struct disk *b)
{
	const size_t bytes = COMPARED_SECTORS * MESHR_SECTOR;
	autofree void *before = xaligned(bytes);
	autofree void *other = xaligned(bytes);
	autofree void *after = xaligned(bytes);

	for (int i = 0; i < TRIES; i++) {
		if (!read_start(a, before) || !read_start(b, other) || !memcmp(before, other, bytes) ||
		    !read_start(a, after))
			return false;
		if (!memcmp(before, after, bytes))
			return true;
	}
	return false;
}

bool twins_differ(dev_t a, dev_t b)
{
	autodisks struct disks disks = {};

	if (!device_twins(&a, &b))
		return false;
	return starts_differ(disk_open(&disks, device_node(a).text, DISK_QUIET),
			     disk_open(&disks, device_node(b).text, DISK_QUIET));
}

int twins_share_writes(const struct disk *a, const struct disk *b)
{
	autofree void *saved = xaligned(MESHR_SLOT_BYTES);
	autofree void *mark = xaligned(MESHR_SLOT_BYTES);
	autofree void *seen = xaligned(MESHR_SLOT_BYTES);
	int error;

	if (disk_read(a, MESHR_PROOF_SECTOR, MESHR_SLOT_SECTORS, saved))
		return fail("%s cannot be read", a->path);
	memcpy(mark, saved, MESHR_SLOT_BYTES);
	uuid_generate_random(mark);
	if (disk_write(a, MESHR_PROOF_SECTOR, MESHR_SLOT_SECTORS, mark))
		return -1;
	error = disk_read(b, MESHR_PROOF_SECTOR, MESHR_SLOT_SECTORS, seen);
	if (disk_write(a, MESHR_PROOF_SECTOR, MESHR_SLOT_SECTORS, saved))
		return -1;
	return error ? fail("%s cannot be read", b->path) : !memcmp(mark, seen, MESHR_SLOT_BYTES);
}
