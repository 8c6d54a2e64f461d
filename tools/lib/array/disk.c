// SPDX-License-Identifier: GPL-2.0-only
/* The target writes past the page cache, so block devices are read past it too. */
#include <fcntl.h>
#include <linux/fs.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/array/disk.h"
#include "lib/array/options.h"
#include "lib/system/device.h"
#include "lib/system/layer.h"
#include "lib/system/message.h"
#include "lib/system/signature.h"
#include "lib/system/text.h"

#define METADATA_SECTORS (mr_super_sector(1) + MR_SLOT_SECTORS)

int disk_read(const struct disk *disk, u64 sector, u32 sectors, void *data)
{
	size_t bytes = (size_t)sectors * MR_SECTOR;
	ssize_t done = pread(disk->fd, data, bytes, sector * MR_SECTOR);

	return done == bytes ? 0 : done < 0 ? -errno : -EIO;
}

static int read_member(void *context, unsigned int member, u64 sector, u32 sectors, void *data)
{
	struct disk **by_member = context;

	return by_member[member] ? disk_read(by_member[member], sector, sectors, data) : -ENODEV;
}

struct mr_reader disk_reader(struct disk **by_member)
{
	return (struct mr_reader) { read_member, by_member };
}

static void explain_busy(const char *path, dev_t dev)
{
	struct device_text user = device_user(dev);

	fail("%s is in use: %s", path, user.text[0] ? user.text : "another program has claimed it");
}

static int open_checked(const char *path, unsigned int flags, struct stat *status)
{
	int mode = O_CLOEXEC | (flags & DISK_WRITE ? O_RDWR : O_RDONLY);

	if (stat(path, status))
		return -errno;
	if (S_ISBLK(status->st_mode))
		mode |= O_DIRECT | (flags & DISK_CLAIM ? O_EXCL : 0);
	else if (!S_ISREG(status->st_mode) || !(flags & DISK_IMAGE))
		return -ENOTBLK;
	mode = open(path, mode);
	return mode < 0 ? -errno : mode;
}

static void explain_open(const char *path, int error, const struct stat *status)
{
	if (error == EBUSY)
		explain_busy(path, status->st_rdev);
	else if (error == ENOTBLK && S_ISREG(status->st_mode))
		fail("%s is a file, not a block device; attach it with 'losetup -f --show'", path);
	else if (error == ENOTBLK)
		fail("%s is not a block device", path);
	else
		fail("cannot open %s: %s", path, strerror(error));
}

static void measure(struct disk *disk, const struct stat *status)
{
	u64 bytes = status->st_size;

	disk->logical = MR_SECTOR;
	disk->physical = MR_SECTOR;
	if (S_ISBLK(status->st_mode)) {
		disk->dev = status->st_rdev;
		ioctl(disk->fd, BLKGETSIZE64, &bytes);
		ioctl(disk->fd, BLKSSZGET, &disk->logical);
		ioctl(disk->fd, BLKPBSZGET, &disk->physical);
	}
	disk->sectors = bytes / MR_SECTOR;
}

static void probe(struct disk *disk)
{
	struct mr_reader reader = disk_reader(&disk);

	if (disk->sectors < METADATA_SECTORS)
		disk->probe = (struct mr_probe) { .standing = MR_NO_SUPER, .flaw = MR_FLAW_MAGIC };
	else if (mr_probe(&reader, 0, &disk->probe))
		must_have(NULL);
}

/* libblkid cannot work with O_DIRECT. */
static void use_cache(const struct disk *disk, bool cached)
{
	int flags = fcntl(disk->fd, F_GETFL);

	if (!disk->dev)
		return;
	posix_fadvise(disk->fd, 0, 0, POSIX_FADV_DONTNEED);
	fcntl(disk->fd, F_SETFL, cached ? flags & ~O_DIRECT : flags | O_DIRECT);
}

/*
 * mkfs and its like leave the second superblock, and some leave both. So a disk with
 * their signature is no member, whatever its superblock says. But a member's data area
 * holds pieces of the volume, signatures included, so one that lies there does not count.
 */
static void disown_if_reused(struct disk *disk)
{
	const struct mr_super *super = disk->probe.super;
	u64 end = 0;

	if (disk_is_member(disk) && super->index != MR_SPARE)
		end = super->fixed.data_offset + mr_data_sectors(&super->fixed, super->volume_sectors);
	use_cache(disk, true);
	signature_find_outside(disk->fd, MR_MIB * MR_SECTOR, end * MR_SECTOR, &disk->reused_for);
	use_cache(disk, false);
	if (!disk->reused_for)
		return;
	mr_free(disk->probe.super);
	disk->probe = (struct mr_probe) { .standing = MR_NO_SUPER, .flaw = MR_FLAW_MAGIC };
}

static void add_disk(struct disks *disks, struct disk *disk)
{
	*(disks->last ? &disks->last->next : &disks->first) = disk;
	disks->last = disk;
}

struct disk *disk_open(struct disks *disks, const char *path, unsigned int flags)
{
	struct stat status = {};
	int fd = open_checked(path, flags, &status), readonly = 0;
	struct disk *disk;

	if (fd >= 0 && flags & DISK_WRITE && !ioctl(fd, BLKROGET, &readonly) && readonly) {
		close(fd);
		fd = -EROFS;
	}
	if (fd < 0) {
		if (!(flags & DISK_QUIET))
			explain_open(path, -fd, &status);
		return NULL;
	}
	disk = xcalloc(1, sizeof(*disk));
	disk->path = xstrdup(path);
	disk->fd = fd;
	measure(disk, &status);
	probe(disk);
	if (disk_has_super(disk) && (disk->probe.one_copy || flags & DISK_WRITE))
		disown_if_reused(disk);
	add_disk(disks, disk);
	return disk;
}

/* Cuts @word at its comma and returns the second path, unless it is one path as it stands. */
static char *cut_paths(char *word)
{
	char *comma = access(word, F_OK) ? strchr(word, ',') : NULL;

	if (!comma)
		return NULL;
	*comma = '\0';
	return comma + 1;
}

unsigned int drive_lookup(const char *word, dev_t devs[2])
{
	autofree char *first = xstrdup(word);
	const char *second = cut_paths(first);

	devs[0] = device_lookup(first);
	devs[1] = second ? device_lookup(second) : 0;
	return second ? 2 : 1;
}

int drive_open(struct disks *disks, const char *word, unsigned int flags, struct drive *drive)
{
	autofree char *first = xstrdup(word);
	const char *paths[2] = { first, cut_paths(first) };

	*drive = (struct drive) { .nr_paths = paths[1] ? 2 : 1 };
	if (paths[1] && (!*paths[0] || !*paths[1] || strchr(paths[1], ',')))
		return fail("'%s' is neither a device nor HPATH,VPATH", word);
	for (unsigned int i = 0; i < drive->nr_paths; i++) {
		if (!strcmp(paths[i], "-"))
			continue;
		drive->paths[i] = disk_open(disks, paths[i], flags);
		if (!drive->paths[i])
			return -1;
	}
	return drive_disk(drive) ? 0 : fail("'%s' names no device", word);
}

/* A start that was killed may leave a fault layer with nothing on it. That does not count. */
bool disk_is_held(dev_t dev)
{
	autofree dev_t *holders = NULL;
	int count = device_holders(dev, &holders);

	for (int i = 0; i < count; i++)
		if (geteuid() || !layer_owns(holders[i]) || disk_is_held(holders[i]))
			return true;
	return false;
}

void disks_scan(struct disks *disks)
{
	autofree dev_t *devs = NULL;
	int count = device_list(&devs);

	for (int i = 0; i < count; i++) {
		struct disks one = {};
		struct disk *disk;

		if (disk_is_held(devs[i]) || device_is_multipath_path(devs[i]) ||
		    (!geteuid() && layer_owns(devs[i])))
			continue;
		disk = disk_open(&one, device_node(devs[i]).text, DISK_QUIET);
		if (!disk || !disk->probe.super) {
			disks_free(&one);
			continue;
		}
		add_disk(disks, disk);
	}
}

void disks_close(struct disks *disks)
{
	struct disk *disk;

	for_each_disk(disk, disks)
		close_descriptor(&disk->fd);
}

void disks_free(struct disks *disks)
{
	disks_close(disks);
	while (disks->first) {
		struct disk *disk = disks->first;

		disks->first = disk->next;
		mr_free(disk->probe.super);
		free(disk->reused_for);
		free(disk->path);
		free(disk);
	}
	disks->last = NULL;
}

bool disk_is_of(const struct disk *disk, const char *uuid)
{
	return disk_is_member(disk) && !strcmp(uuid_text(disk->probe.super->uuid).text, uuid);
}

struct stored_name super_name(const struct mr_super *super)
{
	autofree char *safe = text_escaped(super->name, "");
	struct stored_name name;

	snprintf(name.text, sizeof(name.text), "%s", safe);
	return name;
}

bool disk_has_super(const struct disk *disk)
{
	return disk->probe.super || disk->probe.flaw != MR_FLAW_MAGIC;
}

char *disk_describe(const struct disk *disk)
{
	const struct mr_super *super = disk->probe.super;

	if (disk->reused_for)
		return xasprintf("has left its array, and now holds %s", disk->reused_for);
	if (disk->probe.standing == MR_UNREADABLE)
		return xstrdup("cannot be read");
	if (disk->probe.standing == MR_BLANK)
		return xstrdup("is blank");
	if (!disk_has_super(disk))
		return xstrdup("has no meshraid superblock");
	if (!super)
		return xasprintf("has a meshraid superblock that %s", mr_flaw_text(disk->probe.flaw));
	if (super->incompatible)
		return xasprintf("belongs to the array '%s' (%s), which needs a newer release for the feature '%s' (flags %#llx)",
				 super_name(super).text, uuid_text(super->uuid).text,
				 super->feature_names, super->incompatible);
	if (super->index == MR_SPARE)
		return xasprintf("is a spare of the array '%s' (%s)", super_name(super).text,
				 uuid_text(super->uuid).text);
	return xasprintf("is member D%u of the array '%s' (%s)", super->index,
			 super_name(super).text, uuid_text(super->uuid).text);
}

struct device_text disk_identity(const struct disk *disk)
{
	struct stat status;

	if (disk->dev)
		return device_identity(disk->dev);
	return stat(disk->path, &status) ? (struct device_text) {} : file_identity(&status, 0);
}

bool disk_same(const struct disk *a, const struct disk *b)
{
	return !strcmp(disk_identity(a).text, disk_identity(b).text);
}

int disk_signature(struct disk *disk, char **phrase)
{
	int found;

	use_cache(disk, true);
	found = signature_find(disk->fd, phrase);
	use_cache(disk, false);
	disk->no_signature = !found;
	return found < 0 ? fail("%s cannot be read, so its content is unknown", disk->path) : found;
}

static int write_failed(const struct disk *disk)
{
	return fail("cannot write to %s: %s", disk->path, strerror(errno ?: EIO));
}

static int write_durably(const struct disk *disk, u64 sector, u32 sectors, const void *data)
{
	size_t bytes = (size_t)sectors * MR_SECTOR;

	errno = 0;
	if (pwrite(disk->fd, data, bytes, sector * MR_SECTOR) != bytes || fdatasync(disk->fd))
		return write_failed(disk);
	return 0;
}

int disk_make_blank(const struct disk *disk)
{
	autofree void *zeros = NULL;
	int result;

	use_cache(disk, true);
	result = !disk->no_signature && signature_erase(disk->fd) ? write_failed(disk) : 0;
	use_cache(disk, false);
	if (result || disk->probe.standing == MR_BLANK)
		return result;
	zeros = xaligned(MR_MIB * MR_SECTOR);
	return write_durably(disk, mr_super_sector(1), MR_SLOT_SECTORS, zeros) ?:
	       write_durably(disk, 0, MR_MIB, zeros);
}

int disk_make_spare(const struct disk *disk, const struct mr_super *array)
{
	autofree void *block = xaligned(MR_SLOT_BYTES);

	if (disk_make_blank(disk))
		return -1;
	mr_super_encode(array, 0, block);
	for (unsigned int slot = 0; slot < 2; slot++) {
		mr_super_readdress(block, MR_SPARE, slot);
		if (write_durably(disk, mr_super_sector(slot), MR_SLOT_SECTORS, block))
			return -1;
	}
	return 0;
}
