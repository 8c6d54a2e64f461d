// SPDX-License-Identifier: GPL-2.0-only
/*
 * The device-mapper hooks. The constructor only reads and the destructor only
 * frees, because another table of the same device may be running then. The members
 * are written between preresume and postsuspend, and at no other time.
 */
#include <linux/module.h>
#include <linux/sched/mm.h>

#include "base/compat.h"
#include "base/log.h"
#include "member/device.h"
#include "member/errand.h"
#include "target/message.h"
#include "target/owner.h"
#include "target/reboot.h"
#include "target/remnant.h"
#include "target/restart.h"
#include "target/settings.h"
#include "target/start.h"
#include "target/status.h"
#include "target/usage.h"

#define MOST_DISCARDED	(U32_MAX >> MESHR_SECTOR_SHIFT)

static struct meshr_array *array_of(struct dm_target *ti)
{
	return ti->private;
}

static void meshraid_dtr(struct dm_target *ti)
{
	meshr_array_retire(array_of(ti));
}

static int open_members(struct meshr_array *array, char **words)
{
	struct meshr_members *members;
	struct meshr_claim *claim;

	members = meshr_members_open(array->ti, &array->spec, &array->table, words);
	if (IS_ERR(members))
		return PTR_ERR(members);
	array->members = members;

	claim = meshr_claim_devices(&array->spec, members, dm_table_get_md(array->ti->table));
	if (IS_ERR(claim))
		return PTR_ERR(claim);
	array->claim = claim;
	return 0;
}

/* What is adopted here serves only the status of a table that has not been resumed. */
static int build(struct meshr_array *array)
{
	struct meshr_identity *identity = meshr_identify(array);
	int r;

	if (IS_ERR(identity))
		return PTR_ERR(identity);
	array->spec.fixed = identity->super->fixed;
	meshr_settings_complete(array, &identity->super->settings);
	r = meshr_owner_check_load(array, identity) ?: meshr_array_build(array) ?:
	    meshr_usage_lay_out(array, identity);
	if (!r)
		meshr_adopt(array, identity);
	meshr_identity_free(array, identity);
	return r;
}

static int construct(struct meshr_array *array, unsigned int argc, char **argv)
{
	struct meshr_table *table = &array->table;
	char error[MESHR_TABLE_ERROR];

	if (!meshr_table_parse(table, argc, argv, error))
		return meshr_refuse(array, EINVAL, "%s", error);
	meshr_geometry_init(&array->spec.geo, &table->shape, table->layout, table->chunk);
	array->last_status = meshr_alloc(meshr_status_size(array));
	if (!array->last_status)
		return -ENOMEM;
	return open_members(array, argv) ?: build(array);
}

static int meshraid_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct meshr_array *array = meshr_alloc(sizeof(*array));
	int r = -ENOMEM;

	if (array) {
		ti->private = array;
		init_rwsem(&array->lock);
		meshr_restart_init(array);
		array->ti = ti;
		snprintf(array->name, sizeof(array->name), "%s", dm_table_device_name(ti->table));
		array->spec.name = array->name;
		array->spec.writable = meshr_table_is_writable(ti->table);
		r = construct(array, argc, argv);
		if (r)
			meshr_array_retire(array);
	}
	if (r) {
		ti->error = r == -ENOMEM ? "Not enough memory" : "Table refused; the cause is logged above";
		return r;
	}

	array->loaded = true;
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	if (meshr_used_exists(array->used)) {
		ti->num_discard_bios = 1;
		ti->discards_supported = true;
		ti->num_write_zeroes_bios = 1;
	}
	ti->per_io_data_size = sizeof(struct meshr_bio);
	return 0;
}

static int map_bio(struct meshr_array *array, struct bio *bio)
{
	if (unlikely(!array->serving))
		return DM_MAPIO_KILL;
	if (bio->bi_opf & REQ_PREFLUSH)
		return meshr_map_flush(array->flusher, bio);
	if (unlikely(!bio_sectors(bio))) {
		bio_endio(bio);
		return DM_MAPIO_SUBMITTED;
	}
	if (unlikely((bio->bi_iter.bi_sector * MESHR_SECTOR | bio->bi_iter.bi_size) &
		     (array->spec.fixed.block * MESHR_SECTOR - 1)))
		return DM_MAPIO_KILL;

	meshr_background_yield(array->background);
	if (bio_op(bio) == REQ_OP_READ)
		return meshr_map_read(&array->reads, bio);
	if (!array->spec.writable)
		return DM_MAPIO_KILL;
	if (bio_op(bio) == REQ_OP_WRITE)
		return meshr_map_write(&array->writes, bio);
	if ((bio_op(bio) == REQ_OP_DISCARD || bio_op(bio) == REQ_OP_WRITE_ZEROES) &&
	    meshr_used_exists(array->used))
		return meshr_map_discard(array->discards, bio);
	return DM_MAPIO_KILL;
}

/* A flush has no sectors. Only a cordon around everything holds it back. */
static int meshraid_map(struct dm_target *ti, struct bio *bio)
{
	const u64 start = bio_sectors(bio) ? dm_target_offset(ti, bio->bi_iter.bi_sector) : U64_MAX - 1;
	struct meshr_bio *mbio = meshr_bio_of(bio);
	struct meshr_array *array = array_of(ti);
	int r;

	mbio->remapped = NULL;
	meshr_cordon_enter(&array->cordon, &mbio->visit, start, start + (bio_sectors(bio) ?: 1));
	r = map_bio(array, bio);
	if (r == DM_MAPIO_KILL)
		meshr_cordon_leave(&array->cordon, &mbio->visit);
	return r;
}

static int meshraid_end_io(struct dm_target *ti, struct bio *bio, blk_status_t *status)
{
	const int r = meshr_read_end_io(bio, *status);

	if (r == DM_ENDIO_DONE)
		meshr_cordon_leave(&array_of(ti)->cordon, &meshr_bio_of(bio)->visit);
	return r;
}

/* Failing here would leave the device suspended with its I/O queued, so it never does. */
static int meshraid_preresume(struct dm_target *ti)
{
	unsigned int flags = memalloc_noio_save();

	meshr_resume(array_of(ti));
	meshr_reboot_watch(array_of(ti));
	memalloc_noio_restore(flags);
	return 0;
}

/* The core now waits for the bios that are in flight, and they for their members. */
static void meshraid_presuspend(struct dm_target *ti)
{
	meshr_restart_forbid(array_of(ti));
	meshr_watchdog_start(&array_of(ti)->watchdog);
}

static void meshraid_presuspend_undo(struct dm_target *ti)
{
	meshr_watchdog_stop(&array_of(ti)->watchdog);
	meshr_restart_allow(array_of(ti));
}

/* Messages are let in until the end, so that a member that hangs the stop can be failed. */
static void meshraid_postsuspend(struct dm_target *ti)
{
	struct meshr_array *array = array_of(ti);
	unsigned int flags = memalloc_noio_save();

	meshr_stop(array);
	meshr_reboot_unwatch(array);
	meshr_watchdog_stop(&array->watchdog);
	down_write(&array->lock);
	WRITE_ONCE(array->phase, MESHR_SUSPENDED);
	up_write(&array->lock);
	memalloc_noio_restore(flags);
}

static void meshraid_status(struct dm_target *ti, status_type_t type, unsigned int flags,
			    char *result, unsigned int maxlen)
{
	struct meshr_array *array = array_of(ti);

	down_read(&array->lock);
	if (type == STATUSTYPE_INFO && array->phase == MESHR_STARTING)
		snprintf(result, maxlen, "%s", array->last_status);
	else if (type == STATUSTYPE_INFO)
		meshr_status_info(array, result, maxlen);
	else if (type == STATUSTYPE_TABLE)
		meshr_status_table(array, result, maxlen);
	else
		*result = '\0';
	up_read(&array->lock);
}

static int meshraid_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
			    unsigned int maxlen)
{
	struct meshr_array *array = array_of(ti);
	unsigned int flags;
	int r;

	if (meshr_message_await_start(array, argc, argv))
		return 0;
	/* A restart holds back all writes to the volume while it waits for this lock. */
	flags = memalloc_noio_save();

	down_read(&array->lock);
	if (array->phase == MESHR_STARTING)
		r = meshr_refuse(array, EBUSY, "the array is still starting; try again when it has resumed");
	else if (array->phase == MESHR_SUSPENDED)
		r = meshr_refuse(array, EBUSY, "the device is suspended; resume it first");
	else if (!array->serving)
		r = meshr_refuse(array, EIO, "the array did not start; reload or resume it");
	else
		r = meshr_message(array, argc, argv, result, maxlen);
	up_read(&array->lock);
	memalloc_noio_restore(flags);
	return r;
}

static int meshraid_iterate_devices(struct dm_target *ti, iterate_devices_callout_fn fn, void *data)
{
	struct meshr_array *array = array_of(ti);
	const sector_t start = array->spec.fixed.data_offset;
	struct meshr_member *member;
	int r = 0;

	meshr_for_each_disk(member, array->members)
		meshr_for_each_path(path, member)
			if (!r && !member->released &&
			    meshr_path_sectors(path) >= start + array->spec.data_sectors)
				r = fn(ti, path->dev, start, array->spec.data_sectors, data);
	return r;
}

static void meshraid_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	const struct meshr_array *array = array_of(ti);
	const unsigned int chunk = array->spec.geo.chunk * MESHR_SECTOR;

	/* These are the array's own, so the volume's blocks never change with its members. */
	limits->logical_block_size = array->spec.fixed.block * MESHR_SECTOR;
	limits->physical_block_size = array->spec.fixed.unit * MESHR_SECTOR;
	limits->io_min = chunk;
	limits->io_opt = chunk * array->spec.geo.data_members;
	if (!meshr_used_exists(array->used))
		return;

	/*
	 * No bio of these kinds is passed to a member, so the members' limits do not apply.
	 * Device-mapper still switches write-zeroes off if any member lacks it.
	 */
	limits->discard_granularity = limits->io_opt;
	limits->discard_alignment = 0;
	limits->max_discard_sectors = round_down(MOST_DISCARDED, array->spec.geo.chunk);
	limits->max_hw_discard_sectors = limits->max_discard_sectors;
	meshr_limit_write_zeroes(limits, limits->max_discard_sectors);
}

static struct target_type meshraid_target = {
	.name = "meshraid",
	.version = { 1, 1, 0 },
	.features = DM_TARGET_SINGLETON,
	.module = THIS_MODULE,
	.ctr = meshraid_ctr,
	.dtr = meshraid_dtr,
	.map = meshraid_map,
	.end_io = meshraid_end_io,
	.preresume = meshraid_preresume,
	.presuspend = meshraid_presuspend,
	.presuspend_undo = meshraid_presuspend_undo,
	.postsuspend = meshraid_postsuspend,
	.status = meshraid_status,
	.message = meshraid_message,
	.iterate_devices = meshraid_iterate_devices,
	.io_hints = meshraid_io_hints,
};

static int __init meshraid_init(void)
{
	int r = meshr_errands_init();

	if (r)
		return r;
	r = dm_register_target(&meshraid_target);
	if (r)
		meshr_errands_exit();
	return r;
}

static void __exit meshraid_exit(void)
{
	dm_unregister_target(&meshraid_target);
	meshr_remnants_exit();
	meshr_errands_exit();
}

module_init(meshraid_init);
module_exit(meshraid_exit);

MODULE_DESCRIPTION(DM_NAME " target for a grid of XOR parity groups");
MODULE_LICENSE("GPL");
