// SPDX-License-Identifier: GPL-2.0-only
#include <uuid.h>

#include "lib/array/busy.h"
#include "lib/array/create.h"
#include "lib/array/distinct.h"
#include "lib/array/lock.h"
#include "lib/array/options.h"
#include "lib/array/wiring.h"
#include "lib/system/device.h"
#include "lib/system/layer.h"
#include "lib/system/machine.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

/* Left unused at the end of each member. */
#define LEAST_SLACK MESHR_MIB
#define MOST_SLACK (256 * MESHR_MIB)
#define SLACK_DIVISOR 1000

struct draft {
	const struct creation *creation;
	struct meshr_geometry geo;
	struct disks disks;
	struct drive drives[MESHR_MAX_MEMBERS];
	struct line *line;
	struct listing listing;
};

struct creation creation_defaults(void)
{
	return (struct creation) {
		.table.layout = DEFAULT_LAYOUT,
		.table.chunk = DEFAULT_CHUNK,
	};
}

u64 without_slack(u64 sectors)
{
	const u64 slack = meshr_max(LEAST_SLACK, meshr_min(sectors / SLACK_DIVISOR, MOST_SLACK));

	return sectors - meshr_min(sectors, slack);
}

int check_expendable(struct disk *disk, bool force)
{
	autofree char *phrase = NULL;
	int found;

	if (disk->probe.standing == MESHR_UNREADABLE)
		return fail("%s cannot be read", disk->path);
	if (force)
		return 0;
	if (disk_has_super(disk)) {
		phrase = disk_describe(disk);
		return fail("%s %s. 'meshraid assemble' starts that array; 'meshraid wipe' or --force overwrites the disk",
			    disk->path, phrase);
	}
	if (disk->reused_for)
		return fail("%s holds %s; --force overwrites it", disk->path, disk->reused_for);
	found = disk_signature(disk, &phrase);
	if (found > 0)
		return fail("%s holds %s; --force overwrites it", disk->path, phrase);
	return found;
}

int check_paths(const struct drive *drive)
{
	const struct disk *h = drive->paths[0], *v = drive->paths[1];
	autofree void *start_h = NULL;
	autofree void *start_v = NULL;

	if (!h || !v)
		return 0;
	if (h->sectors != v->sectors)
		return fail("%s and %s are not two paths to one disk: they have %s and %s", h->path,
			    v->path, size_text(h->sectors * MESHR_SECTOR).text,
			    size_text(v->sectors * MESHR_SECTOR).text);
	start_h = xaligned(MESHR_SLOT_BYTES);
	start_v = xaligned(MESHR_SLOT_BYTES);
	if (!disk_read(h, 0, MESHR_SLOT_SECTORS, start_h) &&
	    !disk_read(v, 0, MESHR_SLOT_SECTORS, start_v) &&
	    memcmp(start_h, start_v, MESHR_SLOT_BYTES))
		return fail("%s and %s are not two paths to one disk: their content differs", h->path,
			    v->path);
	return 0;
}

static int check_fit(const struct disk *disk, const struct meshr_table *table)
{
	u32 most_physical = meshr_min(table->chunk, MESHR_MAX_UNIT) * MESHR_SECTOR;
	u32 most_logical = table->block_bytes ?: MESHR_MIN_UNIT * MESHR_SECTOR;

	if (disk->sectors < MESHR_MIN_MEMBER)
		return fail("%s is too small: it has %s, and a member needs %s", disk->path,
			    size_text(disk->sectors * MESHR_SECTOR).text,
			    size_text(MESHR_MIN_MEMBER * MESHR_SECTOR).text);
	if (disk->logical > most_logical)
		return fail("%s has %u-byte sectors, larger than the volume's block size of %u",
			    disk->path, disk->logical, most_logical);
	if (disk->physical > most_physical)
		return fail("%s has physical blocks of %s; they must fit in a chunk, and in 64 KiB",
			    disk->path, size_text(disk->physical).text);
	return 0;
}

static int check_obstacles(const struct drive *drive)
{
	for (unsigned int p = 0; p < drive->nr_paths; p++) {
		const char *obstacle = drive->paths[p] ? disk_obstacle(drive->paths[p], false) : NULL;

		if (obstacle)
			return fail("%s %s", drive->paths[p]->path, obstacle);
	}
	return 0;
}

/* Reports every disk that is refused, not only the first. */
static int open_drives(struct draft *draft, unsigned int flags)
{
	const struct creation *creation = draft->creation;
	int result = 0;

	drives_knock(creation->devices, draft->geo.members);
	for (unsigned int i = 0; i < draft->geo.members; i++) {
		struct drive *drive = &draft->drives[i];

		if (drive_open(&draft->disks, creation->devices[i], flags, drive) ||
		    check_obstacles(drive) || check_paths(drive) ||
		    check_fit(drive_disk(drive), &creation->table) ||
		    (flags & DISK_WRITE && check_expendable(drive_disk(drive), creation->force)))
			result = -1;
	}
	return result;
}

static u64 volume_sectors(const struct draft *draft)
{
	const struct disk *disk, *smallest = draft->disks.first, *largest = smallest;
	struct meshr_layout_info fixed = {
		.shape = draft->geo.shape,
		.layout = draft->geo.layout,
		.chunk = draft->geo.chunk,
		.block = 1,
		.unit = MESHR_MIN_UNIT,
	};

	for_each_disk(disk, &draft->disks) {
		fixed.unit = meshr_max(fixed.unit, disk->physical / MESHR_SECTOR);
		smallest = disk->sectors < smallest->sectors ? disk : smallest;
		largest = disk->sectors > largest->sectors ? disk : largest;
	}
	if (largest->sectors - smallest->sectors > smallest->sectors / 10)
		warning("%s has only %s, so no more is used of the others (%s has %s)",
			smallest->path, size_text(smallest->sectors * MESHR_SECTOR).text,
			largest->path, size_text(largest->sectors * MESHR_SECTOR).text);
	meshr_lay_out(&fixed, smallest->sectors);
	if (!draft->creation->table.no_used_map)
		meshr_make_room(&fixed, 1);
	return meshr_capacity(&fixed, without_slack(smallest->sectors));
}

static bool can_arrange(const struct draft *draft)
{
	autofree struct line *trial = xcalloc(1, sizeof(*trial));

	*trial = *draft->line;
	return wiring_arrange(&draft->geo, trial->members);
}

static void check_controllers(struct draft *draft)
{
	autofree struct controller *controllers = NULL;
	struct meshr_set none = {};
	int count;

	if (draft->creation->arrange)
		wiring_arrange(&draft->geo, draft->line->members);
	count = wiring_read(&draft->geo, draft->line->members, &none, &controllers);
	if (draft->creation->arrange && !count)
		warning("sysfs names no controller for these disks, so their order stays");
	for (int i = 0; i < count; i++) {
		autofree char *members = members_text(&controllers[i].dependent);

		if (!controllers[i].survivable)
			warning("losing controller %s would be fatal: it carries %s. %s",
				controllers[i].name, members, can_arrange(draft) ?
				"--arrange finds an order that survives it" :
				"No order of these disks survives every controller");
	}
}

static void free_draft(struct draft **draft)
{
	disks_free(&(*draft)->disks);
	free((*draft)->line);
	free(*draft);
}

static struct draft *new_draft(const struct creation *creation)
{
	const struct meshr_table *table = &creation->table;
	struct draft *draft = xcalloc(1, sizeof(*draft));

	draft->creation = creation;
	draft->listing = (struct listing) { creation->devices, meshr_shape_members(&table->shape) };
	meshr_geometry_init(&draft->geo, &table->shape, table->layout, table->chunk);
	draft->line = xcalloc(1, sizeof(*draft->line));
	draft->line->table = *table;
	draft->line->fault_layer = creation->fault_layer;
	return draft;
}

static int draw_up(struct draft *draft, unsigned int flags)
{
	if (check_listed_once(&draft->listing, flags & DISK_WRITE) || open_drives(draft, flags))
		return -1;
	for (unsigned int i = 0; i < draft->geo.members; i++)
		line_set_member(draft->line, i, &draft->drives[i]);
	draft->line->sectors = volume_sectors(draft);
	check_controllers(draft);
	return 0;
}

struct line *creation_line(const struct creation *creation)
{
	__cleanup(free_draft) struct draft *draft = new_draft(creation);
	const struct meshr_super *super;
	struct line *line = draft->line;

	if (draw_up(draft, 0))
		return NULL;
	super = draft->disks.first->probe.super;
	if (disk_is_member(draft->disks.first) && super->fixed.chunk == line->table.chunk &&
	    meshr_shape_equal(&super->fixed.shape, &line->table.shape))
		line->sectors = meshr_volume_length(super);
	draft->line = NULL;
	return line;
}

static int check_can_start(const char *name, const struct creation *creation)
{
	struct mapper_device device;
	int found = mapper_find(name, &device);

	if (found > 0 && !is_stump(&device))
		return fail("/dev/mapper/%s exists already; choose another name", name);
	if (found < 0 || mapper_need_target(TARGET_NAME))
		return -1;
	return creation->fault_layer ? mapper_need_target("flakey") : 0;
}

static int blank_drives(struct draft *draft)
{
	const struct disk *used = NULL;

	for (unsigned int i = 0; i < draft->geo.members; i++) {
		const struct disk *disk = drive_disk(&draft->drives[i]);

		if (disk->probe.standing != MESHR_BLANK)
			used = disk;
		if (disk_make_blank(disk))
			return -1;
		drive_drop_partitions(&draft->drives[i]);
	}
	if (used && draft->creation->table.nosync)
		warning("%s was not all zero, despite --assume-zeroed. Parity may be wrong until 'meshraid scrub --repair=parity' has run",
			used->path);
	return 0;
}

int array_create(const char *name, const struct creation *creation)
{
	__cleanup(free_draft) struct draft *draft = new_draft(creation);
	autoclose int lock = -1;

	lock = check_name(name) ?: mapper_open() ?: lock_starting();
	if (lock < 0 || check_can_start(name, creation) || layer_prune(name) ||
	    draw_up(draft, DISK_WRITE | DISK_CLAIM) ||
	    check_not_busy(draft->drives, draft->geo.members, NULL) ||
	    check_twins(&draft->listing, draft->drives) || blank_drives(draft))
		return -1;
	disks_close(&draft->disks);
	uuid_generate_random(draft->line->table.uuid);
	draft->line->table.has_uuid = true;
	machine_sign(&draft->line->table);
	return line_start(draft->line, name);
}
