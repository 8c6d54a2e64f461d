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
 * of the others is the same without it. What is not ordinary has a file of its
 * own: parity that may be stale (check.c), cells that cannot be had (loss.c), lost
 * sectors (hole.c), and writes that a member refuses (refusal.c).
 */
#include "base/log.h"
#include "engine/check.h"
#include "engine/engine.h"
#include "engine/hole.h"
#include "engine/loss.h"

#define BANDS		256U
#define BAND_MEMORY	(8U << 20)
#define IN_PLACE_WRITE	(REQ_OP_WRITE | REQ_SYNC | REQ_IDLE)

struct mr_engine {
	struct mr_engine_parts parts;
	struct mr_pool *bands;
	unsigned int count;
	struct mr_decoder *decoder[];
};

static void plan(struct mr_band *band);

static void resume(struct mr_task *task)
{
	struct mr_band *band = container_of(task, struct mr_band, task);

	band->step(band);
}

static void begin_range(struct mr_band *band)
{
	mr_set_clear(&band->bad);
	mr_set_clear(&band->examined);
	band->vetting = MR_UNVETTED;
	band->step = plan;
}

/* The range is over, one way or another. */
static void advance(struct mr_band *band)
{
	mr_repay(&band->loan);
	if (band->held)
		mr_holds_release(band->parts->holds, band->offset, band->sectors);
	band->held = false;
	band->offset += band->sectors;

	if (band->offset < band->end) {
		begin_range(band);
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
	if (proceed(band, mr_gate_settle(band->parts->gate, band->awaited, &band->task)))
		advance(band);
}

static void report_healing(struct mr_band *band)
{
	unsigned int cell;

	mr_set_for_each(cell, &band->bad)
		if (mr_set_has(&band->plan.store, cell) &&
		    !READ_ONCE(mr_band_member(band, cell)->faulty))
			mr_warn_limit(band->spec, "member %u (%s): read error corrected, %u sectors at %llu",
				      cell, mr_band_member(band, cell)->label, band->sectors,
				      band->spec->fixed.data_offset + band->offset);
}

static void end_doubt(struct mr_band *band)
{
	if (band->any_marked)
		mr_loss_end_doubt(band);
	band->awaited = mr_mapblock_version(band->parts->block);
	settle(band);
}

/* In a stale region, the commit that records a failure may put doubt on what was just written. */
static void await_doubt(struct mr_band *band)
{
	struct mr_marked marked;

	band->step = await_doubt;
	if (!proceed(band, mr_gate_settle(band->parts->gate, band->awaited, &band->task)))
		return;
	mr_marks_find(band->parts->marks, band->offset, band->sectors, &marked);
	band->any_marked = true;
	band->doubt = marked.kind[MR_MARK_DOUBT];
	end_doubt(band);
}

static void stored(struct mr_band *band)
{
	/*
	 * The commit that records a failure drains the gate, then counts recent writes
	 * as changed. So this is noted before leaving the gate. Likewise, a checkpoint
	 * that passes the write must find its annexed units gone from the map.
	 */
	if (band->any_marked)
		mr_loss_note_stored(band);
	mr_holds_written(band->parts->holds, band->offset, band->sectors);
	mr_gate_leave(band->parts->gate);
	if (band->pass.logged)
		mr_journal_done(band->parts->journal, &band->item);
	report_healing(band);

	if (band->suspicion == MR_STALE_PARITY && mr_degraded(band->parts->members)) {
		band->awaited = mr_mapblock_version(band->parts->block);
		await_doubt(band);
	} else if (band->any_marked || !mr_set_empty(&band->refused)) {
		end_doubt(band);
	} else {
		advance(band);
	}
}

static void begin_refusal(struct mr_band *band, unsigned int cell)
{
	band->refusal = (struct mr_refusal){
		.spec = band->spec,
		.marks = band->parts->marks,
		.health = band->parts->health,
		.decoder = band->decoder,
		.group = &band->group,
		.member = mr_band_member(band, cell),
		.offset = band->offset,
		.sectors = band->sectors,
		.data = band->cells[cell],
	};
	mr_health_eject_first(band->parts->health, band->refusal.member, "a write failed");
}

/* This stays inside the gate, so no commit passes the write before its marks are made. */
static void mend_refusals(struct mr_band *band)
{
	struct mr_refusal *refusal = &band->refusal;

	band->step = mend_refusals;
	while (mr_refusal_mend(refusal, &band->task)) {
		const unsigned int next = mr_set_next(&band->refused, refusal->member->index + 1);

		/* Only a client with new data has anyone to tell. */
		if (refusal->dropped && band->ops->overwritten)
			band->ops->fail(band);
		if (next == MR_MAX_MEMBERS) {
			stored(band);
			return;
		}
		begin_refusal(band, next);
	}
}

static void written(struct mr_band *band)
{
	if (!band->group.any_failed) {
		mr_set_clear(&band->refused);
		stored(band);
		return;
	}
	band->refused = band->group.failed;
	begin_refusal(band, mr_set_next(&band->refused, 0));
	mend_refusals(band);
}

/*
 * FUA also where marks are about to be removed, and in a stale region: a member that
 * leaves there must have all that was acknowledged, since reclaim.c relies on its copy.
 */
static void write_in_place(struct mr_band *band)
{
	const sector_t sector = band->spec->fixed.data_offset + band->offset;
	const bool fua = (band->orders.fua && !band->pass.logged) || band->any_marked ||
			 (band->suspicion == MR_STALE_PARITY && !band->orders.all_parity);
	unsigned int cell;

	mr_group_begin(&band->group);
	band->group.lenient = true;
	mr_set_for_each(cell, &band->plan.store)
		mr_io(mr_band_member(band, cell), &band->group, IN_PLACE_WRITE | (fua ? REQ_FUA : 0),
		      sector, band->sectors, band->cells[cell]);
	mr_band_await_group(band, written);
}

static void store(struct mr_band *band)
{
	band->step = store;
	switch (mr_gate_admit(band->parts->gate, &band->pass, &band->task)) {
	case MR_GO:
		write_in_place(band);
		break;
	case MR_LOG:
		band->pass.logged = true;
		mr_journal_add(band->parts->journal, &band->item);
		mr_gate_leave(band->parts->gate);
		break;
	case MR_REFUSE:
		if (band->pass.logged)
			mr_journal_done(band->parts->journal, &band->item);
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
	/* A rebuild may write these again, unlogged, and a replay would undo that. */
	mr_set_subtract(&item->members, &band->orders.targets);

	band->pass = (struct mr_pass){ band->offset, band->sectors, MR_PLAIN };
	if (mr_set_empty(&item->members))
		band->pass.kind = MR_NO_LOG;
	else if (!mr_band_writes(band) || band->any_marked || !mr_set_empty(&band->bad))
		band->pass.kind = MR_ALWAYS_LOG;
	store(band);
}

/* A crash must not leave wrong bytes unmarked, so the marks are durable before the write. */
static void await_marks(struct mr_band *band)
{
	band->step = await_marks;
	if (proceed(band, mr_gate_settle(band->parts->gate, band->awaited, &band->task)))
		prepare_store(band);
}

static void compute(struct mr_band *band)
{
	const size_t bytes = band->sectors * MR_SECTOR;
	bool marked = false;

	mr_plan_decode(&band->plan, &band->request, band->decoder, band->cells, bytes);
	band->gone = band->plan.unknown;
	if (band->any_marked) {
		mr_loss_note_read(band);
		mr_holes_tidy(band);
	}
	if (!mr_set_empty(&band->plan.unknown))
		marked = mr_loss_mark(band);
	if (band->any_marked)
		mr_holes_punch(band);
	if (band->ops->transfer)
		band->ops->transfer(band);
	mr_plan_encode(&band->plan, &band->request, &band->spec->geo, band->cells, bytes);

	if (!marked) {
		prepare_store(band);
		return;
	}
	band->awaited = mr_mapblock_version(band->parts->block);
	await_marks(band);
}

static void read_done(struct mr_band *band)
{
	if (!band->group.any_failed) {
		compute(band);
		return;
	}
	/* An abandoned read may yet fill its buffer, so start over with others. */
	mr_repay(&band->loan);
	mr_set_or(&band->bad, &band->group.failed);
	band->step = plan;
	mr_task_queue(&band->task);
}

static void read(struct mr_band *band)
{
	mr_band_read(band, &band->plan.buffers, &band->plan.read, read_done);
}

static void borrow(struct mr_band *band)
{
	mr_band_borrow(band, mr_set_count(&band->plan.buffers), read);
}

/* The hold comes before the look at the cursors: see mr_changed_skip(). */
static void hold(struct mr_band *band)
{
	if (band->held)
		return;
	mr_holds_take(band->parts->holds, band->offset, band->sectors);
	band->held = true;
	if (mr_degraded(band->parts->members))
		mr_changed_fence(band->parts->changed);
}

static void form_request(struct mr_band *band, bool may_heal)
{
	const struct mr_band_orders *orders = &band->orders;
	struct mr_request *request = &band->request;
	struct mr_set trouble = band->bad, annexed = {};
	bool changes;

	mr_set_or(&trouble, &orders->wrong);
	if (band->any_marked) {
		annexed = band->marked.annexed;
		mr_set_subtract(&annexed, &trouble);
		mr_set_or(&trouble, &band->marked.kind[MR_MARK_UNKNOWN]);
		mr_set_subtract(&trouble, &annexed);
	}
	changes = mr_band_writes(band) || orders->all_parity || orders->punch;
	if (changes || (may_heal && (band->any_marked || !mr_set_empty(&trouble) ||
				     !mr_set_empty(&orders->targets))))
		hold(band);

	mr_members_absent(band->parts->members, band->offset, &request->absent);
	request->unusable = request->absent;
	mr_set_subtract(&trouble, &request->absent);
	mr_set_or(&request->unusable, &trouble);
	mr_set_subtract(&request->absent, &orders->targets);

	mr_set_clear(&request->heal);
	if (may_heal) {
		changes |= !mr_set_empty(&trouble);
		request->heal = trouble;
		mr_set_or(&request->heal, &orders->targets);
		if (orders->unannex)
			mr_set_or(&request->heal, &annexed);
	}

	/* Where parity is not known to be right, whatever is written makes it so. */
	request->all_parity = orders->all_parity ||
			      (changes && (band->suspicion == MR_STALE_PARITY ||
					   !mr_gate_synced(band->parts->gate, band->offset)));
}

static void await_commit(struct mr_band *band)
{
	band->step = await_commit;
	if (proceed(band, mr_gate_await(band->parts->gate, band->awaited, &band->task)))
		plan(band);
}

static void plan_around_losses(struct mr_band *band, bool sound)
{
	switch (mr_loss_plan_around(band, sound)) {
	case MR_RUN_PLAN:
		borrow(band);
		break;
	case MR_PLAN_AGAIN:
		plan(band);
		break;
	case MR_PLAN_AFTER_COMMIT:
		band->awaited = mr_gate_request(band->parts->gate);
		await_commit(band);
		break;
	case MR_PLAN_AFTER_PROBE:
		mr_loss_probe(band, plan);
		break;
	case MR_GIVE_UP:
		give_up(band);
		break;
	}
}

static void plan(struct mr_band *band)
{
	const bool failed = mr_gate_failed(band->parts->gate);
	bool sound;

	mr_set_clear(&band->request.want);
	mr_set_clear(&band->request.write);
	mr_check_begin(band);
	mr_loss_find_marks(band);
	band->ops->describe(band);
	if (failed && (mr_band_writes(band) || band->orders.all_parity || band->orders.punch ||
		       band->orders.forfeit || !mr_set_empty(&band->orders.targets))) {
		give_up(band);
		return;
	}
	form_request(band, band->spec->writable && !failed && !band->orders.look_only);
	mr_set_clear(&band->request.distrust);
	mr_set_clear(&band->forfeited);
	mr_set_clear(&band->punched);
	if (band->suspicion != MR_TRUSTED || band->any_marked || band->orders.checked) {
		mr_check_apply(band);
		mr_holes_request(band);
	}

	sound = mr_plan_make(&band->plan, &band->request, band->decoder);
	if (mr_check_due(band))
		mr_check_run(band, plan);
	else if (mr_set_empty(&band->plan.unknown) && mr_set_empty(&band->punched))
		borrow(band);
	else
		plan_around_losses(band, sound);
}

static void set_up(struct mr_band *band, const struct mr_band_ops *ops, void *client, u64 offset,
		   u32 sectors)
{
	const u64 stripe = offset >> band->spec->geo.chunk_shift;

	band->ops = ops;
	band->client = client;
	band->offset = offset;
	band->sectors = sectors;
	band->end = offset + sectors;
	band->committed = false;
	begin_range(band);
	mr_roles_of(&band->spec->geo, stripe, &band->request.roles);
	mr_task_init(&band->task, band->parts->runners, stripe, resume);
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
static int init_bands(struct mr_engine *engine, const struct mr_spec *spec, unsigned int count,
		      unsigned int small_cells)
{
	struct mr_buffer *buffer;
	struct mr_loan all;
	int r = 0;

	mr_borrow(engine->bands, &all, count, NULL);
	list_for_each_entry(buffer, &all.buffers, link) {
		struct mr_band *band = buffer->data;

		memset(band, 0, sizeof(*band));
		band->spec = spec;
		band->parts = &engine->parts;
		band->small_cells = small_cells;
		band->item.checksums = (u64 *)(band + 1);
		band->cells = (void **)(band->item.checksums + spec->geo.members);
		band->item.cells = band->cells;
		band->item.task = &band->task;
		band->decoder = mr_decoder_create(&spec->geo);
		if (!band->decoder)
			r = -ENOMEM;
		engine->decoder[engine->count++] = band->decoder;
	}
	mr_repay(&all);
	return r;
}

struct mr_engine *mr_engine_create(const struct mr_spec *spec, const struct mr_engine_parts *parts,
				   unsigned int small_buffers)
{
	const size_t members = spec->geo.members;
	const size_t bytes = sizeof(struct mr_band) + members * (sizeof(u64) + sizeof(void *));
	const unsigned int count = min_t(size_t, BANDS,
					 BAND_MEMORY / (bytes + members * sizeof(struct mr_set)));
	struct mr_engine *engine = mr_alloc(struct_size(engine, decoder, count));

	if (!engine)
		return NULL;
	engine->parts = *parts;
	engine->bands = mr_pool_create(count, bytes);
	if (!engine->bands || init_bands(engine, spec, count, small_buffers / 4)) {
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
