// SPDX-License-Identifier: GPL-2.0-only
/*
 * A repair treats the named members as unreadable and heals them, through the
 * journal like any healing. A write unit is repaired only if every wrong sector in
 * it names a member; anything less is reported and left as it is. A sector that cannot
 * be read is healed only where the lines agree, or together with the member they name.
 *
 * Under "verify on" a scrub judges as a read would, and lists what cannot be corrected.
 * Where the parity was built on checked data alone, a member that is named is wrong for
 * certain. Then "repair parity" restores it too, and keeps only the data that names nobody.
 */
#include "base/log.h"
#include "core/correct.h"
#include "core/locate.h"
#include "upkeep/scrub.h"

struct scrub {
	struct meshr_inspection *inspection;
	enum meshr_scrub_kind kind;
	bool parity_checked;
	struct meshr_findings *findings;
	/* The repair that has yet to be started: */
	struct meshr_band_orders orders;
	u64 start, end;
};

static void log_finding(struct meshr_inspection *inspection, int member, u64 offset)
{
	offset += inspection->spec->fixed.data_offset;
	if (member == MESHR_AMBIGUOUS)
		meshr_warn_limit(inspection->spec, "mismatch at member sector %llu; no single member explains it",
				 offset);
	else
		meshr_warn_limit(inspection->spec, "mismatch at member sector %llu; the suspect is member %d (%s)",
				 offset, member, inspection->members->member[member].label);
}

/* A finding stays within a chunk, so that it is one range of the volume too. */
static void note(struct scrub *scrub, int member, u64 offset)
{
	struct meshr_inspection *inspection = scrub->inspection;
	struct meshr_findings *findings = scrub->findings;
	struct meshr_finding *next = &findings->finding[findings->count];

	if (findings->count && next[-1].member == member &&
	    offset & (inspection->spec->geo.chunk - 1) &&
	    next[-1].offset + next[-1].sectors == offset) {
		next[-1].sectors++;
	} else if (findings->count < MESHR_MOST_FINDINGS) {
		log_finding(inspection, member, offset);
		*next = (struct meshr_finding){ member, 1, offset };
		findings->count++;
	} else {
		findings->overflow = true;
	}
}

/* Members that are wrong in different sectors of a unit may be too many to decode at once. */
static bool decodable(struct meshr_decoder *decoder, const struct meshr_set *suspects)
{
	const struct meshr_set lost = decoder->lost;
	struct meshr_set more = lost;
	bool solved;

	meshr_set_or(&more, suspects);
	solved = meshr_solve(decoder, &more);
	meshr_solve(decoder, &lost);
	return solved;
}

/* Returns false if the lines of sector @at agree. @wrong stays empty if they name nobody. */
static bool examine_sector(struct meshr_inspection *inspection, u32 at, struct meshr_set *wrong)
{
	void *const *cells = inspection->window->piece[at / MESHR_BAND_SECTORS];
	const size_t byte = at % MESHR_BAND_SECTORS * MESHR_SECTOR;
	struct meshr_blame blame = {};
	int member;

	if (inspection->spec->verify) {
		if (!meshr_correct(inspection->decoder, cells, byte, inspection->scratch, &blame))
			return false;
		if (meshr_set_empty(&blame.unknown))
			*wrong = blame.wrong;
		return true;
	}
	member = meshr_locate_error(inspection->decoder, cells, byte, inspection->scratch);
	if (member >= 0)
		meshr_set_add(wrong, member);
	return member != MESHR_AGREE;
}

/* Name the wrong members of the unit at sector @from. Returns false if it cannot be repaired. */
static bool examine_unit(struct scrub *scrub, u32 from, struct meshr_set *suspects)
{
	struct meshr_inspection *inspection = scrub->inspection;
	unsigned int i, mismatches = 0;
	bool sure = true;

	for (u32 at = from; at < from + inspection->spec->fixed.unit; at++) {
		struct meshr_set wrong = {};

		if (!examine_sector(inspection, at, &wrong))
			continue;
		mismatches++;
		if (meshr_set_empty(&wrong)) {
			note(scrub, MESHR_AMBIGUOUS, inspection->offset + at);
			sure = false;
		}
		meshr_set_for_each(i, &wrong)
			note(scrub, i, inspection->offset + at);
		meshr_set_or(suspects, &wrong);
	}
	scrub->findings->tally.mismatches += mismatches;
	meshr_set_for_each(i, suspects)
		atomic_inc(&inspection->members->member[i].errors[MESHR_CORRUPTIONS]);
	if (sure && decodable(inspection->decoder, suspects))
		return true;
	scrub->findings->tally.unresolved += mismatches;
	return false;
}

static void start_repair(struct scrub *scrub)
{
	if (scrub->start < scrub->end)
		meshr_bands_add(&scrub->inspection->bands, scrub->start, scrub->end - scrub->start,
				&scrub->orders);
	scrub->start = scrub->end;
}

static bool only_parity_is_missing(const struct meshr_inspection *inspection, u64 offset)
{
	unsigned int cell;
	u64 sector;

	meshr_set_for_each(cell, &inspection->decoder->lost)
		if (meshr_volume_sector(&inspection->spec->geo, cell, offset, &sector))
			return false;
	return true;
}

static bool lists_losses(const struct scrub *scrub)
{
	return scrub->inspection->spec->verify && scrub->kind != MESHR_SCRUB_REPAIR_PARITY;
}

/* What a band is to do about the unit at sector @from. Returns false if none is needed. */
static bool choose_orders(struct scrub *scrub, u32 from, struct meshr_band_orders *orders)
{
	struct meshr_inspection *inspection = scrub->inspection;
	const bool named = examine_unit(scrub, from, &orders->wrong);

	if (scrub->kind == MESHR_SCRUB_REPAIR_PARITY && !(named && scrub->parity_checked)) {
		orders->wrong = inspection->trouble;
		orders->all_parity = true;
		orders->unverified = true;
		/* Data that must be decoded from the lines in dispute cannot be kept. */
		return only_parity_is_missing(inspection, inspection->offset + from);
	}
	if (!named) {
		meshr_set_clear(&orders->wrong);
		orders->look_only = true;
		return lists_losses(scrub);
	}
	meshr_set_or(&orders->wrong, &inspection->trouble);
	return scrub->kind != MESHR_SCRUB_CHECK;
}

static void scrub_unit(struct scrub *scrub, u32 from)
{
	const u64 offset = scrub->inspection->offset + from;
	struct meshr_tally *tally = &scrub->findings->tally;
	const u64 before = tally->mismatches;
	struct meshr_band_orders orders = {};
	const bool needs_band = choose_orders(scrub, from, &orders);

	if (!needs_band || orders.look_only)
		tally->left += tally->mismatches - before;
	if (!needs_band)
		return;
	if (offset != scrub->end || !meshr_set_equal(&orders.wrong, &scrub->orders.wrong) ||
	    orders.all_parity != scrub->orders.all_parity ||
	    orders.look_only != scrub->orders.look_only) {
		start_repair(scrub);
		scrub->start = offset;
		scrub->orders = orders;
	}
	scrub->end = offset + scrub->inspection->spec->fixed.unit;
}

static void scrub_mismatches(struct scrub *scrub)
{
	struct meshr_inspection *inspection = scrub->inspection;
	const u32 unit = inspection->spec->fixed.unit;
	const struct meshr_set none = {};
	u32 from = 0, good = 0, sectors;

	meshr_bands_begin(&inspection->bands, lists_losses(scrub) ? &inspection->readable : &none);
	for (; (sectors = meshr_inspection_next(inspection, &from)); good = from) {
		meshr_inspection_tidy(inspection, good, from);
		for (; sectors; sectors -= unit, from += unit)
			scrub_unit(scrub, from);
	}
	meshr_inspection_tidy(inspection, good, inspection->sectors);
	start_repair(scrub);
	meshr_bands_wait(&inspection->bands);
}

/* Trouble is narrowed down, so that what lies beside it is still compared in full. */
static bool scrub_range(struct scrub *scrub, u64 offset, u32 sectors)
{
	struct meshr_inspection *inspection = scrub->inspection;
	const u32 widest = meshr_band_width(inspection->spec);
	const u32 unit = inspection->spec->fixed.unit;
	const u32 step = sectors > widest ? widest : unit;
	enum meshr_reading reading;

	meshr_inspection_focus(inspection, offset, sectors);
	reading = meshr_inspection_read(inspection, sectors == unit);
	if (reading == MESHR_READ_WHOLE)
		scrub_mismatches(scrub);
	if (reading != MESHR_READ_TROUBLE || sectors == unit)
		return reading != MESHR_READ_LATER;

	for (u32 done = 0; done < sectors; done += step)
		if (!scrub_range(scrub, offset + done, step))
			return false;
	return true;
}

bool meshr_scrub_window(struct meshr_inspection *inspection, bool parity_checked,
			struct meshr_findings *findings)
{
	const enum meshr_scrub_kind kind = findings->tally.kind;
	const enum meshr_reading reading = meshr_inspection_read(inspection, false);
	const u64 offset = inspection->offset;
	const u32 sectors = inspection->sectors;
	struct scrub scrub = { inspection, kind, parity_checked, findings };
	bool done;

	if (reading == MESHR_READ_LATER)
		return false;
	if (!meshr_set_equal(&inspection->readable, &inspection->spec->geo.all))
		findings->tally.partial = true;
	/* First mend what cannot be read, or list it. */
	if (reading == MESHR_READ_TROUBLE) {
		const struct meshr_band_orders mend = {
			.look_only = kind == MESHR_SCRUB_CHECK,
			.checked = true,
			.unverified = kind == MESHR_SCRUB_REPAIR_PARITY && !parity_checked,
			.unannex = true,
		};

		meshr_inspection_by_bands(inspection, &mend);
	}

	if (reading == MESHR_READ_WHOLE) {
		scrub_mismatches(&scrub);
		return true;
	}
	done = scrub_range(&scrub, offset, sectors);
	meshr_inspection_focus(inspection, offset, sectors);
	return done;
}
