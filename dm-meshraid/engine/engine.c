// SPDX-License-Identifier: GPL-2.0-only
/*
 * A band goes through these steps, each of which either calls the next or names
 * it and waits:
 *
 *     plan -> read -> compute -> mark -> store -> stored -> settle -> advance
 *       ^                |                 | ^
 *       +-- not good ----+                 +-+ journal, bitmaps, failures
 *
 * A member that fails after the reads does not spoil the plan: the new content
 * of the others is the same without it. What is not ordinary has a file of its
 * own: parity that may be stale (check.c), members that may lie (verify.c), cells
 * that cannot be had (loss.c), lost sectors (hole.c), and writes that a member refuses
 * (refusal.c).
 */
#include "base/log.h"
#include "engine/check.h"
#include "engine/engine.h"
#include "engine/hole.h"
#include "engine/loss.h"
#include "engine/verify.h"

#define BANDS		256U
#define BAND_MEMORY	(8U << 20)
#define IN_PLACE_WRITE	(REQ_OP_WRITE | REQ_SYNC | REQ_IDLE)

struct meshr_engine {
	struct meshr_engine_parts parts;
	struct meshr_pool *bands;
	unsigned int count;
	struct meshr_decoder *decoder[];
};

static void plan(struct meshr_band *band);

static void resume(struct meshr_task *task)
{
	struct meshr_band *band = container_of(task, struct meshr_band, task);

	band->step(band);
}

static void begin_range(struct meshr_band *band)
{
	meshr_band_forget(band);
	meshr_set_clear(&band->accused);
	band->reread = false;
	band->vetting = MESHR_UNVETTED;
	band->step = plan;
}

/* The range is over, one way or another. */
static void advance(struct meshr_band *band)
{
	meshr_repay(&band->loan);
	if (band->held)
		meshr_holds_release(band->parts->holds, band->offset, band->sectors);
	band->held = false;
	band->offset += band->sectors;

	if (band->offset < band->end) {
		begin_range(band);
		meshr_task_queue(&band->task);
		return;
	}
	band->ops->done(band);
	meshr_band_put(band);
}

/* A read has had its answer by now, so only its healing is lost. */
static void give_up(struct meshr_band *band)
{
	if (band->ops->fail)
		band->ops->fail(band);
	advance(band);
}

/* Returns true if the step may go on; otherwise the band waits, or has been given up. */
static bool proceed(struct meshr_band *band, enum meshr_go go)
{
	if (go == MESHR_REFUSE)
		give_up(band);
	return go == MESHR_GO;
}

/* A write is acknowledged only when failures that it met and marks that it cleared are durable. */
static void settle(struct meshr_band *band)
{
	band->step = settle;
	if (proceed(band, meshr_gate_settle(band->parts->gate, band->awaited, &band->task)))
		advance(band);
}

static void report_healing(struct meshr_band *band)
{
	unsigned int cell;

	meshr_set_for_each(cell, &band->bad)
		if (meshr_set_has(&band->plan.store, cell) && !meshr_set_has(&band->suspects, cell) &&
		    !READ_ONCE(meshr_band_member(band, cell)->faulty))
			meshr_warn_limit(band->spec,
					 "member %u (%s): read error corrected, %u sectors at %llu",
					 cell, meshr_band_member(band, cell)->label, band->sectors,
					 band->spec->fixed.data_offset + band->offset);
}

static void end_doubt(struct meshr_band *band)
{
	if (band->any_marked)
		meshr_loss_end_doubt(band);
	band->awaited = meshr_mapblock_version(band->parts->block);
	settle(band);
}

/* In a stale region, the commit that records a failure may put doubt on what was just written. */
static void await_doubt(struct meshr_band *band)
{
	struct meshr_marked marked;

	band->step = await_doubt;
	if (!proceed(band, meshr_gate_settle(band->parts->gate, band->awaited, &band->task)))
		return;
	meshr_marks_find(band->parts->marks, band->offset, band->sectors, &marked);
	band->any_marked = true;
	band->doubt = marked.kind[MESHR_MARK_DOUBT];
	end_doubt(band);
}

static void stored(struct meshr_band *band)
{
	/*
	 * The commit that records a failure drains the gate, then counts recent writes
	 * as changed. So this is noted before leaving the gate. Likewise, a checkpoint
	 * that passes the write must find its annexed units gone from the map.
	 */
	if (band->any_marked)
		meshr_loss_note_stored(band);
	meshr_holds_written(band->parts->holds, band->offset, band->sectors);
	meshr_gate_leave(band->parts->gate, &band->pass);
	if (band->pass.logged)
		meshr_journal_done(band->parts->journal, &band->item);
	report_healing(band);

	if (band->suspicion == MESHR_STALE_PARITY && meshr_degraded(band->parts->members)) {
		band->awaited = meshr_mapblock_version(band->parts->block);
		await_doubt(band);
	} else if (band->any_marked || !meshr_set_empty(&band->refused)) {
		end_doubt(band);
	} else {
		advance(band);
	}
}

static void begin_refusal(struct meshr_band *band, unsigned int cell)
{
	band->refusal = (struct meshr_refusal){
		.spec = band->spec,
		.marks = band->parts->marks,
		.health = band->parts->health,
		.decoder = band->decoder,
		.group = &band->group,
		.member = meshr_band_member(band, cell),
		.offset = band->offset,
		.sectors = band->sectors,
		.data = band->cells[cell],
	};
	meshr_health_eject_first(band->parts->health, band->refusal.member, "a write failed");
}

/* This stays inside the gate, so no commit passes the write before its marks are made. */
static void mend_refusals(struct meshr_band *band)
{
	struct meshr_refusal *refusal = &band->refusal;

	band->step = mend_refusals;
	while (meshr_refusal_mend(refusal, &band->task)) {
		const unsigned int next = meshr_set_next(&band->refused,
							 refusal->member->index + 1);

		/* Only a client with new data has anyone to tell. */
		if (refusal->dropped && band->ops->overwritten)
			band->ops->fail(band);
		if (next == MESHR_MAX_MEMBERS) {
			stored(band);
			return;
		}
		begin_refusal(band, next);
	}
}

static void written(struct meshr_band *band)
{
	if (!band->group.any_failed) {
		meshr_set_clear(&band->refused);
		stored(band);
		return;
	}
	band->refused = band->group.failed;
	begin_refusal(band, meshr_set_next(&band->refused, 0));
	mend_refusals(band);
}

/*
 * FUA also where marks are about to be removed, and in a stale region: a member that
 * leaves there must have all that was acknowledged, since reclaim.c relies on its copy.
 * A caller's FUA is otherwise met by the journal, or by the flush before a fresh grain's bit.
 * Under verify the journal is not enough, since a member that lies may lose its record.
 */
static void write_in_place(struct meshr_band *band)
{
	const sector_t sector = band->spec->fixed.data_offset + band->offset;
	const bool durable = band->pass.fresh || (band->pass.logged && !band->spec->verify);
	const bool fua = (band->orders.fua && !durable) || band->any_marked ||
			 (band->suspicion == MESHR_STALE_PARITY && !band->orders.all_parity);
	unsigned int cell;

	meshr_group_begin(&band->group);
	band->placed = true;
	band->group.lenient = true;
	band->group.batched = band->pass.logged;
	meshr_set_for_each(cell, &band->plan.store)
		meshr_io(meshr_band_member(band, cell), &band->group,
			 IN_PLACE_WRITE | (fua ? REQ_FUA : 0), sector, band->sectors,
			 band->cells[cell]);
	meshr_band_await_group(band, written);
}

static void store(struct meshr_band *band);

/* If the array fails instead, the gate says so. */
static void await_watermark(struct meshr_band *band)
{
	band->step = await_watermark;
	if (meshr_gate_await(band->parts->gate, band->awaited, &band->task) != MESHR_WAIT)
		store(band);
}

static void move_watermark(struct meshr_band *band)
{
	band->ops->logged(band);
	band->awaited = meshr_gate_request(band->parts->gate);
	await_watermark(band);
}

static void store(struct meshr_band *band)
{
	band->step = store;
	switch (meshr_gate_admit(band->parts->gate, &band->pass, &band->task)) {
	case MESHR_GO:
		write_in_place(band);
		break;
	case MESHR_LOG:
		band->pass.logged = true;
		if (band->orders.moves)
			band->step = move_watermark;
		meshr_journal_add(band->parts->journal, &band->item);
		meshr_gate_leave(band->parts->gate, &band->pass);
		break;
	case MESHR_REFUSE:
		if (band->pass.logged)
			meshr_journal_done(band->parts->journal, &band->item);
		give_up(band);
		break;
	case MESHR_WAIT:
		break;
	}
}

static void prepare_store(struct meshr_band *band)
{
	struct meshr_item *item = &band->item;

	if (meshr_set_empty(&band->plan.store) && !band->orders.all_parity) {
		advance(band);
		return;
	}
	item->offset = band->offset;
	item->sectors = band->sectors;
	item->moves = band->orders.moves;
	item->members = band->plan.store;
	/* A rebuild may write these again, unlogged, and a replay would undo that. */
	meshr_set_subtract(&item->members, &band->orders.targets);

	band->pass = (struct meshr_pass){ band->offset, band->sectors, MESHR_PLAIN };
	if (meshr_set_empty(&item->members))
		band->pass.kind = MESHR_NO_LOG;
	else if (!meshr_band_writes(band) || band->any_marked || !meshr_set_empty(&band->bad) ||
		 item->moves)
		band->pass.kind = MESHR_ALWAYS_LOG;
	meshr_set_or(&item->members, &band->plan.witnesses);
	store(band);
}

/* A crash must not leave wrong bytes unmarked, so the marks are durable before the write. */
static void await_marks(struct meshr_band *band)
{
	band->step = await_marks;
	if (proceed(band, meshr_gate_settle(band->parts->gate, band->awaited, &band->task)))
		prepare_store(band);
}

static void compute(struct meshr_band *band)
{
	const size_t bytes = band->sectors * MESHR_SECTOR;
	bool marked = false;

	meshr_plan_decode(&band->plan, &band->request, band->decoder, band->cells, bytes);
	band->gone = band->plan.unknown;
	if (band->any_marked) {
		meshr_loss_note_read(band);
		meshr_holes_tidy(band);
	}
	if (!meshr_set_empty(&band->plan.unknown))
		marked = meshr_loss_mark(band);
	if (band->any_marked)
		meshr_holes_punch(band);
	if (band->ops->transfer)
		band->ops->transfer(band);
	meshr_plan_encode(&band->plan, &band->request, &band->spec->geo, band->cells, bytes);

	if (!marked) {
		prepare_store(band);
		return;
	}
	band->awaited = meshr_mapblock_version(band->parts->block);
	await_marks(band);
}

static void read_done(struct meshr_band *band)
{
	if (band->group.any_failed) {
		meshr_set_or(&band->bad, &band->group.failed);
	} else if (!band->verifying || meshr_verify_reads(band)) {
		compute(band);
		return;
	}
	/* An abandoned read may yet fill its buffer, so start over with others. */
	meshr_repay(&band->loan);
	band->step = plan;
	meshr_task_queue(&band->task);
}

static void read(struct meshr_band *band)
{
	unsigned int cell;

	meshr_set_for_each(cell, &band->plan.zero)
		band->cells[cell] = band->parts->zeros;
	meshr_band_read(band, &band->plan.buffers, &band->plan.read, read_done);
}

static void borrow(struct meshr_band *band)
{
	if (band->verifying && !meshr_verify_plan(band))
		plan(band);
	else
		meshr_band_borrow(band, meshr_set_count(&band->plan.buffers) + band->verifying, read);
}

/* The hold comes before the look at the cursors: see meshr_changed_skip(). */
static void hold(struct meshr_band *band)
{
	if (band->held)
		return;
	meshr_holds_take(band->parts->holds, band->offset, band->sectors);
	band->held = true;
	if (meshr_degraded(band->parts->members))
		meshr_changed_fence(band->parts->changed);
}

static void form_request(struct meshr_band *band, bool may_heal)
{
	const struct meshr_band_orders *orders = &band->orders;
	struct meshr_request *request = &band->request;
	struct meshr_set trouble = band->bad, annexed = {};
	bool changes;

	meshr_set_or(&trouble, &orders->wrong);
	if (band->any_marked) {
		annexed = band->marked.annexed;
		meshr_set_subtract(&annexed, &trouble);
		meshr_set_or(&trouble, &band->marked.kind[MESHR_MARK_UNKNOWN]);
		meshr_set_subtract(&trouble, &annexed);
	}
	changes = meshr_band_writes(band) || orders->all_parity || orders->punch;
	if (changes || (may_heal && (band->any_marked || !meshr_set_empty(&trouble) ||
				     !meshr_set_empty(&orders->targets))))
		hold(band);

	meshr_members_absent(band->parts->members, band->offset, &request->absent);
	request->unusable = request->absent;
	meshr_set_subtract(&trouble, &request->absent);
	meshr_set_or(&request->unusable, &trouble);
	meshr_set_subtract(&request->absent, &orders->targets);

	meshr_set_clear(&request->heal);
	if (may_heal) {
		changes |= !meshr_set_empty(&trouble);
		request->heal = trouble;
		meshr_set_or(&request->heal, &orders->targets);
		if (orders->unannex)
			meshr_set_or(&request->heal, &annexed);
	}
	request->witnesses = !meshr_set_equal(&request->heal, &orders->targets);

	/* Where parity is not known to be right, whatever is written makes it so. */
	request->all_parity = orders->all_parity ||
			      (changes && (band->suspicion == MESHR_STALE_PARITY ||
					   !meshr_gate_synced(band->parts->gate, band->offset)));
}

static void await_commit(struct meshr_band *band)
{
	band->step = await_commit;
	if (proceed(band, meshr_gate_await(band->parts->gate, band->awaited, &band->task)))
		plan(band);
}

static void plan_around_losses(struct meshr_band *band, bool sound)
{
	switch (meshr_loss_plan_around(band, sound)) {
	case MESHR_RUN_PLAN:
		borrow(band);
		break;
	case MESHR_PLAN_AGAIN:
		plan(band);
		break;
	case MESHR_PLAN_AFTER_COMMIT:
		band->awaited = meshr_gate_request(band->parts->gate);
		await_commit(band);
		break;
	case MESHR_PLAN_AFTER_PROBE:
		meshr_loss_probe(band, plan);
		break;
	case MESHR_GIVE_UP:
		give_up(band);
		break;
	}
}

static void plan(struct meshr_band *band)
{
	const bool failed = meshr_gate_failed(band->parts->gate);
	bool sound;

	meshr_set_clear(&band->request.want);
	meshr_set_clear(&band->request.write);
	meshr_set_clear(&band->request.zero);
	meshr_check_begin(band);
	meshr_verify_begin(band);
	meshr_loss_find_marks(band);
	band->ops->describe(band);
	if (failed && (meshr_band_writes(band) || band->orders.all_parity || band->orders.punch ||
		       band->orders.forfeit || !meshr_set_empty(&band->orders.targets))) {
		give_up(band);
		return;
	}
	form_request(band, band->spec->writable && !failed && !band->orders.look_only);
	meshr_set_clear(&band->request.distrust);
	meshr_set_clear(&band->forfeited);
	meshr_set_clear(&band->punched);
	if (band->suspicion != MESHR_TRUSTED || band->any_marked || band->orders.checked) {
		meshr_check_apply(band);
		meshr_holes_request(band);
	}

	sound = meshr_plan_make(&band->plan, &band->request, band->decoder);
	if (meshr_check_due(band))
		meshr_check_run(band, plan);
	else if (meshr_set_empty(&band->plan.unknown) && meshr_set_empty(&band->punched))
		borrow(band);
	else
		plan_around_losses(band, sound);
}

static void set_up(struct meshr_band *band, const struct meshr_band_ops *ops, void *client,
		   u64 offset, u32 sectors)
{
	const u64 stripe = offset >> band->spec->geo.chunk_shift;

	band->ops = ops;
	band->client = client;
	band->offset = offset;
	band->sectors = sectors;
	band->end = offset + sectors;
	band->committed = false;
	band->wary = false;
	band->placed = false;
	begin_range(band);
	meshr_roles_at(&band->spec->geo, offset, &band->request.roles);
	meshr_task_init(&band->task, band->parts->runners,
			meshr_grain_of_stripe(band->spec, stripe), resume);
}

void meshr_band_run(struct meshr_band *band, const struct meshr_band_ops *ops, void *client,
		    u64 offset, u32 sectors)
{
	set_up(band, ops, client, offset, sectors);
	plan(band);
}

void meshr_band_queue(struct meshr_band *band, const struct meshr_band_ops *ops, void *client,
		      u64 offset, u32 sectors)
{
	set_up(band, ops, client, offset, sectors);
	meshr_task_queue(&band->task);
}

struct meshr_band *meshr_band_get(struct meshr_engine *engine, struct meshr_loan *loan,
				  struct meshr_task *task)
{
	struct meshr_band *band;

	if (!loan->pool && !meshr_borrow(engine->bands, loan, 1, task))
		return NULL;
	band = list_first_entry(&loan->buffers, struct meshr_buffer, link)->data;
	band->self.pool = loan->pool;
	list_replace(&loan->buffers, &band->self.buffers);
	loan->pool = NULL;
	memset(&band->orders, 0, sizeof(band->orders));
	return band;
}

void meshr_band_put(struct meshr_band *band)
{
	meshr_repay(&band->self);
}

/* Each band is followed by a checksum and a buffer pointer for each member. */
static int init_bands(struct meshr_engine *engine, const struct meshr_spec *spec,
		      unsigned int count, unsigned int small_cells)
{
	struct meshr_buffer *buffer;
	struct meshr_loan all;
	int r = 0;

	meshr_borrow(engine->bands, &all, count, NULL);
	list_for_each_entry(buffer, &all.buffers, link) {
		struct meshr_band *band = buffer->data;

		memset(band, 0, sizeof(*band));
		band->spec = spec;
		band->parts = &engine->parts;
		band->small_cells = small_cells;
		band->item.checksums = (u64 *)(band + 1);
		band->cells = (void **)(band->item.checksums + spec->geo.members);
		band->item.cells = band->cells;
		band->item.task = &band->task;
		band->decoder = meshr_decoder_create(&spec->geo);
		if (!band->decoder)
			r = -ENOMEM;
		engine->decoder[engine->count++] = band->decoder;
	}
	meshr_repay(&all);
	return r;
}

struct meshr_engine *meshr_engine_create(const struct meshr_spec *spec,
					 const struct meshr_engine_parts *parts,
					 unsigned int small_buffers)
{
	const size_t members = spec->geo.members;
	const size_t bytes = sizeof(struct meshr_band) + members * (sizeof(u64) + sizeof(void *));
	const unsigned int count =
		min_t(size_t, BANDS, BAND_MEMORY / (bytes + members * sizeof(struct meshr_set)));
	struct meshr_engine *engine = meshr_alloc(struct_size(engine, decoder, count));

	if (!engine)
		return NULL;
	engine->parts = *parts;
	engine->parts.zeros = meshr_alloc(MESHR_BAND_SECTORS * MESHR_SECTOR);
	engine->bands = meshr_pool_create(count, bytes);
	if (!engine->parts.zeros || !engine->bands ||
	    init_bands(engine, spec, count, small_buffers / 4)) {
		meshr_engine_destroy(engine);
		return NULL;
	}
	return engine;
}

void meshr_engine_destroy(struct meshr_engine *engine)
{
	if (!engine)
		return;
	while (engine->count)
		meshr_free(engine->decoder[--engine->count]);
	meshr_pool_destroy(engine->bands);
	meshr_free(engine->parts.zeros);
	meshr_free(engine);
}
