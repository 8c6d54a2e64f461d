// SPDX-License-Identifier: GPL-2.0-only
/*
 * No wrong byte may be on a member without a mark that says so, and nothing is
 * marked that could still be had. So before read errors cost anything, a band
 * narrows its range, has a commit find the members that are dead, reads again, and
 * sees that the members answer at all. Even then a write fails rather than cost
 * other data that was not yet listed as lost.
 */
#include "base/log.h"
#include "engine/hole.h"
#include "engine/loss.h"
#include "engine/verify.h"

void meshr_loss_find_marks(struct meshr_band *band)
{
	struct meshr_marks *marks = band->parts->marks;

	do {
		band->any_marked = meshr_marks_any(marks) &&
				   meshr_marks_find(marks, band->offset, band->sectors,
						    &band->marked);
	} while (band->any_marked && !meshr_set_empty(&band->marked.annexed) &&
		 meshr_band_narrow(band));

	if (band->any_marked)
		band->doubt = band->marked.kind[MESHR_MARK_DOUBT];
	else
		meshr_set_clear(&band->doubt);
}

/* Returns false if a mark stays. */
static bool unmark(struct meshr_band *band, const struct meshr_set *cells,
		   enum meshr_mark_kind kind)
{
	unsigned int cell;
	bool removed = true;

	meshr_set_for_each(cell, &band->marked.kind[kind])
		if (meshr_set_has(cells, cell))
			removed &= meshr_marks_remove(band->parts->marks, cell, kind, band->offset,
						      band->sectors);
	return removed;
}

void meshr_loss_note_read(struct meshr_band *band)
{
	unmark(band, &band->plan.read, MESHR_MARK_UNREADABLE);
}

/* A band with marks is written with FUA, so what it stored is durable. */
void meshr_loss_note_stored(struct meshr_band *band)
{
	struct meshr_set stored = band->plan.store;

	unmark(band, &stored, MESHR_MARK_UNREADABLE);
	meshr_set_subtract(&stored, &band->refused);
	/* New data under a mark that stays is of no use, unless it can be decoded. */
	if (!unmark(band, &stored, MESHR_MARK_UNKNOWN) && !meshr_set_empty(&band->plan.unknown) &&
	    band->ops->fail)
		band->ops->fail(band);
}

void meshr_loss_end_doubt(struct meshr_band *band)
{
	if (band->ops->overwritten && meshr_band_writes(band) && !meshr_set_empty(&band->doubt))
		band->ops->overwritten(band);
}

static bool add_marks(struct meshr_band *band, const struct meshr_set *cells,
		      enum meshr_mark_kind kind)
{
	if (meshr_set_empty(cells))
		return false;
	meshr_marks_add(band->parts->marks, cells, kind, band->offset, band->sectors);
	meshr_warn_limit(band->spec, "member %u: %u sectors at %llu cannot be decoded and are marked lost",
			 meshr_set_next(cells, 0), band->sectors,
			 band->spec->fixed.data_offset + band->offset);
	meshr_event_raise(band->parts->events);
	return true;
}

/* The cells that will hold wrong bytes after this band. */
static void losses(const struct meshr_band *band, struct meshr_set *cells)
{
	*cells = band->orders.targets;
	meshr_set_and(cells, &band->plan.unknown);
	meshr_set_subtract(cells, &band->plan.store);
	meshr_set_or(cells, &band->plan.lose);
}

bool meshr_loss_mark(struct meshr_band *band)
{
	struct meshr_set cells, suspects;
	bool marked;

	losses(band, &cells);
	meshr_verify_losses(band, &suspects);
	meshr_set_or(&cells, &suspects);
	marked = add_marks(band, &cells, MESHR_MARK_UNKNOWN);
	meshr_holes_placeholders(band, &cells);
	marked |= add_marks(band, &cells, MESHR_MARK_DOUBT);
	meshr_set_or(&band->doubt, &cells);
	/* The band is among marks from here on, though it may have found none. */
	if (marked && !band->any_marked)
		memset(&band->marked, 0, sizeof(band->marked));
	band->any_marked |= marked;
	meshr_set_or(&band->marked.kind[MESHR_MARK_UNKNOWN], &suspects);
	return marked;
}

/* Data that a recheck will give up. In a stale region, such data has its marks already. */
static bool list_distrusted(struct meshr_band *band)
{
	struct meshr_set cells = band->request.distrust, parity;

	if (band->suspicion != MESHR_RECHECK || !meshr_marks_have_holes(band->parts->marks))
		return false;
	meshr_parity_cells(&band->spec->geo, &band->request.roles, &parity);
	meshr_set_subtract(&cells, &parity);
	meshr_set_subtract(&cells, &band->doubt);
	return add_marks(band, &cells, MESHR_MARK_DOUBT);
}

static bool list_unreadable(struct meshr_band *band)
{
	struct meshr_set cells = band->bad;

	meshr_set_and(&cells, &band->plan.unknown);
	meshr_set_subtract(&cells, &band->request.absent);
	if (band->any_marked)
		meshr_set_subtract(&cells, &band->marked.kind[MESHR_MARK_UNREADABLE]);
	return add_marks(band, &cells, MESHR_MARK_UNREADABLE);
}

/* These marks only inform, so nothing waits for them to be durable. */
static void list_losses(struct meshr_band *band)
{
	bool listed;

	if (band->vetting == MESHR_SILENT)
		return;
	listed = list_unreadable(band);
	if (list_distrusted(band) || listed)
		meshr_gate_want(band->parts->gate, MESHR_WANT_MAP);
}

/* Whether an unknown cell costs anything. */
static bool hurts(const struct meshr_band *band, bool sound)
{
	return !sound || !meshr_set_empty(&band->plan.lose) || !meshr_set_empty(&band->punched) ||
	       meshr_set_meets(&band->plan.unknown, &band->request.want) ||
	       meshr_set_meets(&band->plan.unknown, &band->request.heal);
}

/* The unusable cells that were marked before this band listed any; not the merely absent. */
static void written_off(const struct meshr_band *band, struct meshr_set *cells)
{
	meshr_set_clear(cells);
	if (!band->any_marked)
		return;
	*cells = band->marked.kind[MESHR_MARK_UNREADABLE];
	meshr_set_or(cells, &band->marked.kind[MESHR_MARK_UNKNOWN]);
	meshr_set_and(cells, &band->request.unusable);
}

/*
 * To lose parity ends the chance to decode other data, when a sector reads again or a
 * member returns. And a write of part of a cell puts holes in the rest of it.
 */
static bool costs_too_much(struct meshr_band *band)
{
	struct meshr_set victims, off, parity;
	bool costs;

	written_off(band, &off);
	meshr_holes_placeholders(band, &victims);
	meshr_set_subtract(&victims, &band->forfeited);
	meshr_set_subtract(&victims, &off);
	if (!meshr_set_empty(&victims))
		return true;
	/* Parity that is not trusted could not have decoded anything. */
	if (meshr_set_empty(&band->plan.lose) || !meshr_set_empty(&band->request.distrust))
		return false;

	victims = band->plan.unknown;
	meshr_parity_cells(&band->spec->geo, &band->request.roles, &parity);
	meshr_set_subtract(&victims, &parity);
	meshr_set_subtract(&victims, &band->request.write);
	meshr_solve(band->decoder, &off);
	meshr_set_subtract(&victims, &band->decoder->unknown);
	costs = !meshr_set_empty(&victims);
	meshr_solve(band->decoder, &band->request.unusable);
	return costs;
}

/* Whether a part of the band may have fewer unusable cells than the whole. */
static bool is_uneven(const struct meshr_band *band)
{
	return !meshr_set_empty(&band->bad) ||
	       (band->any_marked && !meshr_set_empty(&band->marked.kind[MESHR_MARK_UNKNOWN]));
}

static bool stores(const struct meshr_band *band)
{
	return meshr_band_writes(band) || band->orders.all_parity ||
	       !meshr_set_empty(&band->orders.targets);
}

/* A member's marks of doubt are made by the commit that records its failure. */
static bool awaits_doubt(const struct meshr_band *band)
{
	struct meshr_set cells = band->request.absent;

	if (band->suspicion != MESHR_STALE_PARITY)
		return false;
	meshr_set_subtract(&cells, &band->accounted);
	return !meshr_set_empty(&cells);
}

/* The next step in making sure of the read errors, or MESHR_RUN_PLAN if there is none left. */
static enum meshr_way_on vet(struct meshr_band *band)
{
	if (stores(band) && awaits_doubt(band))
		return MESHR_PLAN_AFTER_COMMIT;
	if (meshr_set_empty(&band->bad) || band->vetting > MESHR_READ_AGAIN)
		return MESHR_RUN_PLAN;
	if (band->vetting == MESHR_READ_AGAIN)
		return MESHR_PLAN_AFTER_PROBE;

	band->vetting = MESHR_READ_AGAIN;
	meshr_set_clear(&band->bad);
	meshr_set_clear(&band->suspects);
	if (band->committed || !stores(band))
		return MESHR_PLAN_AGAIN;
	band->committed = true;
	return MESHR_PLAN_AFTER_COMMIT;
}

/* A recheck that finds the lines zero has no need of new parity. */
static bool only_heals(const struct meshr_band *band)
{
	return !meshr_band_writes(band) &&
	       (!band->orders.all_parity ||
		(band->suspicion == MESHR_RECHECK && meshr_set_empty(&band->request.distrust)));
}

enum meshr_way_on meshr_loss_plan_around(struct meshr_band *band, bool sound)
{
	enum meshr_way_on way;

	if (!hurts(band, sound))
		return MESHR_RUN_PLAN;
	if (is_uneven(band) && meshr_band_narrow(band))
		return MESHR_PLAN_AGAIN;
	way = vet(band);
	if (way != MESHR_RUN_PLAN)
		return way;
	list_losses(band);

	if (only_heals(band) && (!sound || !meshr_set_empty(&band->plan.lose))) {
		/* That would cost other cells: leave it. */
		band->request.heal = band->orders.targets;
		band->request.all_parity = false;
		sound = meshr_plan_make(&band->plan, &band->request, band->decoder);
	}
	/* A resync must get past the unit. What it leaves undecodable was in doubt already. */
	sound |= band->orders.all_parity && !meshr_set_empty(&band->request.distrust);
	if (!sound || costs_too_much(band) ||
	    (band->orders.intact && meshr_set_meets(&band->plan.unknown, &band->request.want)) ||
	    (band->vetting == MESHR_SILENT && stores(band)))
		return MESHR_GIVE_UP;
	return MESHR_RUN_PLAN;
}

static void probe(struct meshr_band *band);

static void end_probe(struct meshr_band *band, int vetting)
{
	band->vetting = vetting;
	meshr_repay(&band->loan);
	band->step = band->then;
	meshr_task_queue(&band->task);
}

/* @band->probed counts two superblocks for each member, and one that reads is enough. */
static void probe_done(struct meshr_band *band)
{
	const struct meshr_member *member = meshr_band_member(band, band->probed / 2);

	if (!band->group.any_failed) {
		band->probed |= 1;
	} else if (band->probed % 2 || READ_ONCE(member->faulty)) {
		end_probe(band, MESHR_SILENT);
		return;
	}
	band->probed++;
	band->step = probe;
	meshr_task_queue(&band->task);
}

static void probe(struct meshr_band *band)
{
	struct meshr_buffer *buffer = list_first_entry(&band->loan.buffers, struct meshr_buffer,
						       link);
	struct meshr_set members = band->bad;
	unsigned int cell;

	meshr_set_subtract(&members, &band->request.absent);
	cell = meshr_set_next(&members, band->probed / 2);
	if (cell == MESHR_MAX_MEMBERS) {
		end_probe(band, MESHR_ANSWERING);
		return;
	}
	band->probed = max(band->probed, 2 * cell);
	buffer->pin = &meshr_band_member(band, cell)->abandoned;
	meshr_group_begin(&band->group);
	band->group.quiet = true;
	meshr_io(meshr_band_member(band, cell), &band->group, REQ_OP_READ,
		 meshr_super_sector(band->probed % 2), MESHR_MIN_UNIT, buffer->data);
	meshr_band_await_group(band, probe_done);
}

/* Members that are only gone for now fail reads too, and a mark would outlast their return. */
void meshr_loss_probe(struct meshr_band *band, void (*then)(struct meshr_band *band))
{
	band->then = then;
	band->probed = 0;
	meshr_band_borrow(band, 1, probe);
}
