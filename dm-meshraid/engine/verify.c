// SPDX-License-Identifier: GPL-2.0-only
/*
 * A band reads a whole line through each cell that it needs. If one is not zero, the band
 * becomes wary, and from then on reads all cells. Those that core/correct.c suspects
 * are treated as bad sectors: the next plan decodes and heals them, or lists them as lost.
 *
 * A member may answer differently each time. So the check is always of the very buffers
 * that the plan goes on to use.
 */
#include "base/log.h"
#include "core/correct.h"
#include "engine/verify.h"

void meshr_verify_begin(struct meshr_band *band)
{
	band->verifying = band->spec->verify && band->suspicion == MESHR_TRUSTED &&
			  !band->orders.unverified &&
			  meshr_gate_synced(band->parts->gate, band->offset);
}

static bool is_marked(const struct meshr_band *band, enum meshr_mark_kind kind)
{
	return band->any_marked && !meshr_set_empty(&band->marked.kind[kind]);
}

/*
 * Too few cells are left for the usual check. A read error may pass, and a cell that is
 * unusable in only a part of the band can check the rest. Returns true to plan again.
 */
static bool seek_more_cells(struct meshr_band *band)
{
	const bool errors = !meshr_set_equal(&band->bad, &band->suspects);

	if ((errors || is_marked(band, MESHR_MARK_UNKNOWN)) && meshr_band_narrow(band))
		return true;
	if (!errors || band->reread)
		return false;
	band->reread = true;
	band->bad = band->suspects;
	return true;
}

bool meshr_verify_plan(struct meshr_band *band)
{
	/* A range that is listed may hold equal errors, which one line would pass. */
	const bool wary = (band->wary || is_marked(band, MESHR_MARK_UNREADABLE)) &&
			  !meshr_set_empty(&band->plan.read);

	if (!wary && meshr_cover_lines(&band->cover, &band->plan, band->decoder,
				       !meshr_set_empty(&band->plan.store)))
		return true;
	if (seek_more_cells(band))
		return false;
	meshr_cover_all(&band->cover, &band->plan, band->decoder);
	return true;
}

/* A range may be read several times, and counts once. A scrub does its own counting. */
static void accuse(struct meshr_band *band, unsigned int cell, unsigned int units)
{
	struct meshr_member *member = meshr_band_member(band, cell);

	if (meshr_set_has(&band->accused, cell) || band->orders.look_only)
		return;
	meshr_set_add(&band->accused, cell);
	meshr_warn_limit(band->spec, "member %u (%s) returned wrong bytes within %u sectors at %llu",
			 cell, member->label, band->sectors,
			 band->spec->fixed.data_offset + band->offset);
	atomic_add(units, &member->errors[MESHR_CORRUPTIONS]);
	/* Without healing, one mistake is met again and again. */
	if (band->spec->writable)
		meshr_health_lied(band->parts->health, member, units);
	meshr_event_raise(band->parts->events);
}

static u64 checksum(const struct meshr_band *band, unsigned int cell)
{
	return meshr_xxh64(band->cells[cell], band->sectors * MESHR_SECTOR);
}

/* The item's checksums are not in use until the band is logged. */
static void note_answers(struct meshr_band *band)
{
	unsigned int cell;

	band->answered = band->plan.read;
	meshr_set_for_each(cell, &band->answered)
		band->item.checksums[cell] = checksum(band, cell);
}

/* The stripe is locked, so a member whose second answer differs has lied in one of them. */
static void compare_answers(struct meshr_band *band, struct meshr_set *fickle)
{
	unsigned int cell;

	meshr_set_and(&band->answered, &band->plan.read);
	meshr_set_for_each(cell, &band->answered)
		if (band->item.checksums[cell] != checksum(band, cell))
			meshr_set_add(fickle, cell);
	meshr_set_clear(&band->answered);
}

/* Several suspects may each spoil another unit, so they are taken one unit at a time. */
static void find_suspects(struct meshr_band *band, void *scratch)
{
	const u32 unit = band->spec->fixed.unit;
	struct meshr_blame blame = {};
	unsigned int units = 0, cell;

	for (u32 from = 0; from < band->sectors; from += unit) {
		bool spoilt = false;

		for (u32 at = from; at < from + unit; at++)
			spoilt |= meshr_correct(band->decoder, band->cells, at * MESHR_SECTOR, scratch,
						&blame);
		if (meshr_set_count(&blame.suspects) > 1 && meshr_band_narrow(band))
			return;
		units += spoilt;
		cond_resched();
	}
	meshr_set_or(&band->suspects, &blame.suspects);
	meshr_set_or(&band->bad, &blame.suspects);
	meshr_set_for_each(cell, &blame.wrong)
		accuse(band, cell, units);
}

bool meshr_verify_reads(struct meshr_band *band)
{
	void *scratch = meshr_band_spare(band);
	const bool agree = meshr_cover_agrees(&band->cover, &band->plan, band->decoder, band->cells,
					      band->sectors * MESHR_SECTOR, scratch);
	struct meshr_set fickle = {};
	unsigned int cell;

	band->wary |= !agree;
	if (!band->cover.all) {
		if (!agree)
			note_answers(band);
		return agree;
	}
	compare_answers(band, &fickle);
	if (!agree)
		find_suspects(band, scratch);
	meshr_set_for_each(cell, &fickle)
		accuse(band, cell, 1);
	return agree;
}

/*
 * A bad sector fails again, but a suspect would read well once its lines have been changed.
 * Even one that is overwritten is marked until then, since a crash may come between.
 */
void meshr_verify_losses(const struct meshr_band *band, struct meshr_set *cells)
{
	const struct meshr_plan *plan = &band->plan;

	*cells = band->suspects;
	meshr_set_and(cells, &plan->unknown);
	if (meshr_set_empty(&plan->lose) && !meshr_set_meets(&plan->unknown, &plan->store) &&
	    !meshr_set_meets(&plan->unknown, &band->request.write))
		meshr_set_clear(cells);
}
