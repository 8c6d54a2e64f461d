// SPDX-License-Identifier: GPL-2.0-only
/*
 * Device-mapper's core, with its order of hooks: a table is constructed while the
 * old one serves, and the old one is destroyed after the new one has resumed.
 */
#include <stdlib.h>

#include "../run.h"
#include "dm.h"
#include "machine.h"

#define MOST_WORDS	600

struct dm_table {
	struct mapped_device *md;
	struct dm_target ti;
	unsigned int mode, devices, users;
};

struct mapped_device {
	const char *name;
	struct dm_table *live, *inactive;
	bool suspended;
	bool blocked;			/* new requests wait */
	unsigned int in_flight;
	struct waiters changed;
};

/* One piece of a request. */
struct clone {
	struct dm_table *table;
	struct dm_request *request;
	unsigned int *accepted;		/* while in map */
	struct bio_vec vec;
	struct bio bio;
	u64 per_bio[];
};

extern int (*const sim_module_init)(void);
extern void (*const sim_module_exit)(void);

unsigned int sim_module_users;

static struct target_type *target;

int dm_register_target(struct target_type *type)
{
	target = type;
	return 0;
}

void dm_unregister_target(struct target_type *type)
{
	target = NULL;
}

void machine_boot(void)
{
	sim_assert(!sim_module_init() && target);
}

void machine_halt(void)
{
	while (sim_module_users)
		msleep(10);
	sim_module_exit();
	if (memory_blocks)
		sim_fail("%lu blocks of memory have leaked", memory_blocks);
}

bool machine_has_first_release(void)
{
	return !target->version[1];
}

int dm_get_device(struct dm_target *ti, const char *path, unsigned int mode, struct dm_dev **dev)
{
	struct block_device *bdev = machine_find_device(path);

	if (!bdev)
		return -ENODEV;
	*dev = kzalloc(sizeof(**dev), GFP_KERNEL);
	if (!*dev)
		return -ENOMEM;
	(*dev)->bdev = bdev;
	(*dev)->mode = mode;
	scnprintf((*dev)->name, sizeof((*dev)->name), "%s", path);
	ti->table->devices++;
	return 0;
}

void dm_put_device(struct dm_target *ti, struct dm_dev *dev)
{
	ti->table->devices--;
	kfree(dev);
}

unsigned int dm_table_get_mode(struct dm_table *table)
{
	return table->mode;
}

struct mapped_device *dm_table_get_md(struct dm_table *table)
{
	return table->md;
}

const char *dm_table_device_name(struct dm_table *table)
{
	return table->md->name;
}

int dm_copy_name_and_uuid(struct mapped_device *md, char *name, char *uuid)
{
	return !strcpy(name, md->name);
}

void dm_table_event(struct dm_table *table)
{
	thread_might_sleep();
	sim_assert(table->md->name);
}

struct mapped_device *dm_create(const char *name)
{
	struct mapped_device *md = calloc(1, sizeof(*md));

	*md = (struct mapped_device){ .name = name, .suspended = true, .blocked = true };
	return md;
}

static unsigned int split(char *text, char **words)
{
	unsigned int count = 0;

	while (text && count < MOST_WORDS)
		words[count++] = strsep(&text, " ");
	return count;
}

static void destroy(struct dm_table *table)
{
	if (!table)
		return;
	wait_event(table->md->changed, !table->users);
	target->dtr(&table->ti);
	sim_assert(!table->devices);
	free(table);
}

void dm_clear(struct mapped_device *md)
{
	destroy(xchg(&md->inactive, NULL));
}

static int check_area(struct dm_target *ti, struct dm_dev *dev, sector_t start, sector_t sectors,
		      void *unused)
{
	sim_assert(start + sectors <= bdev_nr_sectors(dev->bdev));
	return 0;
}

bool dm_load(struct mapped_device *md, uint64_t sectors, const char *line, bool read_only)
{
	struct dm_table *table = calloc(1, sizeof(*table));
	char *text = strdup(line), *words[MOST_WORDS], reply[8];
	int r;

	table->md = md;
	table->mode = read_only ? 0 : BLK_OPEN_WRITE;
	table->ti = (struct dm_target){ .table = table, .len = sectors };
	r = target->ctr(&table->ti, split(text, words), words);
	free(text);
	if (r) {
		sim_assert(table->ti.error && !table->devices);
		free(table);
		return false;
	}
	target->status(&table->ti, STATUSTYPE_IMA, 0, reply, sizeof(reply));
	destroy(xchg(&md->inactive, table));
	return true;
}

void dm_suspend(struct mapped_device *md)
{
	if (md->suspended)
		return;
	if (target->presuspend)
		target->presuspend(&md->live->ti);
	md->blocked = true;
	wait_event(md->changed, !md->in_flight);
	md->suspended = true;
	target->postsuspend(&md->live->ti);
}

void dm_resume(struct mapped_device *md)
{
	struct dm_table *old = NULL;
	struct queue_limits limits = {};

	if (md->inactive) {
		dm_suspend(md);
		target->iterate_devices(&md->inactive->ti, check_area, NULL);
		target->io_hints(&md->inactive->ti, &limits);
		old = md->live;
		md->live = xchg(&md->inactive, NULL);
	}
	if (md->suspended)
		sim_assert(!target->preresume(&md->live->ti));
	md->suspended = md->blocked = false;
	waiters_wake(&md->changed);
	destroy(old);
}

void dm_remove(struct mapped_device *md)
{
	dm_clear(md);
	dm_suspend(md);
	destroy(md->live);
	free(md);
}

static struct dm_table *get_live(struct mapped_device *md)
{
	md->live->users++;
	return md->live;
}

static void put_live(struct dm_table *table)
{
	table->users--;
	waiters_wake(&table->md->changed);
}

void dm_status(struct mapped_device *md, bool line, char *reply, unsigned int size)
{
	struct dm_table *table = get_live(md);

	target->status(&table->ti, line ? STATUSTYPE_TABLE : STATUSTYPE_INFO, 0, reply, size);
	put_live(table);
}

bool dm_message(struct mapped_device *md, const char *message, char *reply, unsigned int size)
{
	struct dm_table *table = get_live(md);
	char *text = strdup(message), *words[MOST_WORDS];
	int r = target->message(&table->ti, split(text, words), words, reply, size);

	free(text);
	put_live(table);
	return r >= 0;
}

void *dm_per_bio_data(struct bio *bio, size_t bytes)
{
	struct clone *clone = container_of(bio, struct clone, bio);

	sim_assert(bytes == clone->table->ti.per_io_data_size);
	return clone->per_bio;
}

void dm_accept_partial_bio(struct bio *bio, unsigned int sectors)
{
	struct clone *clone = container_of(bio, struct clone, bio);

	sim_assert(sectors && sectors <= bio_sectors(bio));
	*clone->accepted = sectors;
	bio->bi_iter.bi_size = sectors * 512;
}

static void put_request(struct mapped_device *md, struct dm_request *request)
{
	if (--request->pending)
		return;
	request->done(request);
	if (!--md->in_flight)
		waiters_wake(&md->changed);
}

static void end_clone(struct clone *clone, bool failed)
{
	struct mapped_device *md = clone->table->md;
	struct dm_request *request = clone->request;

	free(clone);
	request->failed |= failed;
	put_request(md, request);
}

static void clone_end_io(struct bio *bio)
{
	struct clone *clone = container_of(bio, struct clone, bio);
	blk_status_t status = bio->bi_status;

	if (target->end_io(&clone->table->ti, bio, &status) == DM_ENDIO_DONE)
		end_clone(clone, status);
}

/* Returns how many sectors from @done on the target took. */
static unsigned int map_piece(struct dm_table *table, struct dm_request *request, u32 done)
{
	static const blk_opf_t flags[] = {
		[DM_WRITE] = REQ_OP_WRITE,
		[DM_WRITE_FUA] = REQ_OP_WRITE | REQ_FUA,
		[DM_FLUSH] = REQ_OP_WRITE | REQ_PREFLUSH,
		[DM_DISCARD] = REQ_OP_DISCARD,
		[DM_WRITE_ZEROES] = REQ_OP_WRITE_ZEROES,
	};
	struct clone *clone = malloc(sizeof(*clone) + table->ti.per_io_data_size);
	unsigned int sectors = request->sectors - done;
	int r;

	/* The block layer cuts these with no regard for stripes. */
	if (request->kind >= DM_DISCARD && one_in(3))
		sectors = min(sectors, 8 * (1 + (unsigned int)draw(sectors / 8 + 1)));
	*clone = (struct clone){
		.table = table,
		.request = request,
		.accepted = &sectors,
		.vec = { request->data, sectors * 512, done * 512 },
		.bio = {
			.bi_opf = flags[request->kind],
			.bi_iter = { request->sector + done, sectors * 512 },
			.bi_end_io = clone_end_io,
			.bi_io_vec = &clone->vec,
		},
	};
	request->pending++;
	r = target->map(&table->ti, &clone->bio);
	if (r == DM_MAPIO_REMAPPED)
		submit_bio_noacct(&clone->bio);
	else if (r == DM_MAPIO_KILL)
		end_clone(clone, true);
	return sectors;
}

bool dm_can_discard(struct mapped_device *md)
{
	return md->live->ti.num_discard_bios;
}

void dm_submit(struct mapped_device *md, struct dm_request *request)
{
	struct blk_plug plug;
	u32 done = 0;

	while (md->blocked)
		thread_wait(&md->changed, 0);
	md->in_flight++;
	request->pending = 1;
	request->failed = false;
	if (one_in(2))
		blk_start_plug(&plug);
	do
		done += map_piece(md->live, request, done);
	while (done < request->sectors);
	blk_finish_plug(&plug);
	put_request(md, request);
}
