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
	struct meshr_inspection *inspection;
	enum meshr_scrub_kind kind;
	struct meshr_findings *findings;
	/* The repair that has yet to be started: */
	struct meshr_band_orders orders;
	u64 start, end;
};

void meshr_findings_clear(struct meshr_findings *findings)
{
	atomic64_set(&findings->mismatches, 0);
	atomic64_set(&findings->unresolved, 0);
	WRITE_ONCE(findings->count, 0);
	WRITE_ONCE(findings->overflow, false);
}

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

	atomic64_inc(&findings->mismatches);
	if (member == MESHR_AMBIGUOUS)
		atomic64_inc(&findings->unresolved);

	if (findings->count && next[-1].member == member &&
	    offset & (inspection->spec->geo.chunk - 1) &&
	    next[-1].offset + next[-1].sectors == offset) {
		WRITE_ONCE(next[-1].sectors, next[-1].sectors + 1);
	} else if (findings->count < MESHR_MOST_FINDINGS) {
		log_finding(inspection, member, offset);
		*next = (struct meshr_finding){ member, 1, offset };
		/* Pairs with the reply to "suspects". */
		smp_store_release(&findings->count, findings->count + 1);
	} else {
		WRITE_ONCE(findings->overflow, true);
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

/* Name the wrong members of the unit at sector @from. Returns false if it cannot be repaired. */
static bool examine_unit(struct scrub *scrub, u32 from, struct meshr_set *suspects)
{
	struct meshr_inspection *inspection = scrub->inspection;
	unsigned int i, named = 0;
	bool sure = true;

	meshr_set_clear(suspects);
	for (u32 at = from; at < from + inspection->spec->fixed.unit; at++) {
		int member = meshr_locate_error(inspection->decoder,
						inspection->window->piece[at / MESHR_BAND_SECTORS],
						at % MESHR_BAND_SECTORS * MESHR_SECTOR,
						inspection->scratch);

		if (member == MESHR_AGREE)
			continue;
		note(scrub, member, inspection->offset + at);
		if (member == MESHR_AMBIGUOUS) {
			sure = false;
			continue;
		}
		meshr_set_add(suspects, member);
		named++;
	}
	meshr_set_for_each(i, suspects)
		atomic_inc(&inspection->members->member[i].errors[MESHR_CORRUPTIONS]);
	if (sure && decodable(inspection->decoder, suspects))
		return true;
	atomic64_add(named, &scrub->findings->unresolved);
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

static void scrub_unit(struct scrub *scrub, u32 from)
{
	struct meshr_inspection *inspection = scrub->inspection;
	const u64 offset = inspection->offset + from;
	struct meshr_set wrong;
	bool repair = examine_unit(scrub, from, &wrong) && scrub->kind == MESHR_SCRUB_REPAIR;

	/* Data that must be decoded from the lines in dispute cannot be kept. */
	if (scrub->kind == MESHR_SCRUB_REPAIR_PARITY) {
		repair = only_parity_is_missing(inspection, offset);
		meshr_set_clear(&wrong);
	}
	if (!repair)
		return;
	meshr_set_or(&wrong, &inspection->trouble);

	if (offset != scrub->end || !meshr_set_equal(&wrong, &scrub->orders.wrong)) {
		start_repair(scrub);
		scrub->start = offset;
		scrub->orders.wrong = wrong;
	}
	scrub->end = offset + inspection->spec->fixed.unit;
}

static void scrub_mismatches(struct scrub *scrub)
{
	struct meshr_inspection *inspection = scrub->inspection;
	const u32 unit = inspection->spec->fixed.unit;
	const struct meshr_set none = {};
	u32 from = 0, good = 0, sectors;

	meshr_bands_begin(&inspection->bands, &none);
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
	const u32 widest = min(MESHR_BAND_SECTORS, inspection->spec->geo.chunk);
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

bool meshr_scrub_window(struct meshr_inspection *inspection, enum meshr_scrub_kind kind,
			struct meshr_findings *findings)
{
	const enum meshr_reading reading = meshr_inspection_read(inspection, false);
	const u64 offset = inspection->offset;
	const u32 sectors = inspection->sectors;
	struct scrub scrub = { inspection, kind, findings };
	bool done;

	if (reading == MESHR_READ_LATER)
		return false;
	/* First mend what cannot be read, or list it. */
	if (reading == MESHR_READ_TROUBLE) {
		const struct meshr_band_orders mend = {
			.look_only = kind == MESHR_SCRUB_CHECK,
			.checked = true,
			.unannex = true,
		};

		meshr_inspection_by_bands(inspection, &mend);
	}

	scrub.orders.all_parity = kind == MESHR_SCRUB_REPAIR_PARITY;
	if (reading == MESHR_READ_WHOLE) {
		scrub_mismatches(&scrub);
		return true;
	}
	done = scrub_range(&scrub, offset, sectors);
	meshr_inspection_focus(inspection, offset, sectors);
	return done;
}
