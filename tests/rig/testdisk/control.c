// SPDX-License-Identifier: GPL-2.0-only
/*
 * Test disks are driven through /sys/kernel/debug/testdisk, so that a shell needs no process for
 * it. Write "<name>[,<name>...] <command>" or "all <command>" to the file "control". Ranges are
 * "<sector> <sectors>".
 *
 * Faults
 *   dead                    Every request fails. The cache is kept.
 *   dead-after <n>          The same, from the nth request from now.
 *   read-errors [<range>]   Reads fail, everywhere or in the one range. Writing does not help.
 *   write-errors [<range>]  Writes fail and change nothing.
 *   flush-errors            Flushes fail.
 *   bad <range>             A medium error on reading, until the sector is written. Adds up.
 *   hang [<range>]          Requests are held: all, or those that meet the range.
 *   release                 They are served.
 *   ignore-fua [<range>]    FUA writes stay in the cache.
 *   ignore-flush            Flushes succeed and do nothing.
 *   ok                      Ends all of the above.
 * Power
 *   off                     The disks lose power at one instant. Every request fails.
 *   cut-after <n>           The same, at the nth write or flush to any of them. There is one fuse.
 *   on                      Restores power, or calls off the cut. Each write that was unflushed or
 *                           in flight has been kept, dropped or torn.
 *   tear blocks             A tear may leave a physical block as garbage. The default.
 *   tear metadata           Only below the split.
 *   tear sectors            A tear leaves each logical block old or new.
 *   tear drop               All such writes are dropped.
 * Content
 *   corrupt <range>         Garbage, with no error.
 *   wipe                    All zero again.
 *   copy <name>             The content of another disk.
 * Timing
 *   async <percent>         So many requests are served by a worker, in any order. Default 10.
 *   stall <percent> <ms>    So many are served that much later.
 *   seed <n>                For all chance. Mixed with the disk's name.
 * Counting
 *   split <sector>          Requests that start below it count as meta_*. Default 0.
 *   reset                   Zeroes the counters.
 *
 * The file of each disk's name reads as one line of key=value: reads, read_bytes, writes,
 * write_bytes, the same four with meta_ in front, flushes, fuas, errors (requests that failed),
 * held (by hang), cached (unflushed pages), dead and off (0 or 1).
 */
#include <linux/debugfs.h>
#include <linux/jhash.h>
#include <linux/module.h>
#include <linux/seq_file.h>
#include <linux/slab.h>

#include "disk.h"

#define MAX_LINE	8192
#define MAX_BAD_SECTORS	SZ_4M

enum td_verb {
	DEAD, DEAD_AFTER, READ_ERRORS, WRITE_ERRORS, FLUSH_ERRORS, BAD, HANG, RELEASE, IGNORE_FUA,
	IGNORE_FLUSH, OK, OFF, CUT_AFTER, ON, TEAR, CORRUPT, WIPE, COPY, ASYNC, STALL, SEED, SPLIT,
	RESET,
};

/* Each takes the argument counts whose bits are set. */
static const struct {
	const char *name;
	unsigned int counts;
} verbs[] = {
	[DEAD] = { "dead", BIT(0) },
	[DEAD_AFTER] = { "dead-after", BIT(1) },
	[READ_ERRORS] = { "read-errors", BIT(0) | BIT(2) },
	[WRITE_ERRORS] = { "write-errors", BIT(0) | BIT(2) },
	[FLUSH_ERRORS] = { "flush-errors", BIT(0) },
	[BAD] = { "bad", BIT(2) },
	[HANG] = { "hang", BIT(0) | BIT(2) },
	[RELEASE] = { "release", BIT(0) },
	[IGNORE_FUA] = { "ignore-fua", BIT(0) | BIT(2) },
	[IGNORE_FLUSH] = { "ignore-flush", BIT(0) },
	[OK] = { "ok", BIT(0) },
	[OFF] = { "off", BIT(0) },
	[CUT_AFTER] = { "cut-after", BIT(1) },
	[ON] = { "on", BIT(0) },
	[TEAR] = { "tear", BIT(1) },
	[CORRUPT] = { "corrupt", BIT(2) },
	[WIPE] = { "wipe", BIT(0) },
	[COPY] = { "copy", BIT(1) },
	[ASYNC] = { "async", BIT(1) },
	[STALL] = { "stall", BIT(2) },
	[SEED] = { "seed", BIT(1) },
	[SPLIT] = { "split", BIT(1) },
	[RESET] = { "reset", BIT(0) },
};

static const char *const tears[] = {
	[TD_TEAR_BLOCKS] = "blocks",
	[TD_TEAR_METADATA] = "metadata",
	[TD_TEAR_SECTORS] = "sectors",
	[TD_TEAR_DROP] = "drop",
};

struct td_command {
	const char *names;
	enum td_verb verb;
	unsigned int count;
	u64 number[2];
	struct td_disk *source;
};

static DEFINE_MUTEX(disks_lock);
static LIST_HEAD(disks);
static struct dentry *directory;

static struct td_disk *find_disk(const char *name, size_t length)
{
	struct td_disk *disk;

	list_for_each_entry(disk, &disks, link)
		if (strlen(disk->name) == length && !memcmp(disk->name, name, length))
			return disk;
	return NULL;
}

static void seed_disk(struct td_disk *disk, u64 seed)
{
	prandom_seed_state(&disk->random, jhash(disk->name, strlen(disk->name), seed ^ seed >> 32));
}

static void set_range(struct td_range *range, const struct td_command *command)
{
	range->start = command->number[0];
	range->end = command->count ? command->number[0] + command->number[1] : U64_MAX;
}

static void copy_disk(struct td_disk *disk, struct td_disk *source)
{
	mutex_lock_nested(&source->lock, SINGLE_DEPTH_NESTING);
	td_store_copy(&disk->store, &source->store);
	mutex_unlock(&source->lock);
}

static void apply(struct td_disk *disk, const struct td_command *command)
{
	u64 first = command->number[0], second = command->number[1];

	switch (command->verb) {
	case DEAD:
		disk->faults.dead = true;
		break;
	case DEAD_AFTER:
		disk->faults.dead_after = first;
		break;
	case READ_ERRORS:
		set_range(&disk->faults.errors[READ], command);
		break;
	case WRITE_ERRORS:
		set_range(&disk->faults.errors[WRITE], command);
		break;
	case FLUSH_ERRORS:
		disk->faults.flush_errors = true;
		break;
	case BAD:
		td_store_mark_bad(&disk->store, first, second);
		break;
	case HANG:
		disk->hung = true;
		set_range(&disk->hang, command);
		break;
	case IGNORE_FUA:
		set_range(&disk->faults.ignore_fua, command);
		break;
	case IGNORE_FLUSH:
		disk->faults.ignore_flush = true;
		break;
	case OK:
		memset(&disk->faults, 0, sizeof(disk->faults));
		td_store_clear_bad(&disk->store);
		fallthrough;
	case RELEASE:
		td_release(disk);
		break;
	case OFF:
	case CUT_AFTER:
		disk->on_fuse = true;
		break;
	case ON:
		td_power_on(disk);
		break;
	case TEAR:
		disk->tear = first;
		break;
	case CORRUPT:
		td_store_corrupt(&disk->store, first, second, &disk->random);
		break;
	case WIPE:
		td_store_wipe(&disk->store);
		break;
	case COPY:
		copy_disk(disk, command->source);
		break;
	case ASYNC:
		disk->async_percent = first;
		break;
	case STALL:
		disk->stall_percent = first;
		disk->stall_ms = second;
		break;
	case SEED:
		seed_disk(disk, first);
		break;
	case SPLIT:
		disk->split = first;
		break;
	case RESET:
		memset(&disk->counters, 0, sizeof(disk->counters));
		break;
	}
}

static int validate(struct td_disk *disk, const struct td_command *command)
{
	u64 first = command->number[0], second = command->number[1];

	switch (command->verb) {
	case BAD:
	case CORRUPT:
		if (first > disk->sectors || second > disk->sectors - first)
			return -ERANGE;
		return second > MAX_BAD_SECTORS ? -E2BIG : 0;
	case ASYNC:
	case STALL:
		return first > 100 ? -ERANGE : 0;
	case DEAD_AFTER:
	case CUT_AFTER:
		return first && first < S64_MAX ? 0 : -ERANGE;
	case COPY:
		return disk == command->source ? -EINVAL : 0;
	default:
		return 0;
	}
}

static int apply_locked(struct td_disk *disk, const struct td_command *command)
{
	mutex_lock(&disk->lock);
	apply(disk, command);
	mutex_unlock(&disk->lock);
	return 0;
}

static int for_named_disks(const struct td_command *command,
			   int (*visit)(struct td_disk *, const struct td_command *))
{
	const char *name = command->names;
	struct td_disk *disk;
	int error = 0;

	if (!strcmp(name, "all")) {
		list_for_each_entry(disk, &disks, link)
			error = error ?: visit(disk, command);
		return error;
	}
	while (*name && !error) {
		size_t length = strcspn(name, ",");

		disk = find_disk(name, length);
		error = disk ? visit(disk, command) : -ENODEV;
		name += length + (name[length] == ',');
	}
	return error;
}

/* Disks that the old fuse has cut stay off; the others are taken off it. */
static void replace_fuse(void)
{
	struct td_disk *disk;

	list_for_each_entry(disk, &disks, link) {
		mutex_lock(&disk->lock);
		td_has_power(disk);
		disk->on_fuse = false;
		mutex_unlock(&disk->lock);
	}
	atomic64_set(&td_fuse, S64_MAX);
}

static int run(const struct td_command *command)
{
	bool cut = command->verb == OFF || command->verb == CUT_AFTER;
	int error = for_named_disks(command, validate);

	if (error)
		return error;
	if (cut)
		replace_fuse();
	for_named_disks(command, apply_locked);
	if (cut)
		atomic64_set(&td_fuse, command->number[0]);
	return 0;
}

static int parse_argument(struct td_command *command, const char *word)
{
	int tear;

	if (command->count == ARRAY_SIZE(command->number))
		return -EINVAL;
	if (command->verb == COPY) {
		command->source = find_disk(word, strlen(word));
		return command->source ? 0 : -ENODEV;
	}
	if (command->verb != TEAR)
		return kstrtou64(word, 10, &command->number[command->count]);
	tear = match_string(tears, ARRAY_SIZE(tears), word);
	command->number[0] = tear;
	return min(tear, 0);
}

static int parse(struct td_command *command, char *line)
{
	const char *word;
	int error;

	command->names = strsep(&line, " ");
	word = strsep(&line, " ") ?: "";
	while (strcmp(verbs[command->verb].name, word))
		if (++command->verb == ARRAY_SIZE(verbs))
			return -EINVAL;
	for (; (word = strsep(&line, " ")); command->count++) {
		error = parse_argument(command, word);
		if (error)
			return error;
	}
	return verbs[command->verb].counts & BIT(command->count) ? 0 : -EINVAL;
}

static ssize_t control_write(struct file *file, const char __user *text, size_t size, loff_t *pos)
{
	struct td_command command = {};
	char *line;
	int error;

	if (size > MAX_LINE)
		return -E2BIG;
	line = memdup_user_nul(text, size);
	if (IS_ERR(line))
		return PTR_ERR(line);
	mutex_lock(&disks_lock);
	error = parse(&command, strim(line)) ?: run(&command);
	mutex_unlock(&disks_lock);
	kfree(line);
	return error ?: size;
}

static const struct file_operations control_fops = {
	.owner = THIS_MODULE,
	.write = control_write,
};

static int counters_show(struct seq_file *out, void *unused)
{
	struct td_disk *disk = out->private;
	struct td_counters *counters = &disk->counters;
	unsigned int meta;

	mutex_lock(&disk->lock);
	for (meta = 0; meta < 2; meta++) {
		const char *prefix = meta ? "meta_" : "";

		seq_printf(out, "%sreads=%llu %sread_bytes=%llu %swrites=%llu %swrite_bytes=%llu ",
			   prefix, counters->requests[meta][READ],
			   prefix, counters->bytes[meta][READ],
			   prefix, counters->requests[meta][WRITE],
			   prefix, counters->bytes[meta][WRITE]);
	}
	seq_printf(out, "flushes=%llu fuas=%llu errors=%llu held=%u cached=%u dead=%d off=%d\n",
		   counters->flushes, counters->fuas, counters->errors, bio_list_size(&disk->held),
		   disk->store.cached, disk->faults.dead, !td_has_power(disk));
	mutex_unlock(&disk->lock);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(counters);

int td_control_add(struct td_disk *disk)
{
	int error = -EEXIST;

	seed_disk(disk, 0);
	mutex_lock(&disks_lock);
	if (strcmp(disk->name, "all") && strcmp(disk->name, "control") &&
	    !find_disk(disk->name, strlen(disk->name))) {
		list_add_tail(&disk->link, &disks);
		error = 0;
	}
	mutex_unlock(&disks_lock);
	if (!error)
		disk->file = debugfs_create_file(disk->name, 0400, directory, disk, &counters_fops);
	return error;
}

void td_control_remove(struct td_disk *disk)
{
	debugfs_remove(disk->file);
	mutex_lock(&disks_lock);
	list_del(&disk->link);
	mutex_unlock(&disks_lock);
}

void td_control_init(void)
{
	directory = debugfs_create_dir("testdisk", NULL);
	debugfs_create_file("control", 0200, directory, NULL, &control_fops);
	td_reboot_init(directory);
}

void td_control_exit(void)
{
	debugfs_remove(directory);
}
