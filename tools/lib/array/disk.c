// SPDX-License-Identifier: GPL-2.0-only
/* The target writes past the page cache, so block devices are read past it too. */
#include <fcntl.h>
#include <linux/blkpg.h>
#include <linux/fs.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/growth.h"
#include "lib/array/disk.h"
#include "lib/array/hang.h"
#include "lib/array/knock.h"
#include "lib/array/options.h"
#include "lib/system/device.h"
#include "lib/system/layer.h"
#include "lib/system/message.h"
#include "lib/system/signature.h"
#include "lib/system/text.h"

#define ZONED_PHRASE "is a host-managed zoned disk, which cannot be written in place as a member must be"
#define METADATA_SECTORS (meshr_super_sector(1) + MESHR_SLOT_SECTORS)

int disk_read(const struct disk *disk, u64 sector, u32 sectors, void *data)
{
	size_t bytes = (size_t)sectors * MESHR_SECTOR;
	ssize_t done = pread(disk->fd, data, bytes, sector * MESHR_SECTOR);

	return done == bytes ? 0 : done < 0 ? -errno : -EIO;
}

static int read_member(void *context, unsigned int member, u64 sector, u32 sectors, void *data)
{
	struct disk **by_member = context;

	return by_member[member] ? disk_read(by_member[member], sector, sectors, data) : -ENODEV;
}

struct meshr_reader disk_reader(struct disk **by_member)
{
	return (struct meshr_reader) { read_member, by_member };
}

static void explain_busy(const char *path, dev_t dev)
{
	struct device_text user = device_user(dev);

	fail("%s is in use: %s", path, user.text[0] ? user.text : "another program has claimed it");
}

static void explain_open(const char *path, int error, const struct stat *status)
{
	if (error == EBUSY)
		explain_busy(path, status->st_rdev);
	else if (error == ETIMEDOUT)
		fail("%s does not answer", path);
	else if (error == EROFS && S_ISBLK(status->st_mode))
		fail("%s is read-only, so it is not written; see 'blockdev --setrw', or its write protection",
		     path);
	else if (error == EMEDIUMTYPE)
		fail("%s %s", path, ZONED_PHRASE);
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

	disk->logical = MESHR_SECTOR;
	disk->physical = MESHR_SECTOR;
	if (S_ISBLK(status->st_mode)) {
		disk->dev = status->st_rdev;
		ioctl(disk->fd, BLKGETSIZE64, &bytes);
		ioctl(disk->fd, BLKSSZGET, &disk->logical);
		ioctl(disk->fd, BLKPBSZGET, &disk->physical);
	}
	disk->sectors = bytes / MESHR_SECTOR;
}

static void probe(struct disk *disk)
{
	struct meshr_reader reader = disk_reader(&disk);

	if (disk->sectors < METADATA_SECTORS)
		disk->probe = (struct meshr_probe){ .standing = MESHR_NO_SUPER,
						    .flaw = MESHR_FLAW_MAGIC };
	else if (meshr_probe(&reader, 0, &disk->probe))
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

static void look_for_reuse(struct disk *disk)
{
	use_cache(disk, true);
	disk->reuse = reuse_judge(disk->fd, &disk->probe, &disk->reused_for);
	use_cache(disk, false);
}

/* To look for signatures takes many reads, and nobody else can have claimed such a disk. */
static bool is_in_an_array(const struct disk *disk)
{
	autofree dev_t *holders = NULL;

	return disk->dev && device_holders(disk->dev, &holders) &&
	       !strncmp(device_attribute(*holders, "dm/uuid").text, DM_UUID_PREFIX,
			strlen(DM_UUID_PREFIX));
}

void disk_reinstate(struct disk *disk)
{
	disk->probe = disk->former;
	disk->former.super = NULL;
	free(disk->reused_for);
	disk->reused_for = NULL;
}

static void add_disk(struct disks *disks, struct disk *disk)
{
	*(disks->last ? &disks->last->next : &disks->first) = disk;
	disks->last = disk;
}

/* Everything that touches the disk, and so may hang. Returns 0 or -errno. */
static int open_and_probe(struct disk *disk, const char *path, unsigned int flags)
{
	int mode = O_CLOEXEC | (flags & DISK_WRITE ? O_RDWR : O_RDONLY);
	struct stat status;

	if (stat(path, &status))
		return -errno;
	if (S_ISBLK(status.st_mode))
		mode |= O_DIRECT | (flags & DISK_CLAIM ? O_EXCL : 0);
	disk->fd = open(path, mode);
	if (disk->fd < 0)
		return -errno;
	measure(disk, &status);
	probe(disk);
	if (disk_has_super(disk) && (disk->probe.one_copy || flags & DISK_WRITE || !is_in_an_array(disk)))
		look_for_reuse(disk);
	return 0;
}

/* What a worker has found. The pointers in @disk say only which of the rest is there. */
struct findings {
	int error;
	struct disk disk;
	char reused_for[1024];
	size_t super_size;
	u8 super[];
};

static size_t probe_in_worker(const char *path, unsigned int flags, void *answer, int *fd)
{
	struct findings *found = answer;
	struct disk *disk = &found->disk;

	disk->fd = -1;
	found->error = open_and_probe(disk, path, flags);
	*fd = disk->fd;
	if (disk->probe.super) {
		found->super_size = meshr_super_size(disk->probe.super->members);
		memcpy(found->super, disk->probe.super, found->super_size);
	}
	snprintf(found->reused_for, sizeof(found->reused_for), "%s", disk->reused_for ?: "");
	meshr_free(disk->probe.super);
	free(disk->reused_for);
	return sizeof(*found) + found->super_size;
}

static struct meshr_super *copy_super(const void *super, size_t size)
{
	return memcpy(must_have(meshr_alloc(size)), super, size);
}

static int probe_device(struct disk *disk, const char *path, dev_t dev, unsigned int flags)
{
	const size_t room = sizeof(struct findings) + meshr_super_size(MESHR_MAX_MEMBERS);
	autofree struct findings *found = xcalloc(1, room);
	struct question question = { probe_in_worker, path, flags, dev, found, room };
	int answered = hang_ask(&question);

	if (answered < 0)
		return -ECHILD;
	if (answered && found->error)
		return found->error;
	if (!answered) {
		*disk = (struct disk) {
			.fd = -1,
			.dev = dev,
			.sectors = device_sectors(dev),
			.probe = { .standing = MESHR_UNREADABLE, .flaw = MESHR_FLAW_MAGIC },
			.hung = true,
		};
		return flags & (DISK_WRITE | DISK_CLAIM) ? -ETIMEDOUT : 0;
	}
	*disk = found->disk;
	disk->fd = question.fd;
	if (disk->reused_for)
		disk->reused_for = xstrdup(found->reused_for);
	if (found->super_size)
		disk->probe.super = copy_super(found->super, found->super_size);
	return 0;
}

static int open_any(struct disk *disk, const char *path, unsigned int flags, struct stat *status)
{
	if (stat(path, status))
		return -errno;
	if (S_ISREG(status->st_mode) && flags & DISK_IMAGE)
		return open_and_probe(disk, path, flags);
	if (!S_ISBLK(status->st_mode))
		return -ENOTBLK;
	/* The kernel lets a read-only device be opened for writing. */
	if (flags & DISK_WRITE && device_is_readonly(status->st_rdev))
		return -EROFS;
	if (flags & DISK_WRITE && device_is_zoned(status->st_rdev))
		return -EMEDIUMTYPE;
	return probe_device(disk, path, status->st_rdev, flags);
}

struct disk *disk_open(struct disks *disks, const char *path, unsigned int flags)
{
	struct disk *disk = xcalloc(1, sizeof(*disk));
	struct stat status = {};
	int error = open_any(disk, path, flags, &status);

	if (error) {
		if (!(flags & DISK_QUIET))
			explain_open(path, -error, &status);
		free(disk);
		return NULL;
	}
	if (disk->reused_for) {
		disk->former = disk->probe;
		disk->probe = (struct meshr_probe) { MESHR_NO_SUPER, MESHR_FLAW_MAGIC };
	}
	disk->path = xstrdup(path);
	add_disk(disks, disk);
	return disk;
}

const char *disk_obstacle(const struct disk *disk, bool writable)
{
	if (disk->hung)
		return "does not answer";
	if (disk->dev && device_is_zoned(disk->dev))
		return ZONED_PHRASE;
	if (disk->dev && writable && device_is_readonly(disk->dev))
		return "is read-only; 'blockdev --setrw' may change that, and --readonly can use it";
	return NULL;
}

void disk_warn_of_blocks(const struct disk *disk, const struct meshr_layout_info *fixed)
{
	if (disk->physical > fixed->unit * MESHR_SECTOR)
		warning("%s has physical blocks of %u bytes, but the array writes units of %u. That is slower, and a power cut in a write may damage the rest of its block",
			disk->path, disk->physical, fixed->unit * MESHR_SECTOR);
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

void drives_knock(char *const *words, unsigned int count)
{
	autofree dev_t *devs = xcalloc(2 * count, sizeof(*devs));

	for (unsigned int i = 0; i < count; i++)
		drive_lookup(words[i], &devs[2 * i]);
	hang_knock(devs, 2 * count);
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

static bool is_worth_scanning(dev_t dev)
{
	return !device_is_multipath_path(dev) && (geteuid() || !layer_owns(dev)) &&
	       !rests_on_held_up_array(dev);
}

static void scan(struct disks *disks, bool held_too)
{
	autofree dev_t *devs = NULL;
	int count = device_list(&devs), wanted = 0;

	for (int i = 0; i < count; i++)
		if ((held_too || !disk_is_held(devs[i])) && is_worth_scanning(devs[i]))
			devs[wanted++] = devs[i];
	hang_knock(devs, wanted);
	for (int i = 0; i < wanted; i++) {
		struct disks one = {};
		struct disk *disk = disk_open(&one, device_node(devs[i]).text, DISK_QUIET);

		if (disk && (disk->probe.super || disk->former.super || disk->hung))
			add_disk(disks, disk);
		else
			disks_free(&one);
	}
}

void disks_scan(struct disks *disks)
{
	scan(disks, false);
}

void disks_scan_all(struct disks *disks)
{
	scan(disks, true);
}

void disks_warn_of_hung(const struct disks *disks)
{
	const struct disk *disk;

	for_each_disk(disk, disks)
		if (disk->hung)
			warning("passing over %s: it does not answer", disk->path);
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
		meshr_free(disk->probe.super);
		meshr_free(disk->as_read);
		meshr_free(disk->former.super);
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

static void recast(struct disk *disk, const struct meshr_shape *shape)
{
	struct meshr_super *original = disk->as_read ?: disk->probe.super;

	if (disk->as_read)
		meshr_free(disk->probe.super);
	disk->probe.super = original;
	disk->as_read = NULL;
	if (meshr_shape_equal(&original->fixed.shape, shape))
		return;
	disk->as_read = original;
	disk->probe.super = copy_super(original, meshr_super_size(original->members));
	if (meshr_probe_recast(&disk->probe, shape))
		must_have(NULL);
}

void disk_align(struct disk *disk, const struct meshr_super *array)
{
	const struct meshr_super *super = disk->probe.super;

	if (!disk_is_member(disk) || memcmp(super->uuid, array->uuid, MESHR_UUID_BYTES))
		return;
	if (!meshr_shape_equal(&super->fixed.shape, &array->fixed.shape))
		recast(disk, &array->fixed.shape);
	super = disk->probe.super;
	disk->admitted = super->promise && meshr_holds_slot(array, super);
	disk->heir = super->promise && meshr_is_heir(array, super);
}

int slot_in_shape(unsigned int slot, const struct meshr_shape *from, const struct meshr_shape *to)
{
	return slot != MESHR_SPARE && from->axes == to->axes ? meshr_renumber(from, to, slot) : -1;
}

struct stored_name super_name(const struct meshr_super *super)
{
	autofree char *safe = text_escaped(super->name, "");
	struct stored_name name;

	snprintf(name.text, sizeof(name.text), "%s", safe);
	return name;
}

u64 super_member_sectors(const struct meshr_super *super)
{
	const u64 data = meshr_data_sectors(&super->fixed, super->volume_sectors);

	return meshr_max(meshr_member_sectors(&super->fixed, &super->used, data), MESHR_MIN_MEMBER);
}

bool disk_has_super(const struct disk *disk)
{
	return disk->probe.super || disk->probe.flaw != MESHR_FLAW_MAGIC;
}

char *disk_describe(const struct disk *disk)
{
	const struct meshr_super *super = disk->probe.super;

	if (disk->reused_for)
		return xasprintf("has left its array, and now holds %s", disk->reused_for);
	if (disk->probe.standing == MESHR_UNREADABLE)
		return xstrdup(disk->hung ? "does not answer" : "cannot be read");
	if (disk->probe.standing == MESHR_BLANK)
		return xstrdup("is blank");
	if (!disk_has_super(disk))
		return xstrdup("has no meshraid superblock");
	if (!super)
		return xasprintf("has a meshraid superblock that %s", meshr_flaw_text(disk->probe.flaw));
	if (super->incompatible)
		return xasprintf("belongs to the array '%s' (%s), which needs a newer release for the feature '%s' (flags %#llx)",
				 super_name(super).text, uuid_text(super->uuid).text,
				 super->feature_names, super->incompatible);
	if (disk_is_released(disk))
		return xasprintf("was member D%u of the array '%s' (%s), until it was replaced",
				 super->index, super_name(super).text, uuid_text(super->uuid).text);
	if (super->promise)
		return xasprintf("is a spare of the array '%s' (%s), chosen to become D%u",
				 super_name(super).text, uuid_text(super->uuid).text, disk_slot(disk));
	if (super->index == MESHR_SPARE)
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

/* A running array changes the token between two reads, so there it does not count. */
static bool supers_differ(const struct disk *a, const struct disk *b)
{
	const struct meshr_super *sa = a->probe.super, *sb = b->probe.super;

	if (a->probe.standing == MESHR_UNREADABLE || b->probe.standing == MESHR_UNREADABLE)
		return false;
	if (!sa || !sb)
		return sa != sb;
	return memcmp(sa->uuid, sb->uuid, MESHR_UUID_BYTES) || sa->index != sb->index ||
	       (sa->token != sb->token && !disk_is_held(a->dev) && !disk_is_held(b->dev));
}

bool disk_same(const struct disk *a, const struct disk *b)
{
	dev_t a_disk = a->dev, b_disk = b->dev;

	return !strcmp(disk_identity(a).text, disk_identity(b).text) &&
	       !(a->dev && b->dev && device_twins(&a_disk, &b_disk) && supers_differ(a, b));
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

int disk_write_cached(const struct disk *disk, u64 sector, u32 sectors, const void *data)
{
	size_t bytes = (size_t)sectors * MESHR_SECTOR;

	errno = 0;
	return pwrite(disk->fd, data, bytes, sector * MESHR_SECTOR) == bytes ? 0 : write_failed(disk);
}

int disk_flush(const struct disk *disk)
{
	return fdatasync(disk->fd) ? write_failed(disk) : 0;
}

int disk_write(const struct disk *disk, u64 sector, u32 sectors, const void *data)
{
	return disk_write_cached(disk, sector, sectors, data) ?: disk_flush(disk);
}

int disk_erase_leftovers(const struct disk *disk)
{
	int result;

	if (disk->reuse != REUSE_LEFTOVER)
		return 0;
	use_cache(disk, true);
	result = reuse_erase_leftovers(disk->fd, &disk->probe) ? write_failed(disk) : 0;
	use_cache(disk, false);
	return result;
}

int disk_make_blank(const struct disk *disk)
{
	autofree void *zeros = NULL;
	int result;

	use_cache(disk, true);
	result = !disk->no_signature && signature_erase(disk->fd) ? write_failed(disk) : 0;
	use_cache(disk, false);
	if (result || disk->probe.standing == MESHR_BLANK)
		return result;
	zeros = xaligned(MESHR_MIB * MESHR_SECTOR);
	return disk_write(disk, meshr_super_sector(1), MESHR_SLOT_SECTORS, zeros) ?:
	       disk_write(disk, 0, MESHR_MIB, zeros);
}

int disk_make_spare(const struct disk *disk, const struct meshr_super *array)
{
	autofree struct meshr_super *super = xcalloc(1, meshr_super_size(array->members));
	autofree void *block = xaligned(MESHR_SLOT_BYTES);

	if (disk_make_blank(disk))
		return -1;
	/* A token of its own tells it from another spare with the same WWID. */
	memcpy(super, array, meshr_super_size(array->members));
	if (getrandom(&super->token, sizeof(super->token), 0) < 0)
		return fail("cannot draw a random number: %s", strerror(errno));
	meshr_super_encode(super, 0, block);
	for (unsigned int slot = 0; slot < 2; slot++) {
		meshr_super_readdress(block, MESHR_SPARE, slot);
		if (disk_write(disk, meshr_super_sector(slot), MESHR_SLOT_SECTORS, block))
			return -1;
	}
	return 0;
}

/* To read the table again would miss a device that is never scanned, and got them from partx. */
static void drop_partitions(const struct disk *disk)
{
	autofree dev_t *partitions = NULL;
	int count = device_partitions(disk->dev, &partitions);

	for (int i = 0; i < count; i++) {
		struct blkpg_partition partition = { .pno = device_number(partitions[i], "partition") };
		struct blkpg_ioctl_arg request = { BLKPG_DEL_PARTITION, 0, sizeof(partition), &partition };

		if (ioctl(disk->fd, BLKPG, &request) && errno != ENXIO)
			warning("the kernel still shows %s (%s); writing to it would damage %s",
				device_name(partitions[i]).text, strerror(errno), disk->path);
	}
}

void drive_drop_partitions(const struct drive *drive)
{
	for (unsigned int p = 0; p < drive->nr_paths; p++)
		if (drive->paths[p] && drive->paths[p]->dev)
			drop_partitions(drive->paths[p]);
}
