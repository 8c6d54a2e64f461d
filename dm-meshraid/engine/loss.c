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

void mr_loss_find_marks(struct mr_band *band)
{
	struct mr_marks *marks = band->parts->marks;

	do {
		band->any_marked = mr_marks_any(marks) &&
				   mr_marks_find(marks, band->offset, band->sectors, &band->marked);
	} while (band->any_marked && !mr_set_empty(&band->marked.annexed) && mr_band_narrow(band));

	if (band->any_marked)
		band->doubt = band->marked.kind[MR_MARK_DOUBT];
	else
		mr_set_clear(&band->doubt);
}

/* Returns false if a mark stays. */
static bool unmark(struct mr_band *band, const struct mr_set *cells, enum mr_mark_kind kind)
{
	unsigned int cell;
	bool removed = true;

	mr_set_for_each(cell, &band->marked.kind[kind])
		if (mr_set_has(cells, cell))
			removed &= mr_marks_remove(band->parts->marks, cell, kind, band->offset,
						   band->sectors);
	return removed;
}

void mr_loss_note_read(struct mr_band *band)
{
	unmark(band, &band->plan.read, MR_MARK_UNREADABLE);
}

/* A band with marks is written with FUA, so what it stored is durable. */
void mr_loss_note_stored(struct mr_band *band)
{
	struct mr_set stored = band->plan.store;

	unmark(band, &stored, MR_MARK_UNREADABLE);
	mr_set_subtract(&stored, &band->refused);
	/* New data under a mark that stays is of no use, unless it can be decoded. */
	if (!unmark(band, &stored, MR_MARK_UNKNOWN) && !mr_set_empty(&band->plan.unknown) &&
	    band->ops->fail)
		band->ops->fail(band);
}

void mr_loss_end_doubt(struct mr_band *band)
{
	if (band->ops->overwritten && mr_band_writes(band) && !mr_set_empty(&band->doubt))
		band->ops->overwritten(band);
}

static bool add_marks(struct mr_band *band, const struct mr_set *cells, enum mr_mark_kind kind)
{
	if (mr_set_empty(cells))
		return false;
	mr_marks_add(band->parts->marks, cells, kind, band->offset, band->sectors);
	mr_warn_limit(band->spec, "member %u: %u sectors at %llu cannot be decoded and are marked lost",
		      mr_set_next(cells, 0), band->sectors,
		      band->spec->fixed.data_offset + band->offset);
	mr_event_raise(band->parts->events);
	return true;
}

/* The cells that will hold wrong bytes after this band. */
static void losses(const struct mr_band *band, struct mr_set *cells)
{
	*cells = band->orders.targets;
	mr_set_and(cells, &band->plan.unknown);
	mr_set_subtract(cells, &band->plan.store);
	mr_set_or(cells, &band->plan.lose);
}

bool mr_loss_mark(struct mr_band *band)
{
	struct mr_set cells;
	bool marked;

	losses(band, &cells);
	marked = add_marks(band, &cells, MR_MARK_UNKNOWN);
	mr_holes_placeholders(band, &cells);
	marked |= add_marks(band, &cells, MR_MARK_DOUBT);
	mr_set_or(&band->doubt, &cells);
	/* The band is among marks from here on, though it may have found none. */
	if (marked && !band->any_marked)
		memset(&band->marked, 0, sizeof(band->marked));
	band->any_marked |= marked;
	return marked;
}

/* Data that a recheck will give up. In a stale region, such data has its marks already. */
static bool list_distrusted(struct mr_band *band)
{
	struct mr_set cells = band->request.distrust, parity;

	if (band->suspicion != MR_RECHECK || !mr_marks_have_holes(band->parts->marks))
		return false;
	mr_parity_cells(&band->spec->geo, &band->request.roles, &parity);
	mr_set_subtract(&cells, &parity);
	mr_set_subtract(&cells, &band->doubt);
	return add_marks(band, &cells, MR_MARK_DOUBT);
}

static bool list_unreadable(struct mr_band *band)
{
	struct mr_set cells = band->bad;

	mr_set_and(&cells, &band->plan.unknown);
	mr_set_subtract(&cells, &band->request.absent);
	if (band->any_marked)
		mr_set_subtract(&cells, &band->marked.kind[MR_MARK_UNREADABLE]);
	return add_marks(band, &cells, MR_MARK_UNREADABLE);
}

/* These marks only inform, so nothing waits for them to be durable. */
static void list_losses(struct mr_band *band)
{
	bool listed;

	if (band->vetting == MR_SILENT)
		return;
	listed = list_unreadable(band);
	if (list_distrusted(band) || listed)
		mr_gate_want(band->parts->gate, MR_WANT_MAP);
}

/* Whether an unknown cell costs anything. */
static bool hurts(const struct mr_band *band, bool sound)
{
	return !sound || !mr_set_empty(&band->plan.lose) || !mr_set_empty(&band->punched) ||
	       mr_set_meets(&band->plan.unknown, &band->request.want) ||
	       mr_set_meets(&band->plan.unknown, &band->request.heal);
}

/* The unusable cells that were marked before this band listed any; not the merely absent. */
static void written_off(const struct mr_band *band, struct mr_set *cells)
{
	mr_set_clear(cells);
	if (!band->any_marked)
		return;
	*cells = band->marked.kind[MR_MARK_UNREADABLE];
	mr_set_or(cells, &band->marked.kind[MR_MARK_UNKNOWN]);
	mr_set_and(cells, &band->request.unusable);
}

/*
 * To lose parity ends the chance to decode other data, when a sector reads again or a
 * member returns. And a write of part of a cell puts holes in the rest of it.
 */
static bool costs_too_much(struct mr_band *band)
{
	struct mr_set victims, off, parity;
	bool costs;

	written_off(band, &off);
	mr_holes_placeholders(band, &victims);
	mr_set_subtract(&victims, &band->forfeited);
	mr_set_subtract(&victims, &off);
	if (!mr_set_empty(&victims))
		return true;
	/* Parity that is not trusted could not have decoded anything. */
	if (mr_set_empty(&band->plan.lose) || !mr_set_empty(&band->request.distrust))
		return false;

	victims = band->plan.unknown;
	mr_parity_cells(&band->spec->geo, &band->request.roles, &parity);
	mr_set_subtract(&victims, &parity);
	mr_set_subtract(&victims, &band->request.write);
	mr_solve(band->decoder, &off);
	mr_set_subtract(&victims, &band->decoder->unknown);
	costs = !mr_set_empty(&victims);
	mr_solve(band->decoder, &band->request.unusable);
	return costs;
}

/* Whether a part of the band may have fewer unusable cells than the whole. */
static bool is_uneven(const struct mr_band *band)
{
	return !mr_set_empty(&band->bad) ||
	       (band->any_marked && !mr_set_empty(&band->marked.kind[MR_MARK_UNKNOWN]));
}

static bool stores(const struct mr_band *band)
{
	return mr_band_writes(band) || band->orders.all_parity ||
	       !mr_set_empty(&band->orders.targets);
}

/* A member's marks of doubt are made by the commit that records its failure. */
static bool awaits_doubt(const struct mr_band *band)
{
	struct mr_set cells = band->request.absent;

	if (band->suspicion != MR_STALE_PARITY)
		return false;
	mr_set_subtract(&cells, &band->accounted);
	return !mr_set_empty(&cells);
}

/* The next step in making sure of the read errors, or MR_RUN_PLAN if there is none left. */
static enum mr_way_on vet(struct mr_band *band)
{
	if (stores(band) && awaits_doubt(band))
		return MR_PLAN_AFTER_COMMIT;
	if (mr_set_empty(&band->bad) || band->vetting > MR_READ_AGAIN)
		return MR_RUN_PLAN;
	if (band->vetting == MR_READ_AGAIN)
		return MR_PLAN_AFTER_PROBE;

	band->vetting = MR_READ_AGAIN;
	mr_set_clear(&band->bad);
	if (band->committed || !stores(band))
		return MR_PLAN_AGAIN;
	band->committed = true;
	return MR_PLAN_AFTER_COMMIT;
}

/* A recheck that finds the lines zero has no need of new parity. */
static bool only_heals(const struct mr_band *band)
{
	return !mr_band_writes(band) &&
	       (!band->orders.all_parity ||
		(band->suspicion == MR_RECHECK && mr_set_empty(&band->request.distrust)));
}

enum mr_way_on mr_loss_plan_around(struct mr_band *band, bool sound)
{
	enum mr_way_on way;

	if (!hurts(band, sound))
		return MR_RUN_PLAN;
	if (is_uneven(band) && mr_band_narrow(band))
		return MR_PLAN_AGAIN;
	way = vet(band);
	if (way != MR_RUN_PLAN)
		return way;
	list_losses(band);

	if (only_heals(band) && (!sound || !mr_set_empty(&band->plan.lose))) {
		/* That would cost other cells: leave it. */
		band->request.heal = band->orders.targets;
		band->request.all_parity = false;
		sound = mr_plan_make(&band->plan, &band->request, band->decoder);
	}
	/* A resync must get past the unit. What it leaves undecodable was in doubt already. */
	sound |= band->orders.all_parity && !mr_set_empty(&band->request.distrust);
	if (!sound || costs_too_much(band) ||
	    (band->orders.intact && mr_set_meets(&band->plan.unknown, &band->request.want)) ||
	    (band->vetting == MR_SILENT && stores(band)))
		return MR_GIVE_UP;
	return MR_RUN_PLAN;
}

static void probe(struct mr_band *band);

static void end_probe(struct mr_band *band, int vetting)
{
	band->vetting = vetting;
	mr_repay(&band->loan);
	band->step = band->then;
	mr_task_queue(&band->task);
}

/* @band->probed counts two superblocks for each member, and one that reads is enough. */
static void probe_done(struct mr_band *band)
{
	const struct mr_member *member = mr_band_member(band, band->probed / 2);

	if (!band->group.any_failed) {
		band->probed |= 1;
	} else if (band->probed % 2 || READ_ONCE(member->faulty)) {
		end_probe(band, MR_SILENT);
		return;
	}
	band->probed++;
	band->step = probe;
	mr_task_queue(&band->task);
}

static void probe(struct mr_band *band)
{
	struct mr_buffer *buffer = list_first_entry(&band->loan.buffers, struct mr_buffer, link);
	struct mr_set members = band->bad;
	unsigned int cell;

	mr_set_subtract(&members, &band->request.absent);
	cell = mr_set_next(&members, band->probed / 2);
	if (cell == MR_MAX_MEMBERS) {
		end_probe(band, MR_ANSWERING);
		return;
	}
	band->probed = max(band->probed, 2 * cell);
	buffer->pin = &mr_band_member(band, cell)->abandoned;
	mr_group_begin(&band->group);
	band->group.quiet = true;
	mr_io(mr_band_member(band, cell), &band->group, REQ_OP_READ,
	      mr_super_sector(band->probed % 2), MR_MIN_UNIT, buffer->data);
	mr_band_await_group(band, probe_done);
}

/* Members that are only gone for now fail reads too, and a mark would outlast their return. */
void mr_loss_probe(struct mr_band *band, void (*then)(struct mr_band *band))
{
	band->then = then;
	band->probed = 0;
	mr_band_borrow(band, 1, probe);
}
