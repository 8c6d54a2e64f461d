// SPDX-License-Identifier: GPL-2.0-only
/*
 * A repair treats the named members as unreadable and heals them, through the
 * journal like any healing. A write unit is repaired only if every wrong sector in
 * it names a member; anything less is reported and left as it is. A sector that cannot
 * be read is healed only where the lines agree, or together with the member they name.
 */
#include "base/log.h"
#include "core/locate.h"
#include "upkeep/scrub.h"

struct scrub {
	struct mr_inspection *inspection;
	enum mr_scrub_kind kind;
	struct mr_findings *findings;
	/* The repair that has yet to be started: */
	struct mr_band_orders orders;
	u64 start, end;
};

void mr_findings_clear(struct mr_findings *findings)
{
	atomic64_set(&findings->mismatches, 0);
	atomic64_set(&findings->unresolved, 0);
	WRITE_ONCE(findings->count, 0);
	WRITE_ONCE(findings->overflow, false);
}

static void log_finding(struct mr_inspection *inspection, int member, u64 offset)
{
	offset += inspection->spec->fixed.data_offset;
	if (member == MR_AMBIGUOUS)
		mr_warn_limit(inspection->spec, "mismatch at member sector %llu; no single member explains it",
			      offset);
	else
		mr_warn_limit(inspection->spec, "mismatch at member sector %llu; the suspect is member %d (%s)",
			      offset, member, inspection->members->member[member].label);
}

/* A finding stays within a chunk, so that it is one range of the volume too. */
static void note(struct scrub *scrub, int member, u64 offset)
{
	struct mr_inspection *inspection = scrub->inspection;
	struct mr_findings *findings = scrub->findings;
	struct mr_finding *next = &findings->finding[findings->count];

	atomic64_inc(&findings->mismatches);
	if (member == MR_AMBIGUOUS)
		atomic64_inc(&findings->unresolved);

	if (findings->count && next[-1].member == member &&
	    offset & (inspection->spec->geo.chunk - 1) &&
	    next[-1].offset + next[-1].sectors == offset) {
		WRITE_ONCE(next[-1].sectors, next[-1].sectors + 1);
	} else if (findings->count < MR_MOST_FINDINGS) {
		log_finding(inspection, member, offset);
		*next = (struct mr_finding){ member, 1, offset };
		/* Pairs with the reply to "suspects". */
		smp_store_release(&findings->count, findings->count + 1);
	} else {
		WRITE_ONCE(findings->overflow, true);
	}
}

/* Members that are wrong in different sectors of a unit may be too many to decode at once. */
static bool decodable(struct mr_decoder *decoder, const struct mr_set *suspects)
{
	const struct mr_set lost = decoder->lost;
	struct mr_set more = lost;
	bool solved;

	mr_set_or(&more, suspects);
	solved = mr_solve(decoder, &more);
	mr_solve(decoder, &lost);
	return solved;
}

/* Name the wrong members of the unit at sector @from. Returns false if it cannot be repaired. */
static bool examine_unit(struct scrub *scrub, u32 from, struct mr_set *suspects)
{
	struct mr_inspection *inspection = scrub->inspection;
	unsigned int i, named = 0;
	bool sure = true;

	mr_set_clear(suspects);
	for (u32 at = from; at < from + inspection->spec->fixed.unit; at++) {
		int member = mr_locate_error(inspection->decoder,
					     inspection->window->piece[at / MR_BAND_SECTORS],
					     at % MR_BAND_SECTORS * MR_SECTOR, inspection->scratch);

		if (member == MR_AGREE)
			continue;
		note(scrub, member, inspection->offset + at);
		if (member == MR_AMBIGUOUS) {
			sure = false;
			continue;
		}
		mr_set_add(suspects, member);
		named++;
	}
	mr_set_for_each(i, suspects)
		atomic_inc(&inspection->members->member[i].errors[MR_CORRUPTIONS]);
	if (sure && decodable(inspection->decoder, suspects))
		return true;
	atomic64_add(named, &scrub->findings->unresolved);
	return false;
}

static void start_repair(struct scrub *scrub)
{
	if (scrub->start < scrub->end)
		mr_bands_add(&scrub->inspection->bands, scrub->start, scrub->end - scrub->start,
			     &scrub->orders);
	scrub->start = scrub->end;
}

static bool only_parity_is_missing(const struct mr_inspection *inspection, u64 offset)
{
	unsigned int cell;
	u64 sector;

	mr_set_for_each(cell, &inspection->decoder->lost)
		if (mr_volume_sector(&inspection->spec->geo, cell, offset, &sector))
			return false;
	return true;
}

static void scrub_unit(struct scrub *scrub, u32 from)
{
	struct mr_inspection *inspection = scrub->inspection;
	const u64 offset = inspection->offset + from;
	struct mr_set wrong;
	bool repair = examine_unit(scrub, from, &wrong) && scrub->kind == MR_SCRUB_REPAIR;

	/* Data that must be decoded from the lines in dispute cannot be kept. */
	if (scrub->kind == MR_SCRUB_REPAIR_PARITY) {
		repair = only_parity_is_missing(inspection, offset);
		mr_set_clear(&wrong);
	}
	if (!repair)
		return;
	mr_set_or(&wrong, &inspection->trouble);

	if (offset != scrub->end || !mr_set_equal(&wrong, &scrub->orders.wrong)) {
		start_repair(scrub);
		scrub->start = offset;
		scrub->orders.wrong = wrong;
	}
	scrub->end = offset + inspection->spec->fixed.unit;
}

static void scrub_mismatches(struct scrub *scrub)
{
	struct mr_inspection *inspection = scrub->inspection;
	const u32 unit = inspection->spec->fixed.unit;
	const struct mr_set none = {};
	u32 from = 0, good = 0, sectors;

	mr_bands_begin(&inspection->bands, &none);
	for (; (sectors = mr_inspection_next(inspection, &from)); good = from) {
		mr_inspection_tidy(inspection, good, from);
		for (; sectors; sectors -= unit, from += unit)
			scrub_unit(scrub, from);
	}
	mr_inspection_tidy(inspection, good, inspection->sectors);
	start_repair(scrub);
	mr_bands_wait(&inspection->bands);
}

/* Trouble is narrowed down, so that what lies beside it is still compared in full. */
static bool scrub_range(struct scrub *scrub, u64 offset, u32 sectors)
{
	struct mr_inspection *inspection = scrub->inspection;
	const u32 widest = min(MR_BAND_SECTORS, inspection->spec->geo.chunk);
	const u32 unit = inspection->spec->fixed.unit;
	const u32 step = sectors > widest ? widest : unit;
	enum mr_reading reading;

	mr_inspection_focus(inspection, offset, sectors);
	reading = mr_inspection_read(inspection, sectors == unit);
	if (reading == MR_READ_WHOLE)
		scrub_mismatches(scrub);
	if (reading != MR_READ_TROUBLE || sectors == unit)
		return reading != MR_READ_LATER;

	for (u32 done = 0; done < sectors; done += step)
		if (!scrub_range(scrub, offset + done, step))
			return false;
	return true;
}

bool mr_scrub_window(struct mr_inspection *inspection, enum mr_scrub_kind kind,
		     struct mr_findings *findings)
{
	const enum mr_reading reading = mr_inspection_read(inspection, false);
	const u64 offset = inspection->offset;
	const u32 sectors = inspection->sectors;
	struct scrub scrub = { inspection, kind, findings };
	bool done;

	if (reading == MR_READ_LATER)
		return false;
	/* First mend what cannot be read, or list it. */
	if (reading == MR_READ_TROUBLE) {
		const struct mr_band_orders mend = {
			.look_only = kind == MR_SCRUB_CHECK,
			.checked = true,
			.unannex = true,
		};

		mr_inspection_by_bands(inspection, &mend);
	}

	scrub.orders.all_parity = kind == MR_SCRUB_REPAIR_PARITY;
	if (reading == MR_READ_WHOLE) {
		scrub_mismatches(&scrub);
		return true;
	}
	done = scrub_range(&scrub, offset, sectors);
	mr_inspection_focus(inspection, offset, sectors);
	return done;
}
