// SPDX-License-Identifier: GPL-2.0-only
/*
 * No wrong byte may be on a member without a mark that says so, and nothing is
 * marked that could still be had: a band first narrows its range, leaves out its
 * healing, and makes sure that its read errors are not those of dying members.
 */
#include "base/log.h"
#include "engine/loss.h"

void mr_loss_find_marks(struct mr_band *band)
{
	struct mr_marks *marks = band->parts->marks;

	band->any_marked = mr_marks_any(marks) &&
			   mr_marks_find(marks, band->offset, band->sectors, band->marked);
	if (band->any_marked)
		band->doubt = band->marked[MR_MARK_DOUBT];
	else
		mr_set_clear(&band->doubt);
}

static void unmark(struct mr_band *band, const struct mr_set *cells, enum mr_mark_kind kind)
{
	unsigned int cell;

	mr_set_for_each(cell, &band->marked[kind])
		if (mr_set_has(cells, cell))
			mr_marks_remove(band->parts->marks, cell, kind, band->offset,
					band->sectors);
}

void mr_loss_note_read(struct mr_band *band)
{
	if (band->any_marked && band->spec->writable)
		unmark(band, &band->plan.read, MR_MARK_UNREADABLE);
}

/* A band with marks is journaled or written with FUA, so what it stored is durable. */
void mr_loss_clear_marks(struct mr_band *band)
{
	unmark(band, &band->plan.store, MR_MARK_UNKNOWN);
	unmark(band, &band->plan.store, MR_MARK_UNREADABLE);
	if (mr_band_writes(band) && !mr_set_empty(&band->doubt))
		band->ops->overwritten(band);
}

static void add_marks(struct mr_band *band, const struct mr_set *cells, enum mr_mark_kind kind)
{
	if (mr_set_empty(cells))
		return;
	mr_marks_add(band->parts->marks, cells, kind, band->offset, band->sectors);
	mr_warn_limit(band->spec, "member %u: %u sectors at %llu cannot be decoded and are marked lost",
		      mr_set_next(cells, 0), band->sectors,
		      band->spec->fixed.data_offset + band->offset);
	mr_event_raise(band->parts->events);
}

void mr_loss_placeholders(const struct mr_band *band, struct mr_set *cells)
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

bool mr_loss_mark(struct mr_band *band)
{
	struct mr_set cells, unreadable = band->bad;

	if (band->orders.list_losses) {
		mr_set_and(&unreadable, &band->plan.unknown);
		mr_set_subtract(&unreadable, &band->plan.store);
		add_marks(band, &unreadable, MR_MARK_UNREADABLE);
	}
	losses(band, &cells);
	add_marks(band, &cells, MR_MARK_UNKNOWN);
	mr_loss_placeholders(band, &unreadable);
	add_marks(band, &unreadable, MR_MARK_DOUBT);
	mr_set_or(&band->doubt, &unreadable);

	return !mr_set_empty(&cells) || !mr_set_empty(&unreadable);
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
	if (band->sectors == band->spec->fixed.unit || band->orders.once ||
	    (mr_set_empty(&band->bad) && !band->any_marked))
		return false;
	band->sectors = band->spec->fixed.unit;
	mr_set_clear(&band->bad);
	return true;
}

/* Only a cell that is already listed as lost may be replaced by a placeholder. */
static bool may_write(const struct mr_band *band)
{
	struct mr_set cells;

	mr_loss_placeholders(band, &cells);
	if (band->any_marked) {
		mr_set_subtract(&cells, &band->marked[MR_MARK_UNKNOWN]);
		mr_set_subtract(&cells, &band->marked[MR_MARK_UNREADABLE]);
	}
	return mr_set_empty(&cells);
}

enum mr_way_on mr_loss_plan_around(struct mr_band *band, bool sound)
{
	struct mr_set lost;

	if (hurts(band, sound) && narrow(band))
		return MR_PLAN_AGAIN;

	if (!mr_band_writes(band) && !band->orders.all_parity &&
	    (!sound || !mr_set_empty(&band->plan.lose))) {
		/* This band writes only to heal, which would cost other cells: leave it. */
		band->request.heal = band->orders.targets;
		band->request.all_parity = false;
		sound = mr_plan_make(&band->plan, &band->request, band->decoder);
	}
	if (!sound || !may_write(band))
		return MR_GIVE_UP;

	/*
	 * Members that are only gone for now fail reads too, and a mark would outlast
	 * their return. A commit flushes all members, which finds those out first.
	 */
	losses(band, &lost);
	if (!band->confirmed && !mr_set_empty(&lost) && !mr_set_empty(&band->bad)) {
		band->confirmed = true;
		return MR_PLAN_AFTER_COMMIT;
	}
	return MR_RUN_PLAN;
}
