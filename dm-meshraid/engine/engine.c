// SPDX-License-Identifier: GPL-2.0-only
/*
 * A band goes through these steps, each of which either calls the next or names
 * it and waits:
 *
 *     plan -> read -> compute -> mark -> store -> stored -> settle -> advance
 *       ^                |                 | ^
 *       +-- read error --+                 +-+ journal, bitmaps, failures
 *
 * A member that fails after the reads does not spoil the plan: the new content
 * of the others is the same without it.
 */
#include "base/log.h"
#include "engine/engine.h"
#include "metadata/bitmap.h"

#define BANDS		256U
#define BAND_MEMORY	(8U << 20)
#define IN_PLACE_WRITE	(REQ_OP_WRITE | REQ_SYNC | REQ_IDLE)

struct mr_engine {
	struct mr_pool *bands;
	unsigned int small_cells;	/* the most that one band takes from the small pool */
	unsigned int count;
	struct mr_decoder *decoder[];
};

static void plan(struct mr_band *band);

static void resume(struct mr_task *task)
{
	struct mr_band *band = container_of(task, struct mr_band, task);

	band->step(band);
}

static struct mr_member *member_of(struct mr_band *band, unsigned int cell)
{
	return &band->array->members->member[cell];
}

static bool is_write(const struct mr_band *band)
{
	return !mr_set_empty(&band->request.write);
}

/* The range is over, one way or another. */
static void advance(struct mr_band *band)
{
	mr_repay(&band->loan);
	if (band->held)
		mr_bitmap_release(band->array->bitmap, band->offset, band->sectors);
	band->held = false;
	band->offset += band->sectors;

	if (band->offset < band->end) {
		mr_set_clear(&band->bad);
		band->step = plan;
		mr_task_queue(&band->task);
		return;
	}
	band->ops->done(band);
	mr_band_put(band);
}

/* A read has had its answer by now, so only its healing is lost. */
static void give_up(struct mr_band *band)
{
	if (band->ops->fail)
		band->ops->fail(band);
	advance(band);
}

/* Returns true if the step may go on; otherwise the band waits, or has been given up. */
static bool proceed(struct mr_band *band, enum mr_go go)
{
	if (go == MR_REFUSE)
		give_up(band);
	return go == MR_GO;
}

/* A write is acknowledged only when failures that it met and marks that it cleared are durable. */
static void settle(struct mr_band *band)
{
	band->step = settle;
	if (proceed(band, mr_control_settle(band->array->control, band->awaited, &band->task)))
		advance(band);
}

static void unmark(struct mr_band *band, const struct mr_set *cells, enum mr_mark_kind kind)
{
	unsigned int cell;

	mr_set_for_each(cell, &band->marked[kind])
		if (mr_set_has(cells, cell))
			mr_marks_remove(band->array->bitmap, cell, kind, band->offset,
					band->sectors);
}

/* A band with marks is journaled or written with FUA, so what it stored is durable. */
static void clear_marks(struct mr_band *band)
{
	unmark(band, &band->plan.store, MR_MARK_UNKNOWN);
	unmark(band, &band->plan.store, MR_MARK_UNREADABLE);
	if (is_write(band) && !mr_set_empty(&band->doubt))
		band->ops->overwritten(band);
}

static void report_healing(struct mr_band *band)
{
	struct mr_array *array = band->array;
	unsigned int cell;

	mr_set_for_each(cell, &band->bad)
		if (mr_set_has(&band->plan.store, cell) &&
		    !READ_ONCE(member_of(band, cell)->faulty))
			mr_warn_limit(array, "member %u (%s): read error corrected, %u sectors at %llu",
				      cell, member_of(band, cell)->label, band->sectors,
				      array->fixed.data_offset + band->offset);
}

static void stored(struct mr_band *band)
{
	struct mr_array *array = band->array;

	/* Noted inside the gate, so that the recording of a failure sees it. */
	mr_bitmap_written(array->bitmap, band->offset, band->sectors);
	mr_control_leave(array->control);
	if (band->pass.logged)
		mr_journal_done(array->journal, &band->item);
	report_healing(band);

	if (!band->any_marked && !band->group.any_failed) {
		advance(band);
		return;
	}
	if (band->any_marked)
		clear_marks(band);
	band->awaited = mr_bitmap_version(array->bitmap);
	settle(band);
}

static void write_in_place(struct mr_band *band)
{
	const sector_t sector = band->array->fixed.data_offset + band->offset;
	const bool fua = band->orders.fua && !band->pass.logged;
	unsigned int cell;

	mr_group_begin(&band->group);
	mr_set_for_each(cell, &band->plan.store) {
		const bool unlogged = mr_set_has(&band->orders.targets, cell);

		mr_io(member_of(band, cell), &band->group,
		      IN_PLACE_WRITE | (fua || (unlogged && band->any_marked) ? REQ_FUA : 0),
		      sector, band->sectors, band->cells[cell]);
	}
	band->step = stored;
	if (mr_group_end(&band->group, &band->task))
		stored(band);
}

static void store(struct mr_band *band)
{
	struct mr_array *array = band->array;

	band->step = store;
	switch (mr_control_admit(array->control, &band->pass, &band->task)) {
	case MR_GO:
		write_in_place(band);
		break;
	case MR_LOG:
		band->pass.logged = true;
		mr_journal_add(array->journal, &band->item);
		mr_control_leave(array->control);
		break;
	case MR_REFUSE:
		if (band->pass.logged)
			mr_journal_done(array->journal, &band->item);
		give_up(band);
		break;
	case MR_WAIT:
		break;
	}
}

static void prepare_store(struct mr_band *band)
{
	struct mr_item *item = &band->item;

	if (mr_set_empty(&band->plan.store) && !band->orders.all_parity) {
		advance(band);
		return;
	}
	item->offset = band->offset;
	item->sectors = band->sectors;
	item->members = band->plan.store;
	/* A replay must not undo a later pass of the rebuild, which is not journaled. */
	mr_set_subtract(&item->members, &band->orders.targets);

	band->pass = (struct mr_pass){ band->offset, band->sectors, MR_PLAIN };
	if (mr_set_empty(&item->members))
		band->pass.kind = MR_RAW;
	else if (!is_write(band) || band->any_marked || !mr_set_empty(&band->bad))
		band->pass.kind = MR_DELICATE;
	store(band);
}

/* A mark is durable before the write that makes it true. */
static void await_marks(struct mr_band *band)
{
	band->step = await_marks;
	if (proceed(band, mr_control_settle(band->array->control, band->awaited, &band->task)))
		prepare_store(band);
}

static void add_marks(struct mr_band *band, const struct mr_set *cells, enum mr_mark_kind kind)
{
	struct mr_array *array = band->array;

	if (mr_set_empty(cells))
		return;
	mr_marks_add(array->bitmap, cells, kind, band->offset, band->sectors);
	mr_warn_limit(array, "member %u: %u sectors at %llu cannot be decoded and are marked lost",
		      mr_set_next(cells, 0), band->sectors,
		      array->fixed.data_offset + band->offset);
	mr_array_event(array);
}

/* What a write covers only in part of a lost cell: the rest becomes zeroes, in doubt. */
static void placeholders(const struct mr_band *band, struct mr_set *cells)
{
	*cells = band->request.want;
	mr_set_and(cells, &band->request.write);
	mr_set_and(cells, &band->plan.unknown);
}

/* The cells that will hold wrong bytes after this band. */
static void losses(const struct mr_band *band, struct mr_set *cells)
{
	*cells = band->orders.targets;
	mr_set_and(cells, &band->plan.unknown);
	mr_set_subtract(cells, &band->plan.store);
	mr_set_or(cells, &band->plan.lose);
}

static void mark(struct mr_band *band)
{
	struct mr_set cells, unreadable = band->bad;

	if (band->orders.list_losses) {
		mr_set_and(&unreadable, &band->plan.unknown);
		mr_set_subtract(&unreadable, &band->plan.store);
		add_marks(band, &unreadable, MR_MARK_UNREADABLE);
	}
	losses(band, &cells);
	add_marks(band, &cells, MR_MARK_UNKNOWN);
	placeholders(band, &unreadable);
	add_marks(band, &unreadable, MR_MARK_DOUBT);
	mr_set_or(&band->doubt, &unreadable);

	if (mr_set_empty(&cells) && mr_set_empty(&unreadable)) {
		prepare_store(band);
		return;
	}
	band->awaited = mr_bitmap_version(band->array->bitmap);
	await_marks(band);
}

static void compute(struct mr_band *band)
{
	const size_t bytes = band->sectors * MR_SECTOR;
	struct mr_set zero;
	unsigned int cell;

	if (band->any_marked && band->array->writable)
		unmark(band, &band->plan.read, MR_MARK_UNREADABLE);

	mr_plan_decode(&band->plan, &band->request, band->decoder, band->cells, bytes);
	band->gone = band->plan.unknown;
	placeholders(band, &zero);
	mr_set_for_each(cell, &zero)
		memset(band->cells[cell], 0, bytes);
	if (band->ops->transfer)
		band->ops->transfer(band);
	mr_plan_encode(&band->plan, &band->request, &band->array->geo, band->cells, bytes);

	if (mr_set_empty(&band->plan.unknown))
		prepare_store(band);
	else
		mark(band);
}

static void read_done(struct mr_band *band)
{
	if (!band->group.any_failed) {
		compute(band);
		return;
	}
	if (band->orders.once) {
		give_up(band);
		return;
	}
	/* An abandoned read may yet fill its buffer, so start over with others. */
	mr_repay(&band->loan);
	mr_set_or(&band->bad, &band->group.failed);
	band->step = plan;
	mr_task_queue(&band->task);
}

static void read_cell(struct mr_band *band, unsigned int cell)
{
	struct mr_array *array = band->array;

	for (u32 done = 0, run; done < band->sectors; done += run) {
		sector_t sector;

		run = band->sectors - done;
		sector = mr_replay_find(&array->overlay, &array->fixed, cell, band->offset + done,
					&run);
		mr_io(member_of(band, cell), &band->group, REQ_OP_READ, sector, run,
		      band->cells[cell] + done * MR_SECTOR);
	}
}

static void read(struct mr_band *band)
{
	struct mr_buffer *buffer = list_entry(&band->loan.buffers, struct mr_buffer, link);
	unsigned int cell;

	mr_group_begin(&band->group);
	mr_set_for_each(cell, &band->plan.buffers) {
		buffer = list_next_entry(buffer, link);
		band->cells[cell] = buffer->data;
		if (!READ_ONCE(member_of(band, cell)->faulty))
			buffer->pin = &member_of(band, cell)->abandoned;
		if (mr_set_has(&band->plan.read, cell))
			read_cell(band, cell);
	}
	band->step = read_done;
	if (mr_group_end(&band->group, &band->task))
		read_done(band);
}

static void borrow(struct mr_band *band)
{
	struct mr_array *array = band->array;
	const unsigned int cells = mr_set_count(&band->plan.buffers);
	const bool small = band->sectors == array->fixed.unit &&
			   cells <= array->engine->small_cells;

	band->step = read;
	if (mr_borrow(small ? array->small : array->large, &band->loan, cells, &band->task))
		read(band);
}

static void find_marks(struct mr_band *band)
{
	struct mr_bitmap *bitmap = band->array->bitmap;

	band->any_marked = mr_marks_any(bitmap) &&
			   mr_marks_find(bitmap, band->offset, band->sectors, band->marked);
	if (band->any_marked)
		band->doubt = band->marked[MR_MARK_DOUBT];
	else
		mr_set_clear(&band->doubt);
}

/* The changed bit is set before the cursors are read: see mr_bitmap_skip_unchanged(). */
static void hold(struct mr_band *band)
{
	struct mr_array *array = band->array;

	if (!band->held)
		mr_bitmap_hold(array->bitmap, band->offset, band->sectors);
	band->held = true;
	if (mr_degraded(array->members))
		mr_bitmap_set(array->bitmap, MR_CHANGED, band->offset, band->sectors);
}

static bool all_excused(const struct mr_band *band)
{
	struct mr_set absent = band->request.absent;

	mr_set_subtract(&absent, &band->array->excused);
	return mr_set_empty(&absent);
}

static void form_request(struct mr_band *band, bool may_heal)
{
	struct mr_request *request = &band->request;
	struct mr_array *array = band->array;
	const bool stale = mr_bitmap_stale(array->bitmap, band->offset);
	struct mr_set trouble = band->bad;
	bool changes;

	mr_set_or(&trouble, &band->orders.wrong);
	if (band->any_marked)
		mr_set_or(&trouble, &band->marked[MR_MARK_UNKNOWN]);
	changes = is_write(band) || band->orders.all_parity;
	if (changes ||
	    (may_heal && (!mr_set_empty(&trouble) || !mr_set_empty(&band->orders.targets))))
		hold(band);

	mr_members_absent(array->members, band->offset, &request->absent);
	request->unusable = request->absent;
	mr_set_subtract(&trouble, &request->absent);
	mr_set_or(&request->unusable, &trouble);
	mr_set_subtract(&request->absent, &band->orders.targets);

	mr_set_clear(&request->heal);
	if (may_heal) {
		changes |= !mr_set_empty(&trouble);
		request->heal = trouble;
		mr_set_or(&request->heal, &band->orders.targets);
	}

	/* Where parity is not known to be right, whatever is written makes it so. */
	request->all_parity = band->orders.all_parity ||
			      (changes &&
			       (stale || !mr_control_synced(array->control, band->offset)));
	request->no_decode = stale && (!mr_set_empty(&trouble) || !all_excused(band));
}

/* Whether an unknown cell costs anything. */
static bool hurts(const struct mr_band *band, bool sound)
{
	return !sound || !mr_set_empty(&band->plan.lose) ||
	       mr_set_meets(&band->plan.unknown, &band->request.want) ||
	       mr_set_meets(&band->plan.unknown, &band->request.heal);
}

/* Errors and marks may lie at different offsets, so a narrower range may do better. */
static bool narrow(struct mr_band *band)
{
	struct mr_array *array = band->array;

	if (band->sectors == array->fixed.unit || band->orders.once ||
	    (mr_set_empty(&band->bad) && !band->any_marked))
		return false;
	band->sectors = array->fixed.unit;
	mr_set_clear(&band->bad);
	plan(band);
	return true;
}

/* Read errors may be a dying enclosure. A commit finds that out before anything is marked. */
static void vet(struct mr_band *band)
{
	band->step = vet;
	if (proceed(band, mr_control_await(band->array->control, band->awaited, &band->task)))
		plan(band);
}

/* Only a cell that is already listed as lost may be replaced by a placeholder. */
static bool may_write(const struct mr_band *band)
{
	struct mr_set cells;

	placeholders(band, &cells);
	if (band->any_marked) {
		mr_set_subtract(&cells, &band->marked[MR_MARK_UNKNOWN]);
		mr_set_subtract(&cells, &band->marked[MR_MARK_UNREADABLE]);
	}
	return mr_set_empty(&cells);
}

static void plan_around_losses(struct mr_band *band, bool sound)
{
	struct mr_set lost;

	if (hurts(band, sound) && narrow(band))
		return;

	if (!is_write(band) && !band->orders.all_parity &&
	    (!sound || !mr_set_empty(&band->plan.lose))) {
		/* Healing is not worth a loss. */
		band->request.heal = band->orders.targets;
		band->request.all_parity = false;
		sound = mr_plan_make(&band->plan, &band->request, band->decoder);
	}
	if (!sound || !may_write(band)) {
		give_up(band);
		return;
	}

	losses(band, &lost);
	if (!band->vetted && !mr_set_empty(&lost) && !mr_set_empty(&band->bad)) {
		band->vetted = true;
		band->awaited = mr_control_request(band->array->control);
		vet(band);
		return;
	}
	borrow(band);
}

static void plan(struct mr_band *band)
{
	struct mr_array *array = band->array;
	const bool failed = mr_control_failed(array->control);
	bool sound;

	mr_set_clear(&band->request.want);
	mr_set_clear(&band->request.write);
	band->ops->describe(band);
	if (failed && (is_write(band) || band->orders.all_parity ||
		       !mr_set_empty(&band->orders.targets))) {
		give_up(band);
		return;
	}
	find_marks(band);
	form_request(band, array->writable && !failed && !band->orders.look_only);

	sound = mr_plan_make(&band->plan, &band->request, band->decoder);
	if (mr_set_empty(&band->plan.unknown))
		borrow(band);
	else
		plan_around_losses(band, sound);
}

static void set_up(struct mr_band *band, const struct mr_band_ops *ops, void *client, u64 offset,
		   u32 sectors)
{
	struct mr_array *array = band->array;
	const u64 stripe = offset >> array->geo.chunk_shift;

	band->ops = ops;
	band->client = client;
	band->offset = offset;
	band->sectors = sectors;
	band->end = offset + sectors;
	band->vetted = false;
	band->step = plan;
	mr_set_clear(&band->bad);
	mr_roles_of(&array->geo, stripe, &band->request.roles);
	mr_task_init(&band->task, array->runners, stripe, resume);
}

void mr_band_run(struct mr_band *band, const struct mr_band_ops *ops, void *client, u64 offset,
		 u32 sectors)
{
	set_up(band, ops, client, offset, sectors);
	plan(band);
}

void mr_band_queue(struct mr_band *band, const struct mr_band_ops *ops, void *client, u64 offset,
		   u32 sectors)
{
	set_up(band, ops, client, offset, sectors);
	mr_task_queue(&band->task);
}

struct mr_band *mr_band_get(struct mr_engine *engine, struct mr_loan *loan, struct mr_task *task)
{
	struct mr_band *band;

	if (!loan->pool && !mr_borrow(engine->bands, loan, 1, task))
		return NULL;
	band = list_first_entry(&loan->buffers, struct mr_buffer, link)->data;
	band->self.pool = loan->pool;
	list_replace(&loan->buffers, &band->self.buffers);
	loan->pool = NULL;
	memset(&band->orders, 0, sizeof(band->orders));
	return band;
}

void mr_band_put(struct mr_band *band)
{
	mr_repay(&band->self);
}

/* Each band is followed by a checksum and a buffer pointer for each member. */
static int init_bands(struct mr_engine *engine, struct mr_array *array, unsigned int count)
{
	struct mr_buffer *buffer;
	struct mr_loan all;
	int r = 0;

	mr_borrow(engine->bands, &all, count, NULL);
	list_for_each_entry(buffer, &all.buffers, link) {
		struct mr_band *band = buffer->data;

		band->array = array;
		band->item.checksums = (u64 *)(band + 1);
		band->cells = (void **)(band->item.checksums + array->geo.members);
		band->item.cells = band->cells;
		band->item.task = &band->task;
		band->decoder = mr_decoder_create(&array->geo);
		if (!band->decoder)
			r = -ENOMEM;
		engine->decoder[engine->count++] = band->decoder;
	}
	mr_repay(&all);
	return r;
}

struct mr_engine *mr_engine_create(struct mr_array *array, unsigned int small_buffers)
{
	const size_t members = array->geo.members;
	const size_t bytes = sizeof(struct mr_band) + members * (sizeof(u64) + sizeof(void *));
	const unsigned int count = min_t(size_t, BANDS,
					 BAND_MEMORY / (bytes + members * sizeof(struct mr_set)));
	struct mr_engine *engine = mr_alloc(struct_size(engine, decoder, count));

	if (!engine)
		return NULL;
	engine->small_cells = small_buffers / 4;
	engine->bands = mr_pool_create(count, bytes);
	if (!engine->bands || init_bands(engine, array, count)) {
		mr_engine_destroy(engine);
		return NULL;
	}
	return engine;
}

void mr_engine_destroy(struct mr_engine *engine)
{
	if (!engine)
		return;
	while (engine->count)
		mr_free(engine->decoder[--engine->count]);
	mr_pool_destroy(engine->bands);
	mr_free(engine);
}
